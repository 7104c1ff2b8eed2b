"""What shows that answers are not an exact function of the price."""

from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Matrix

from ..base import Observation

NOISE = "the same price brought different answers"


class Inexact(Exception):
    """The answers turned out not to be an exact, continuous function of the price."""

    def __init__(self, answers: str, evidence: str) -> None:
        super().__init__(evidence)
        self.answers = answers


def quantum(actions: Matrix) -> float:
    """The power of ten, from 1 down to 1e-6, that divides every entry; else 0."""
    for digits in range(7):
        units = actions * 10.0**digits
        if np.abs(units).max() < 1e9 and (np.abs(units - np.round(units)) < 1e-6).all():
            return 10.0**-digits
    return 0.0


def rounding(rounds: Sequence[Observation]) -> float:
    """The unit to which the answers are rounded, or 0. Caps are round numbers too, so they must vary."""
    actions = np.array([seen.action for seen in rounds[-50:]])
    highest = actions.max(axis=0)
    varied = ((actions > 0) & (actions < highest)).any(axis=1).sum()
    return quantum(actions) if varied >= 2 else 0.0
