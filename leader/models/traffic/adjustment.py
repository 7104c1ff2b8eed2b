"""Drivers who adjust from day to day: what a toll does for good, from the rounds in which it was held.

A stay is a run of rounds under one toll. Each round closes a share of the way that is left to the lasting
flows, so every count, time and total of a stay is a smooth function of ρᵏ, where ρ is the share that is
carried over and k the rounds since the toll changed. Its lasting value is that at 0.
"""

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
    """ρ from noisy flows, by least squares over all stays; 0 unless it clearly explains them better."""
    paths = [
        np.nan_to_num(measured_actions([*before[-1:], *stay]))
        for before, stay in zip([[], *stays], stays, strict=False)
        if stay[1:]
    ]
    shares = np.arange(0, 1, SETTLED)
    squares, freedom = np.zeros(len(shares)), 0
    for count, path in enumerate(paths):
        away = path - path.mean(axis=0)
        squares, freedom = squares + (away**2).sum(), freedom + len(path) - 1
        if count or not stays[0][1:]:  # nothing is known of the round before the first
            curves = shares[:, None] ** np.arange(len(path))
            curves -= curves.mean(axis=1, keepdims=True)
            squares, freedom = (
                squares - ((curves @ away) ** 2).sum(axis=1) / (curves**2).sum(axis=1),
                freedom - 1,
            )
    if freedom < 2:
        return 0.0
    # The links' errors are neither all one nor independent, so the root of their number counts.
    variance = squares.min() / (freedom - 1) / np.sqrt(paths[0].shape[1])
    return float(shares[squares.argmin()]) if squares[0] - squares.min() > _EVIDENCE * variance else 0.0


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
