"""A method's runs on one game, taken together, and the file that keeps them."""

import csv
import math
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from statistics import median
from typing import TypeAlias

from watchlearn.arena import score

from .games import AUTO, GAMES, Entry
from .runs import LEVELS

RESULTS = Path(__file__).with_name("results.csv")
_PREFACE = """\
# Written by `python -m scripts.benchmark` as docs/benchmark.md describes; outcome.py explains the columns.
"""


@dataclass(frozen=True)
class Outcome:
    """Medians over the seeds. A run that misses a level counts as endless."""

    coarse: float  # rounds to 1e-2
    fine: float  # rounds to 1e-4
    left: float
    given_up: float
    seconds: float
    capped: float = 0  # the rounds of the runs that the CPU cap ended; 0 where it ended none
    coarse_misses: float = 0  # these three count runs
    fine_misses: float = 0
    failed: float = 0
    terms: str = ""  # budget, seeds and the first one's possible gain: outcomes compare only under the same
    commit: str = ""  # at which it was measured

    @classmethod
    def of(cls, entry: Entry, runs: list[score.Outcome], commit: str) -> "Outcome":
        levels = [[run.scores.get(score.level_column(level), math.inf) for run in runs] for level in LEVELS]
        amounts = (
            (run.scores.get("share_left", 1), _given_up(run, entry.budget), run.seconds) for run in runs
        )
        possible = runs[0].scores.get("possible_gain", math.nan)
        return cls(
            *map(median, levels),
            *(float(f"{median(amount):.4g}") for amount in zip(*amounts, strict=True)),
            median([run.rounds for run in runs if run.status == "capped"] or [0]),
            *(sum(map(math.isinf, rounds)) for rounds in levels),
            sum(run.status == "failed" for run in runs),
            f"{entry.budget} {entry.seeds[0]}-{entry.seeds[-1]} {possible:.4g}",
            commit,
        )

    def rounds_to(self, level: int) -> float:
        return (self.coarse, self.fine)[level]

    def misses(self, level: int) -> float:
        return (self.coarse_misses, self.fine_misses)[level]


def _given_up(run: score.Outcome, budget: int) -> float:
    """The shares left by all posted prices. A run that is cut off pays only for the rounds that it had."""
    if run.status == "failed":
        return budget
    rest = (budget - run.rounds) * run.scores["loss"] if run.status in ("reached", "capped") else 0.0
    return float((run.scores["regret"] - rest) / run.scores["possible_gain"])


Field: TypeAlias = dict[str, Outcome]  # by method
Study: TypeAlias = dict[str, Field]  # by game


def read_study(file: Path) -> Study:
    study: Study = {}
    lines = file.read_text(encoding="utf-8").splitlines() if file.exists() else []
    rows = list(csv.reader(line for line in lines if not line.startswith("#")))
    for game, method, *figures, terms, commit in rows[1:]:
        if game in GAMES and method in GAMES[game].methods:
            study.setdefault(game, {})[method] = Outcome(*map(float, figures), terms, commit)
    return study


def write_study(file: Path, study: Study) -> None:
    rows = [["game", "method", *(field.name for field in fields(Outcome))]]
    for game, entry in GAMES.items():
        for method in entry.methods:
            if outcome := study.get(game, {}).get(method):
                cells = (cell if isinstance(cell, str) else f"{cell:g}" for cell in astuple(outcome))
                rows.append([game, method, *cells])
    file.write_text(_PREFACE + "".join(",".join(row) + "\n" for row in rows), encoding="utf-8")


def lacking(study: Study) -> list[str]:
    """The results that are absent, and the games whose results were measured under differing terms."""
    found = []
    for game, entry in GAMES.items():
        field = study.get(game, {})
        found += [f"{game} has no result of {name}" for name in entry.methods if name not in field]
        if len({outcome.terms for outcome in field.values()}) > 1:
            found.append(f"{game} has changed, so all its methods must run again")
    return found


def rivals(field: Field, variant: str) -> Field:
    """The peers that a variant of `auto` is held against. MSA is given the latency curves."""
    barred = AUTO if variant == "auto-informed" else (*AUTO, "msa")
    return {method: outcome for method, outcome in field.items() if method not in barred}


def best_peer(field: Field, variant: str, level: int) -> float:
    return min(outcome.rounds_to(level) for outcome in rivals(field, variant).values())
