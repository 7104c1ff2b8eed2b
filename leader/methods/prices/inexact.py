"""What shows that answers are not an exact function of the price."""

from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...data.observation import Observation
from ...game import Game
from ...models.axis import runs_away

NOISE = "the same price brought different answers"


class Runaway(Exception):
    """The payoff keeps rising with a price that has no limit."""

    @classmethod
    def check(cls, game: Game, price: Vector) -> None:
        if runs_away(game, price):
            raise cls


def whole(values: Matrix) -> bool:
    """Whether all are whole numbers, up to the error of scaling a decimal."""
    return bool((np.abs(values - np.round(values)) <= 1e-13 * np.abs(values)).all())


def rounded(rounds: Sequence[Observation]) -> bool:
    """Whether the answers have at most seven significant digits. Caps do too, so the answers must vary."""
    actions = np.array([seen.action for seen in rounds[-50:]])
    if ((actions > 0) & (actions < actions.max(axis=0))).any(axis=1).sum() < 2:
        return False
    values = np.abs(actions[np.abs(actions) > 1e-290])
    return whole(values * 10.0 ** (6 - np.floor(np.log10(values))))
