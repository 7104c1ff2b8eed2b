"""A plain Python callable as the follower."""

import reprlib
from collections.abc import Callable, Iterator, Sequence

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.errors import FollowerError
from watchlearn.returned import as_answer

from ..game import Game
from ..observe import flaw
from .connection import ATTEMPTS


class CallableTransport:
    """Hands over each answer at once: a function remembers no rounds. Its exceptions reach the caller."""

    def __init__(self, game: Game, function: Callable[[Vector], object], needs_payoff: bool) -> None:
        self._game, self._function, self._needs_payoff = game, function, needs_payoff

    def respond(self, prices: Sequence[Vector], run_id: str, first_round: int) -> Iterator[list[Answer]]:
        for round, price in enumerate(prices, first_round):
            yield [self._play(price, round)]

    def _play(self, price: Vector, round: int) -> Answer:
        for _ in range(ATTEMPTS):
            returned = self._function(price.copy())
            try:
                answer = as_answer(returned, self._game.size)
            except (TypeError, ValueError):
                raise FollowerError(
                    f"round {round}: the follower returned {reprlib.repr(returned)}; "
                    "return the action, an Answer or a tuple (action, payoff)"
                ) from None
            if not (cause := flaw(self._game, answer, self._needs_payoff)):
                return answer
        raise FollowerError(
            f"round {round}: the follower gave no usable answer in {ATTEMPTS} attempts: {cause}"
        )
