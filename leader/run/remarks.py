"""What a result and an estimate both say: of a start that breaks a rule, and of what no round has shown."""

from collections.abc import Iterable

import numpy as np

from watchlearn.arrays import Vector

from ..data.agreement import measured
from ..data.observation import Observation
from ..game import Game
from ..words import TERMS, some


def on_start(game: Game, sales: Vector | None) -> list[str]:
    """Keeping a rule may cost more than better prices bring, and a loss then needs its reason."""
    broken = game.sales_rules.broken(game.start, sales) if game.sales_rules and sales is not None else []
    final = game.rulebook and game.rulebook.final
    if final and (rows := final.select(final.broken(game.start))):
        broken += list(dict.fromkeys(rows.names))
    note = f"The start breaks {some(broken, 3)}, so the gain includes what keeping that costs."
    return [note] if broken else []


class Shown:
    """Whether any price has varied, and which goods' demand was ever measured."""

    def __init__(self, game: Game, rounds: Iterable[Observation]) -> None:
        self.varied = False  # until then, what a model says of other prices is only its prior
        self._game = game
        self._first: Vector | None = None
        self._measured = np.zeros(game.size, dtype=bool)
        for seen in rounds:
            self.add(seen)

    def add(self, seen: Observation) -> None:
        if self._first is None:
            self._first = seen.price
        self.varied = self.varied or not np.array_equal(seen.price, self._first)
        self._measured |= measured(seen)

    def notes(self) -> list[str]:
        game = self._game
        if self._first is None or self._measured.all() or game.network:  # whose uncounted links are inferred
            return []
        names = some([game.goods[i] for i in np.flatnonzero(~self._measured)])
        return [
            f"Always missing or sold out so far: {names}. "
            f"So nothing shows how the {TERMS[game.kind][1]} of those matters."
        ]
