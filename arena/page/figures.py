"""Which figures a study gets, and their lines."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np

from watchlearn.arrays import Vector

from ..results import Group
from ..score import checkpoints

_SCORES = ("share_left", "regret")
_QUANTILES = (0.1, 0.5, 0.9)


@dataclass(frozen=True, eq=False)
class Line:
    """A median over the seeds, and the band around it."""

    name: str
    at: Vector
    low: Vector
    middle: Vector
    high: Vector


@dataclass(frozen=True, eq=False)
class Chart:
    score: str
    key: str  # along the horizontal axis
    lines: list[Line]
    bound: list[tuple[float, float]]  # the paper's, as points


@dataclass(frozen=True, eq=False)
class Pair:
    """Share left and regret, in one setting."""

    setting: dict[str, Any]
    charts: list[Chart]


def against_rounds(groups: Sequence[Group]) -> Iterator[Pair]:
    for setting, alike in _by_setting(groups, None):
        charts = []
        for score in _SCORES:
            lines = []
            for group in alike:
                curves = [
                    each.curves[score] for each in group.scored if np.isfinite(each.curves[score]).all()
                ]
                if curves:
                    at = checkpoints(group.run.leading.max_rounds).astype(float)
                    lines.append(Line(group.name, at, *np.quantile(curves, _QUANTILES, axis=0)))
            ends = (1, max(group.run.leading.max_rounds for group in alike))
            bounds = [share for group in alike if (share := _bound(group)) is not None]
            bound = [(float(end), max(bounds)) for end in ends] if bounds and score == "share_left" else []
            charts += [Chart(score, "rounds", lines, bound)] * bool(lines)
        if charts:
            yield Pair(setting, charts)


def against_keys(groups: Sequence[Group]) -> Iterator[Pair]:
    """For each number that is swept, in each setting of the other keys."""
    keys = dict.fromkeys(key for group in groups for key in group.run.labels)
    for key in keys:
        swept = [group for group in groups if type(group.run.labels.get(key)) in (int, float)]
        for setting, alike in _by_setting(swept, key):
            alike.sort(key=lambda group: group.run.labels[key])
            if alike[0].run.labels[key] != alike[-1].run.labels[key]:
                charts = [chart for score in _SCORES if (chart := _swept(score, key, alike)).lines]
                yield from [Pair(setting, charts)] * bool(charts)


def _swept(score: str, key: str, groups: Sequence[Group]) -> Chart:
    points: dict[str, list[list[float]]] = {}
    bounds: dict[float, float] = {}
    for group in groups:
        at, name = group.run.labels[key], group.name_without(key)
        if values := group.values(score):
            points.setdefault(name, []).append([at, *np.quantile(values, _QUANTILES)])
        if score == "share_left" and (share := _bound(group)) is not None:
            bounds[at] = max(share, bounds.get(at, 0.0))
    lines = [Line(name, *np.transpose(rows)) for name, rows in points.items()]
    return Chart(score, key, lines, list(bounds.items()))


def _bound(group: Group) -> float | None:
    """As a share of the possible gain."""
    scores = [each.scores for each in group.scored if {"bound", "share_left"} <= each.scores.keys()]
    return median(each["bound"] / each["possible_gain"] for each in scores) if scores else None


def _by_setting(groups: Sequence[Group], but: str | None) -> list[tuple[dict[str, Any], list[Group]]]:
    found: dict[str, tuple[dict[str, Any], list[Group]]] = {}
    for group in groups:
        setting = {key: value for key, value in group.setting.items() if key != but}
        found.setdefault(repr(setting), (setting, []))[1].append(group)
    return list(found.values())
