"""What a part of the study returns: tables of claims, and the series behind its plot."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from watchlearn.leader.methods.paper.schedule import whole

HOLDS, FAILS = "holds", "**fails**"


@dataclass
class Table:
    title: str
    header: list[str]
    rows: list[list[str]] = field(default_factory=list)

    def add(self, *cells: object, holds: bool | None = None) -> None:
        verdict = [] if holds is None else [HOLDS if holds else FAILS]
        self.rows.append([*map(shown, cells), *verdict])

    def markdown(self) -> str:
        lines = (self.header, ["---"] * len(self.header), *self.rows)
        return f"### {self.title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


@dataclass
class Findings:
    tables: list[Table]
    series: dict[str, list[float]] = field(default_factory=dict)

    def failing(self) -> list[str]:
        """The first cell of each row that fails."""
        return [row[0] for table in self.tables for row in table.rows if row[-1] == FAILS]


def shown(value: object) -> str:
    if isinstance(value, int):
        return whole(value)
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def median(counts: Iterable[float]) -> int:
    return round(float(np.median(list(counts))))
