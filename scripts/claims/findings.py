"""What a part of the study returns: tables of claims with their verdicts, and the series behind its plot."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from watchlearn.arena.results import markdown
from watchlearn.arena.verdicts import FAILS, HOLDS
from watchlearn.leader.methods.paper.schedule import whole


def fact(true: bool) -> str:
    return HOLDS if true else FAILS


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
        return markdown(self.header, self.rows)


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
