"""Repeats of one price, and the outliers among them."""

from collections.abc import Iterable, Sequence

import numpy as np

from watchlearn.arrays import Mask, Matrix

from .observation import Observation

_WILD = 12.0  # times the usual distance from the median


def by_price(rounds: Iterable[Observation]) -> dict[bytes, list[Observation]]:
    """The repeats of each price, in the order in which the prices first come."""
    groups: dict[bytes, list[Observation]] = {}
    for seen in rounds:
        groups.setdefault(seen.price.tobytes(), []).append(seen)
    return groups


def tame(values: Matrix) -> Mask:
    """Which rows, among repeats of one price, are not wild outliers.

    The usual distance is an upper quantile and not the median, so that the rare large sales of a skewed
    population are kept.
    """
    if len(values) < 3:
        return np.ones(len(values), dtype=bool)
    middle = np.median(values, axis=0)
    distance = np.linalg.norm(values - middle, axis=1)
    usual = np.quantile(distance, 0.85, method="lower")
    if len(values) == 3:
        # Two of three are often close by chance.
        usual = max(usual, np.linalg.norm(middle) / 50)
    return np.asarray(distance <= _WILD * usual * (1 + 4 / len(values)))


def tame_rounds(rounds: Sequence[Observation]) -> list[Observation]:
    if not rounds:
        return []
    keep = tame(np.array([seen.action for seen in rounds])) & tame(
        np.array([[seen.payoff] for seen in rounds])
    )
    return [seen for seen, kept in zip(rounds, keep, strict=True) if kept]
