"""A study's runs with their outcomes: a row for each, and a summary over the seeds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from .columns import cell, score_names, shown
from .run import Run
from .score import Outcome
from .study import Study


@dataclass(frozen=True, eq=False)
class Group:
    """The runs that differ only in their seed, and in the keys that the study pools."""

    run: Run  # the first
    outcomes: list[Outcome]

    @property
    def scored(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.status != "failed"]

    @property
    def name(self) -> str:
        """The method, with its swept settings."""
        return self.name_without("")

    def name_without(self, but: str) -> str:
        tuning = self.run.leading.flags["tuning"]
        swept = [key for key in self.run.labels if key in tuning and key != but]
        own = [f"{key.rpartition('.')[2]} {shown(tuning[key])}" for key in swept]
        return ", ".join([self.run.method, *own])

    @property
    def setting(self) -> dict[str, Any]:
        """The labels that methods share."""
        return {
            key: value
            for key, value in self.run.labels.items()
            if key not in self.run.leading.flags["tuning"]
        }

    def values(self, score: str) -> list[Any]:
        return [outcome.scores[score] for outcome in self.outcomes if score in outcome.scores]


@dataclass(frozen=True, eq=False)
class Results:
    study: Study
    outcomes: Sequence[Outcome]

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(key for run in self.study.runs for key in run.labels))

    @property
    def groups(self) -> list[Group]:
        groups: dict[str, Group] = {}
        for run, outcome in zip(self.study.runs, self.outcomes, strict=True):
            labels = {key: value for key, value in run.labels.items() if key not in self.study.pooled}
            group = groups.setdefault(repr((run.method, labels)), Group(replace(run, labels=labels), []))
            group.outcomes.append(outcome)
        return list(groups.values())

    @property
    def failures(self) -> list[tuple[Run, Outcome]]:
        return [
            pair for pair in zip(self.study.runs, self.outcomes, strict=True) if pair[1].status == "failed"
        ]

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """results.csv. It holds no times, so that it is the same wherever the study ran."""
        labels, scores = self.labels, score_names(self.study.runs)
        rows = [
            [
                *(run.method, run.leading.seed, *map(run.labels.get, labels), outcome.rounds, outcome.status),
                *(*map(outcome.scores.get, scores), outcome.reason),
            ]
            for run, outcome in zip(self.study.runs, self.outcomes, strict=True)
        ]
        cells = [[str(cell).lower() if isinstance(cell, bool) else cell for cell in row] for row in rows]
        return ["method", "seed", *labels, "rounds", "status", *scores, "reason"], cells

    def summary(self) -> tuple[list[str], list[list[str]]]:
        """A row for each method in each setting. An empty column is left out, and no failure ever is."""
        study, groups = self.study, self.groups
        columns = study.columns | {"failed": "{failed}"}
        keys = [*dict.fromkeys(key for group in groups for key in group.setting), "method"]
        if study.titled and len({group.name for group in groups}) == 1:
            keys = keys[:-1] or keys
        keys = [key for key in keys if key != study.across]
        rows: dict[tuple[str, ...], dict[str, str]] = {}
        titles: dict[str, list[str]] = {title: [] for title in columns}  # each has several with `across`
        for group in groups:
            labels = group.setting | {"method": group.name}
            row = rows.setdefault(tuple(shown(labels.get(key, "")) for key in keys), {})
            for title, template in columns.items():
                own = title
                if study.across in labels:
                    alone = len(study.columns) == 1 and title in study.columns
                    own = f"{title}: " * (not alone) + shown(labels[study.across])
                row[own] = cell(template, group.run, group.outcomes)
                titles[title] += [own] * bool(row[own] and own not in titles[title])
        filled = [own for each in titles.values() for own in each]
        header = [key.removeprefix("draw.") for key in keys] + filled
        return header, [[*names, *(row.get(own, "") for own in filled)] for names, row in rows.items()]


def markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def cell(text: str) -> str:
        return re.sub(r"([|<\\])", r"\\\1", " ".join(text.split()))

    return "".join(f"| {' | '.join(map(cell, line))} |\n" for line in (header, ["---"] * len(header), *rows))


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """For a terminal. Names are set to the left, and figures to the right."""
    names = header.index("method") if "method" in header else 0
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return [
        "  ".join(
            (cell.ljust if i <= names else cell.rjust)(width)
            for i, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in (header, *rows)
    ]
