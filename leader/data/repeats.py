"""Repeats of one price, pooled into a mean, a variance and a count."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from .agreement import complete, conditions
from .observation import Observation
from .outliers import inlier_rounds, measured_actions


def by_price(rounds: Iterable[Observation]) -> dict[bytes, list[Observation]]:
    """The repeats of each price, in the order in which the prices first come."""
    return _grouped(rounds, lambda seen: seen.price.tobytes())


def by_conditions(rounds: Iterable[Observation]) -> list[list[Observation]]:
    return list(_grouped(rounds, conditions).values())


@dataclass(frozen=True, eq=False)
class Pool:
    """Repeats of one price, without their outliers, and averaged over whatever context they had.

    An entry of `mean` is missing only if it was in every round, and sold out only if no round measured it.
    """

    mean: Observation
    variance: Vector  # of one answer's entries; 0 where fewer than two rounds measured the entry
    count: Vector  # the rounds that measured each entry
    rounds: Sequence[Observation]  # the inliers

    @classmethod
    def of(cls, repeats: Sequence[Observation]) -> "Pool":
        rounds = inlier_rounds(repeats)
        actions = measured_actions(rounds)
        count = (~np.isnan(actions)).sum(axis=0).astype(float)
        _fill_sold_out(actions, rounds)
        missing = np.asarray(np.isnan(actions).all(axis=0))
        times = [seen.latency for seen in rounds if seen.latency is not None]
        whole = [seen for seen in rounds if complete(seen)] or rounds
        payoffs = [seen.payoff for seen in whole if not np.isnan(seen.payoff)]
        mean = Observation(
            rounds[0].price,
            _means(actions),
            float(np.mean(payoffs)) if payoffs else np.nan,
            _means(np.array(times), np.nan) if times else None,
            missing=_or_none(missing),
            sold_out=_or_none((count == 0) & ~missing),
        )
        return cls(mean, pooled_variance([actions])[0], count, rounds)

    @property
    def variance_of_mean(self) -> Vector:
        return self.variance / np.maximum(self.count, 1)


def pooled_variance(groups: Iterable[Matrix]) -> tuple[Vector, Vector]:
    """Each column's variance within groups of rows, and its degrees of freedom. NaN values don't count."""
    squares, freedom = [], []
    for values in groups:
        # Taking the largest away first leaves exactly 0 where the values are equal.
        shifted = values - np.fmax.reduce(values, axis=0)
        squares.append(np.nansum((shifted - _means(shifted)) ** 2, axis=0))
        freedom.append(np.maximum((~np.isnan(values)).sum(axis=0) - 1.0, 0.0))
    total = np.sum(freedom, axis=0)
    return np.sum(squares, axis=0) / np.maximum(total, 1), total


def _grouped(
    rounds: Iterable[Observation], key: Callable[[Observation], bytes]
) -> dict[bytes, list[Observation]]:
    groups: dict[bytes, list[Observation]] = {}
    for seen in rounds:
        groups.setdefault(key(seen), []).append(seen)
    return groups


def _fill_sold_out(actions: Matrix, rounds: Sequence[Observation]) -> None:
    """Take demand that sold out for the mean of the demands at least as large, as Kaplan and Meier would.

    Leaving those rounds out would understate demand, since the busiest rounds are the ones that sell out.
    """
    short = [
        (seen.action[good], row, good)
        for row, seen in enumerate(rounds)
        if seen.sold_out is not None
        for good in np.flatnonzero(seen.sold_out)
    ]
    if not short:
        return
    sold = np.array([seen.action for seen in rounds])
    for least, row, good in sorted(short, reverse=True):
        larger = actions[(sold[:, good] >= least) & ~np.isnan(actions[:, good]), good]
        actions[row, good] = larger.mean() if larger.size else least


def _means(values: Matrix, empty: float = 0.0) -> Vector:
    """Of each column, without its NaNs; `empty` where there is nothing else."""
    count = (~np.isnan(values)).sum(axis=0)
    return np.where(count > 0, np.nansum(values, axis=0) / np.maximum(count, 1), empty)


def _or_none(mask: Mask) -> Mask | None:
    return mask if mask.any() else None
