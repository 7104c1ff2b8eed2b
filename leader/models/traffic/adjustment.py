"""Drivers who adjust from day to day: what a toll does for good, from the rounds in which it was held.

A stay is a run of rounds under one toll. Each round closes a share of the way that is left to the lasting
flows, so every count, time and total of a stay is a smooth function of ρᵏ, where ρ is the share that is
carried over and k the rounds since the toll changed. Its lasting value is that at 0.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import TypeAlias

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...data.agreement import SLIGHT, discrepancy
from ...data.observation import Observation
from ...data.outliers import measured_actions

Stay: TypeAlias = list[Observation]

SETTLED = 0.05  # of a change: with less than this to come, a toll is felt as it is
_POINTS = 4  # that an extrapolation rests on
_LONGEST = 30  # rounds; an answer that is still moving then is taken as it is
_DETOUR = 1.4  # the length of a path over its chord: 2 or more for noise, and near 1 for adjustment
_EVIDENCE = 16.0  # the F statistic that shows adjustment under noise
_SHIFTED = 2.0  # times the variance of repeats: returns that are missed by more may follow a shift
_SHARES = np.arange(0, 1, SETTLED)  # the values of ρ that are tried


def stays_of(rounds: Sequence[Observation]) -> list[Stay]:
    return [list(stay) for _, stay in groupby(rounds, key=lambda seen: seen.price.tobytes())]


def keeps_moving(stay: Stay, before: Observation | None) -> bool:
    """Whether the answer changed while the toll did not, by a fair part of what the toll changed at once."""
    at_once = 0.0 if before is None else discrepancy(before, stay[0])
    return any(discrepancy(stay[0], seen) > max(SLIGHT, SETTLED * at_once) for seen in stay[:0:-1])


def is_straight(stay: Stay) -> bool:
    """Whether the answers head one way, as noise doesn't."""
    points = _points(stay)
    path = np.linalg.norm(np.diff(points, axis=0), axis=1).sum()
    return bool(path <= _DETOUR * np.linalg.norm(points[-1] - points[0]))


def lasting(stay: Stay, precision: float) -> Observation | None:
    """The answer on which exact ones will settle, or None until that is known to a relative `precision`."""
    if len(stay) < _POINTS:
        return None
    if len(stay) >= _LONGEST or discrepancy(stay[-2], stay[-1]) <= SETTLED * precision:
        return stay[-1]
    earlier, later = np.diff(np.nan_to_num(measured_actions(stay[-3:])), axis=0)
    if not 0 < later @ earlier < earlier @ earlier:
        return None
    carried = (later @ earlier) / (earlier @ earlier)
    rough, fine = (_extrapolated(stay[-count:], carried) for count in (_POINTS - 1, _POINTS))
    return fine if discrepancy(rough, fine) <= precision else None


def carry_over(stays: Sequence[Stay]) -> float:
    """ρ from noisy flows, by least squares; 0 unless it clearly explains them better.

    A return to an earlier toll says most, since that toll's lasting flows are known. But traffic may have
    shifted meanwhile, so returns count only if ρ explains them as well as it does the repeats.
    """
    paths = [
        (stay, np.nan_to_num(measured_actions([*before[-1:], *stay])))
        for before, stay in zip([[], *stays], stays, strict=False)
    ]
    by_toll = defaultdict(list)
    for path in paths:
        by_toll[path[0][0].price.tobytes()].append(path)
    repeats, returns = _misfit([[path] for path in paths]), _misfit(list(by_toll.values()))
    explained = returns[0].min() * repeats[1] <= _SHIFTED * repeats[0].min() * returns[1]
    squares, freedom = returns if explained and repeats[1] else repeats
    if freedom < 2:
        return 0.0
    # The links' errors are neither all one nor independent, so the root of their number counts.
    variance = squares.min() / (freedom - 1) / np.sqrt(paths[0][1].shape[1])
    # Where the tolls have moved nobody, there was nothing to adjust to, and any pattern is chance.
    flows = np.vstack([path[-len(stay) :] for stay, path in paths])
    moved = (len(flows) * flows.var(axis=0).sum() - squares.min()) / max(len(flows) - 1 - freedom, 1)
    shown = min(squares[0] - squares.min(), moved) > _EVIDENCE * variance
    return float(_SHARES[squares.argmin()]) if shown else 0.0


def _misfit(groups: list[list[tuple[Stay, Matrix]]]) -> tuple[Vector, int]:
    """A sum of squares for each ρ, and its degrees of freedom, if the stays of a group settle on one flow.

    Each stay comes with its flows, after those of the round before it if there was one.
    """
    squares, freedom = np.zeros(len(_SHARES)), 0
    for group in groups:
        if (spare := sum(len(stay) for stay, _ in group) - 1) == 0:
            continue
        sums, weight = np.zeros((len(_SHARES), group[0][1].shape[1])), np.zeros(len(_SHARES))
        for stay, path in group:
            flows, fading = path - group[0][1][-1], _SHARES[:, None] ** np.arange(len(path))
            fading *= (len(path) > len(stay)) / np.linalg.norm(fading, axis=1, keepdims=True)
            level = 1 - fading * fading.sum(axis=1, keepdims=True)  # the part of a constant that doesn't fade
            squares += (flows**2).sum() - ((fading @ flows) ** 2).sum(axis=1)
            sums, weight = sums + level @ flows, weight + level.sum(axis=1)
        squares, freedom = squares - (sums**2).sum(axis=1) / weight, freedom + spare
    return squares, freedom


def as_felt(stays: Sequence[Stay], carried: float) -> list[Observation]:
    """Each round with the toll that its drivers have adjusted to: a moving average of those posted."""
    felt, rounds = stays[0][0].price, []
    for stay in stays:
        toll, gap = stay[0].price, felt - stay[0].price
        for count, seen in enumerate(stay, 1):
            felt = toll + carried**count * gap
            settled = carried**count <= SETTLED or not gap.any()
            rounds.append(seen if settled else replace(seen, price=felt))
    return rounds


def settling_rounds(carried: float) -> int:
    return int(np.ceil(np.log(SETTLED) / np.log(carried))) if carried else 0


def _extrapolated(rounds: Stay, carried: float) -> Observation:
    """Richardson's extrapolation: the polynomial in ρᵏ through these rounds, at 0."""
    left = carried ** np.arange(len(rounds))
    weights: Vector = np.array([np.prod(1 / (1 - z / np.delete(left, k))) for k, z in enumerate(left)])
    times = [seen.latency for seen in rounds if seen.latency is not None]
    return replace(
        rounds[-1],
        action=np.maximum(weights @ [seen.action for seen in rounds], 0.0),
        payoff=float(weights @ [seen.payoff for seen in rounds]),
        latency=weights @ times if len(times) == len(rounds) else None,
    )


def _points(stay: Stay) -> Matrix:
    """Flows, times and payoff in a row for each round, each relative to its size."""
    parts = [measured_actions(stay), np.array([[seen.payoff] for seen in stay])]
    if all(seen.latency is not None for seen in stay):
        parts.append(np.array([seen.latency for seen in stay]))
    parts = [np.nan_to_num(part - 0 * part.sum(axis=0)) for part in parts]
    return np.hstack([part / (np.linalg.norm(part[0]) or 1.0) for part in parts])
