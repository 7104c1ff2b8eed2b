"""What a part of the study returns: tables of claims with their verdicts, and the series behind its plot."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import bdtr, bdtrc

from watchlearn.leader.methods.paper.schedule import whole

HOLDS, FAILS, NOT_TESTED = "holds", "**fails**", "not tested here"
VACUOUS = f"{NOT_TESTED} (vacuous)"
BEYOND_REACH = f"{NOT_TESTED} (beyond reach)"
TOO_FEW_RUNS = f"{NOT_TESTED} (too few runs)"

_SIGNIFICANCE = 0.05


def fact(true: bool) -> str:
    return HOLDS if true else FAILS


def within(misses: Iterable[float], bound: float, idle: float) -> str:
    """The verdict on a bound that every run must keep. `idle` is the miss of staying at the first price."""
    if not all(miss <= bound for miss in misses):
        return FAILS
    return HOLDS if idle > bound else VACUOUS


def seldom_beyond(misses: list[float], bound: float, idle: float, chance: float) -> str:
    """The verdict on a bound that a run may break with a given `chance`, by an exact binomial test."""
    failures = sum(not miss <= bound for miss in misses)
    if failures and bdtrc(failures - 1, len(misses), chance) < _SIGNIFICANCE:
        return FAILS
    if idle <= bound:
        return VACUOUS
    return HOLDS if bdtr(failures, len(misses), chance) < _SIGNIFICANCE else TOO_FEW_RUNS


@dataclass
class Table:
    title: str
    header: list[str]
    rows: list[list[str]] = field(default_factory=list)

    def add(self, *cells: object) -> None:
        self.rows.append([*map(shown, cells)])

    def column(self, name: str) -> list[str]:
        return [row[self.header.index(name)] for row in self.rows]

    def markdown(self) -> str:
        lines = (self.header, ["---"] * len(self.header), *self.rows)
        return f"### {self.title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


@dataclass
class Findings:
    tables: list[Table]
    series: dict[str, list[float]] = field(default_factory=dict)

    @property
    def verdicts(self) -> list[str]:
        return [
            cell for table in self.tables if "verdict" in table.header for cell in table.column("verdict")
        ]


def shown(value: object) -> str:
    if isinstance(value, int):
        return whole(value)
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def median(counts: Iterable[float]) -> int:
    return round(float(np.median(list(counts))))
