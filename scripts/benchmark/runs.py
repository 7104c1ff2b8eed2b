"""Each run in a process of its own, so that its peak memory is its own."""

import importlib
import math
import multiprocessing
import pkgutil
import resource
import sys
from dataclasses import replace

import watchlearn.leader.methods

from .case import Case
from .games import Entry
from .methods import METHODS
from .referee import LEVELS, Record
from .tuning import settings_for

_RSS_PER_MEGABYTE = 1e6 if sys.platform == "darwin" else 1e6 / 1024
_GRACE = 300  # CPU seconds past the cap, for the follower and for a method that hangs within a round


def play(entry: Entry, method: str, seed: int, case: Case) -> Record:
    settings, context = settings_for(entry, method), multiprocessing.get_context("fork")
    assert settings is not None
    if package := METHODS[method].package:
        importlib.import_module(package)
    _ = case.start_payoff  # builds the game and the follower, so that the run is not charged for them
    records = context.SimpleQueue()

    def measure() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (int(entry.cap) + _GRACE,) * 2)
        held = _peak_megabytes()
        record = METHODS[method].run(case, entry.budget, entry.cap, seed, settings)
        records.put(replace(record, megabytes=_peak_megabytes() - held))

    process = context.Process(target=measure, daemon=True)
    process.start()
    process.join()
    if records.empty():
        return Record("failed", 0, [math.inf] * len(LEVELS), 1.0, entry.budget, 0.0)
    return records.get()


def seeds_of(entry: Entry, method: str) -> range:
    """Just one where all runs would be the same."""
    return entry.seeds[:1] if entry.real and not METHODS[method].random else entry.seeds


def load_methods() -> None:
    """Import what the product loads on demand, so that no method is charged for its imports."""
    package = watchlearn.leader.methods
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _RSS_PER_MEGABYTE
