"""The columns of a study's summary. Each is a template, such as `{share_left} ({share_left.most})`."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from statistics import fmean, median
from string import Formatter
from typing import Any

from watchlearn.config import Section
from watchlearn.errors import suggest

from . import verdicts
from .run import Run
from .score import SCORES, Outcome, level_column

_STATISTICS: dict[str, Callable[[Sequence[float]], float]] = {
    "": median,
    "mean": fmean,
    "most": max,
    "least": min,
    "sum": sum,
}
_NAMED = {
    "most_left": "{share_left.most}",
    "mean_regret": "{regret.mean}",
    "doing_nothing": "{possible_gain}",
    "worst_loss": "{loss.most}",
}
# What is said of the runs together, and what is measured of each besides its scores.
_FACTS: dict[str, Callable[[Run, Sequence[Outcome]], object]] = {
    "runs": lambda _, outcomes: len(outcomes),
    "failed": lambda _, outcomes: sum(each.status == "failed" for each in outcomes) or "",
    "budget": lambda run, _: run.leading.max_rounds,
    "level": lambda run, _: run.scoring.levels[0],
    "status": lambda _, outcomes: ", ".join(dict(Counter(each.status for each in outcomes).most_common())),
    "verdict": verdicts.verdict,
}
_MEASURES: dict[str, Callable[[Outcome], float]] = {
    "rounds": lambda outcome: outcome.rounds,
    "cpu_seconds": lambda outcome: outcome.seconds,
    "ms_a_round": lambda outcome: 1000 * outcome.seconds / max(outcome.rounds, 1),
}


def score_names(runs: Sequence[Run]) -> list[str]:
    levels = (level_column(level) for run in runs for level in run.scoring.levels)
    return list(dict.fromkeys([*SCORES, *levels, *(name for run in runs for name in run.scoring.own)]))


def named(names: Sequence[str]) -> dict[str, str]:
    """The titles and templates of columns that are given by their names alone."""
    return {name.replace("_", " "): _NAMED.get(name, f"{{{name}}}") for name in names}


def read_columns(file: Section, runs: Sequence[Run], whole: bool) -> dict[str, str]:
    """Unless the study is played `whole`, a score may be that of a case which is left out."""
    known = [*_FACTS, *_MEASURES, "rounds_to_level", *score_names(runs)]
    if isinstance(file.data.get("columns"), Mapping):
        table = file.section("columns")
        for title in table.data:
            if cause := _flaw(table.text(title), known if whole else None):
                table.fail(title, cause)
        return dict(table.data)
    for name in (name for name in file.texts("columns") if whole and name not in [*known, *_NAMED]):
        file.fail("columns", f"{name!r} is unknown; {suggest(name, [*known, *_NAMED])}")
    levels = [name for name in known if name.startswith("rounds_to_") and name != "rounds_to_level"]
    usual = ["runs", "failed", "rounds", "share_left", "most_left", "regret", "worst_round", *levels]
    return named(file.texts("columns") or [*usual, "covered", "bound", "verdict"])


def cell(template: str, run: Run, outcomes: Sequence[Outcome]) -> str:
    """Empty where none of its figures is defined."""
    parts = [
        (text, _figure(name, style or "", run, outcomes) if name else "")
        for text, name, style, _ in Formatter().parse(template)
    ]
    return "".join(text + figure for text, figure in parts) if any(figure for _, figure in parts) else ""


def shown(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).lower() if isinstance(value, bool) else str(value)
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value + 0.0:.3g}"


def _figure(field: str, style: str, run: Run, outcomes: Sequence[Outcome]) -> str:
    name, statistic = _split(field)
    if name in _FACTS:
        return shown(_FACTS[name](run, outcomes))
    if not (values := _values(name, run, outcomes)):
        return ""
    if isinstance(values[0], bool) and not statistic:
        return f"{sum(values)} of {len(values)}"
    if math.isinf(value := _STATISTICS[statistic](values)):
        return "never"
    if style:
        text = format(float(value), style)
        return text.replace("-", "−" * (float(text.rstrip("%").replace(",", "")) != 0), text.startswith("-"))
    if name.startswith(("rounds", "waves")):
        return shown(math.ceil(value))
    # Two digits: the seeds don't bear out more.
    text = "0" if abs(value) < 1e-12 else shown(float(f"{value:.2g}") if abs(value) < 100 else value)
    return text.replace("-", "−", text.startswith("-"))


def _values(name: str, run: Run, outcomes: Sequence[Outcome]) -> list[Any]:
    if name in _MEASURES:
        return [_MEASURES[name](outcome) for outcome in outcomes]
    name = level_column(run.scoring.levels[0]) if name == "rounds_to_level" else name
    counted = name == "waves_to_level" or name in map(level_column, run.scoring.levels)
    if counted and any("share_left" in outcome.scores for outcome in outcomes):
        return [outcome.scores.get(name, math.inf) for outcome in outcomes]
    if name == "bound" and not verdicts.promises(run):
        return []
    return [outcome.scores[name] for outcome in outcomes if name in outcome.scores]


def _split(field: str) -> tuple[str, str]:
    name, _, statistic = field.rpartition(".")
    return (name, statistic) if name and statistic.isalpha() else (field, "")


def _flaw(template: str, known: Collection[str] | None) -> str | None:
    try:
        fields = [(name, style) for _, name, style, _ in Formatter().parse(template) if name is not None]
        for _, style in fields:
            float(format(1.0, style or "").rstrip("%"))
    except ValueError:
        fields = []
    if not fields:
        return 'is no template; write such as "{share_left} ({share_left.most:.2f})"'
    for name, statistic in (_split(field) for field, _ in fields):
        if known and name not in known:
            return f"{name!r} is unknown; {suggest(name, known)}"
        if statistic not in _STATISTICS:
            return f"{statistic!r} is unknown; {suggest(statistic, [*filter(None, _STATISTICS)])}"
    return None
