"""A method's runs on one game, taken together, and the file that keeps them."""

import csv
import math
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from statistics import median
from typing import TypeAlias

from .games import AUTO, GAMES
from .runs import Record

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
    terms: str = ""  # as `Entry.terms`: outcomes compare only under the same
    commit: str = ""  # at which it was measured

    @classmethod
    def of(cls, records: list[Record], terms: str, commit: str) -> "Outcome":
        levels = list(zip(*(record.rounds_to for record in records), strict=True))
        amounts = ("left", "given_up", "seconds")
        return cls(
            *map(median, levels),
            *(float(f"{median(getattr(record, name) for record in records):.4g}") for name in amounts),
            median([record.rounds for record in records if record.ended == "capped"] or [0]),
            *(sum(map(math.isinf, rounds)) for rounds in levels),
            sum(record.ended == "failed" for record in records),
            terms,
            commit,
        )

    def rounds_to(self, level: int) -> float:
        return (self.coarse, self.fine)[level]

    def misses(self, level: int) -> float:
        return (self.coarse_misses, self.fine_misses)[level]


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
    for entry in GAMES.values():
        for method in entry.methods:
            if outcome := study.get(entry.name, {}).get(method):
                cells = (cell if isinstance(cell, str) else f"{cell:g}" for cell in astuple(outcome))
                rows.append([entry.name, method, *cells])
    file.write_text(_PREFACE + "".join(",".join(row) + "\n" for row in rows), encoding="utf-8")


def lacking(study: Study) -> list[str]:
    """The results that are absent, and the games whose results were measured under differing terms."""
    found = []
    for entry in GAMES.values():
        field = study.get(entry.name, {})
        found += [f"{entry.name} has no result of {name}" for name in entry.methods if name not in field]
        if len({outcome.terms for outcome in field.values()}) > 1:
            found.append(f"{entry.name} has changed, so all its methods must run again")
    return found


def rivals(field: Field, variant: str) -> Field:
    """The peers that a variant of `auto` is held against. MSA is given the latency curves."""
    barred = AUTO if variant == "auto-informed" else (*AUTO, "msa")
    return {method: outcome for method, outcome in field.items() if method not in barred}


def best_peer(field: Field, variant: str, level: int) -> float:
    return min(outcome.rounds_to(level) for outcome in rivals(field, variant).values())
