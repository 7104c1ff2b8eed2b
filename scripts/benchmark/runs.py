"""Each run in a process of its own, so that its peak memory is its own; and the cache of results."""

import importlib
import json
import multiprocessing
import pkgutil
import resource
import sys
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import watchlearn.leader.methods

from .case import Case
from .games import Entry
from .methods import METHODS
from .referee import LEVELS, Record
from .tuning import settings_for

_RSS_PER_MEGABYTE = 1e6 if sys.platform == "darwin" else 1e6 / 1024
_GRACE = 300  # CPU seconds past the cap, for the follower and for a method that hangs within a round


@dataclass(frozen=True)
class Run:
    entry: Entry
    method: str
    seed: int
    cache: Path

    @property
    def file(self) -> Path:
        return self.cache / f"{self.entry.name}.{self.method}.{self.seed}.json"

    def stored(self, case: Case | None = None) -> Record | None:
        """The cached result, unless the terms have changed since, or the `case` where that is given."""
        try:
            saved = json.loads(self.file.read_text())
            same = saved["terms"] == self._terms() and (case is None or saved["case"] == _fingerprint(case))
            return Record(**saved["record"]) if same else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def play(self, case: Case) -> Record:
        self.cache.mkdir(parents=True, exist_ok=True)
        self.file.unlink(missing_ok=True)
        if package := METHODS[self.method].package:
            importlib.import_module(package)
        process = multiprocessing.get_context("fork").Process(target=self._measure, args=(case,), daemon=True)
        process.start()
        process.join()
        if (record := self.stored()) is None:
            never = [float("inf")] * len(LEVELS)
            record = Record("failed", 0, never, 1.0, self.entry.budget, 0.0, [[1], [1.0]])
            self._save(case, record)
        return record

    def _measure(self, case: Case) -> None:
        entry, settings = self.entry, settings_for(self.entry, self.method)
        assert settings is not None
        resource.setrlimit(resource.RLIMIT_CPU, (int(entry.cap) + _GRACE,) * 2)
        held = _peak_megabytes()
        record = METHODS[self.method].run(case, entry.budget, entry.cap, self.seed, settings)
        self._save(case, replace(record, megabytes=_peak_megabytes() - held))

    def _save(self, case: Case, record: Record) -> None:
        saved = {"terms": self._terms(), "case": _fingerprint(case), "record": asdict(record)}
        self.file.write_text(json.dumps(saved))

    def _terms(self) -> list[Any]:
        cap = min(self.entry.cap, METHODS[self.method].cap)
        return [self.entry.budget, cap, settings_for(self.entry, self.method)]


def runs_of(entry: Entry, method: str, cache: Path) -> list[Run]:
    """One for each seed, or just one where all would be the same."""
    seeds = entry.seeds[:1] if entry.real and not METHODS[method].random else entry.seeds
    return [Run(entry, method, seed, cache) for seed in seeds]


def load_methods() -> None:
    """Import what the product loads on demand, so that no method is charged for its imports."""
    package = watchlearn.leader.methods
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)


def _fingerprint(case: Case) -> str:
    return f"{case.best:.6g} {case.start_payoff:.6g}"


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _RSS_PER_MEGABYTE
