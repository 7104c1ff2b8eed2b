"""A study's runs with their outcomes: a row for each, and a summary over the seeds."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean, median
from typing import Any

from watchlearn.errors import InputError, suggest

from . import verdicts
from .run import Run
from .score import Outcome, level_column
from .study import Study

_SCORES = ("share_left", "regret", "gain", "true_gain", "covered")
_STAKED = ("harm", "waste", "overclaim")
_MORE_SCORES = ("gain_low", "gain_high", "possible_gain", "loss", "bound", "worst_round", *_STAKED)
_ON_REQUEST = ("mean_regret", "gain", "true_gain", "cpu_seconds", "doing_nothing", "worst_loss", *_STAKED)


@dataclass(frozen=True, eq=False)
class Group:
    """The runs that differ only in their seed."""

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
            groups.setdefault(repr((run.method, run.labels)), Group(run, [])).outcomes.append(outcome)
        return list(groups.values())

    @property
    def failures(self) -> list[tuple[Run, Outcome]]:
        return [
            pair for pair in zip(self.study.runs, self.outcomes, strict=True) if pair[1].status == "failed"
        ]

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """results.csv. It holds no times, so that it is the same wherever the study ran."""
        labels = self.labels
        scores = [*_SCORES, *_MORE_SCORES, *map(level_column, self.study.runs[0].scoring.levels)]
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
        """A row for each method in each setting. A column that would be empty is left out."""
        groups, known = self.groups, summary_columns(self.study.runs[0].scoring.levels)
        usual = [name for name in known if name not in _ON_REQUEST]
        labels = list(dict.fromkeys(key for group in groups for key in group.setting))
        columns = {key: [shown(group.setting.get(key, "")) for group in groups] for key in labels}
        columns["method"] = [group.name for group in groups]
        for name in self.study.columns or usual:
            if any(cells := [known[name](group) for group in groups]):
                columns[name.replace("_", " ")] = cells
        return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def shown(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).lower() if isinstance(value, bool) else str(value)
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value + 0.0:.3g}"


def summary_columns(levels: Sequence[float]) -> dict[str, Callable[[Group], str]]:
    """Medians over the seeds, unless the name says otherwise."""

    def of(score: str, pick: Callable[[list[float]], float] = median) -> Callable[[Group], str]:
        return lambda group: _score(pick(values)) if (values := group.values(score)) else ""

    def rounds_to(level: float) -> Callable[[Group], str]:
        def cell(group: Group) -> str:
            reached = group.values(level_column(level))
            missed = len(group.outcomes) - len(reached)
            middle = median([*reached, *[math.inf] * missed])
            return (
                shown(math.ceil(middle)) if math.isfinite(middle) else "–" * bool(group.values("share_left"))
            )

        return cell

    return {
        "runs": lambda group: shown(len(group.outcomes)),
        "failed": lambda group: str(len(group.outcomes) - len(group.scored) or ""),
        "rounds": lambda group: shown(math.ceil(median(each.rounds for each in group.outcomes))),
        "share_left": of("share_left"),
        "most_left": of("share_left", max),
        "regret": of("regret"),
        "mean_regret": of("regret", fmean),
        "worst_round": of("worst_round"),
        **{level_column(level): rounds_to(level) for level in levels},
        **{score: of(score) for score in ("gain", "true_gain", *_STAKED)},
        "covered": lambda group: f"{sum(told)} of {len(told)}" if (told := group.values("covered")) else "",
        "cpu_seconds": lambda group: f"{median(each.seconds for each in group.outcomes):.2g}",
        "bound": lambda group: of("bound")(group) if verdicts.promises(group.run) else "",
        "doing_nothing": of("possible_gain"),
        "worst_loss": of("loss", max),
        "verdict": lambda group: verdicts.verdict(group.run, group.outcomes),
    }


def require_columns(study: Study, source: str) -> None:
    known = summary_columns(study.runs[0].scoring.levels)
    for name in (name for name in study.columns if name not in known):
        raise InputError(f"{source}, columns: {name!r} is unknown; {suggest(name, known)}")


def _score(value: float) -> str:
    """Two digits: the seeds don't bear out more."""
    if abs(value) < 1e-12:
        return "0"
    return shown(float(f"{value:.2g}") if abs(value) < 100 else value)


def markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def cell(text: str) -> str:
        return re.sub(r"([|<\\])", r"\\\1", " ".join(text.split()))

    return "".join(f"| {' | '.join(map(cell, line))} |\n" for line in (header, ["---"] * len(header), *rows))


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """For a terminal. Names are set to the left, and figures to the right."""
    names = header.index("method") if "method" in header else -1
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return [
        "  ".join(
            (cell.ljust if i <= names else cell.rjust)(width)
            for i, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in (header, *rows)
    ]
