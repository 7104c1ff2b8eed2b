"""A method's runs on one game, taken together."""

import math
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import TypeAlias

from .games import AUTO, GAMES
from .referee import Record
from .runs import runs_of


@dataclass(frozen=True)
class Outcome:
    records: list[Record]

    def median(self, field: str) -> float:
        return float(median(getattr(record, field) for record in self.records))

    def rounds_to(self, level: int) -> float:
        """The median, for the level at this index. A run that misses it counts as endless."""
        return median(record.rounds_to[level] for record in self.records)

    def count(self, ended: str) -> int:
        return sum(record.ended == ended for record in self.records)

    def misses(self, level: int) -> int:
        return sum(math.isinf(record.rounds_to[level]) for record in self.records)

    @property
    def seconds_a_round(self) -> float:
        return median(record.seconds / max(record.rounds, 1) for record in self.records)


Field: TypeAlias = dict[str, Outcome]  # by method
Study: TypeAlias = dict[str, Field]  # by game


def read_study(cache: Path) -> tuple[Study, list[str]]:
    """The outcomes whose runs are all cached, and the names of the others."""
    study: Study = {}
    missing = []
    for entry in GAMES.values():
        for method in entry.methods:
            runs = runs_of(entry, method, cache)
            records = [record for run in runs if (record := run.stored())]
            if len(records) == len(runs):
                study.setdefault(entry.name, {})[method] = Outcome(records)
            else:
                missing.append(f"{entry.name} {method}")
    return study, missing


def rivals(field: Field, variant: str) -> Field:
    """The peers that a variant of `auto` is held against. MSA is given the latency curves."""
    barred = AUTO if variant == "auto-informed" else (*AUTO, "msa")
    return {method: outcome for method, outcome in field.items() if method not in barred}


def ratio(field: Field, variant: str, level: int) -> float:
    """The variant's rounds over the best peer's: 0 where only it reaches the level, NaN where none does."""
    peers = [outcome.rounds_to(level) for outcome in rivals(field, variant).values()]
    return field[variant].rounds_to(level) / min(peers) if peers and variant in field else math.nan
