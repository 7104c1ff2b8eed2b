"""The theorems for exact answers, each on its printed schedule, to the last round and with no allowance."""

import math
import re

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver

from .findings import BEYOND_REACH, Findings, Table, median, within
from .games import (
    EXAMPLE_1,
    ONE_TASK,
    SLOPED,
    SLOPED_FLOW,
    TWO_ROADS,
    Example,
    interior_target,
    unit_buyer,
)
from .stage import in_process

REACH = 10**7  # the most rounds that a schedule may show and be played
_NAMES = {
    "learn-price": "LearnPrice",
    "learn-pe": "LearnPE",
    "learn-te": "LearnTE",
    "opro": "Opro",
    "opro-ellipsoid": "Opro with LearnPE",
    "learn-opt": "LearnOpt",
    "learn-opt-ellipsoid": "LearnOpt with LearnTE",
    "opro-n": "OproN",
}


def inducing(quick: bool) -> Findings:
    def targets(size: int, count: int) -> list[Vector]:
        """Each is over 0.5 from the answer to the loop's first price, in every good."""
        return [interior_target(seed, size) / 2 for seed in range(count)]

    cases = [
        ("learn-price", "1 good", unit_buyer(1), 0.2, targets(1, 3)),
        ("learn-price", "2 goods", unit_buyer(2), 0.3, targets(2, 1)),
        ("learn-price", "Example 1", EXAMPLE_1, 0.01, [np.array([1 / 16])]),
        ("learn-pe", "2 goods", unit_buyer(2), 1e-6, targets(2, 5)),
        ("learn-pe", "4 goods", unit_buyer(4), 1e-3, targets(4, 2)),
        ("learn-te", "Appendix A, sloped", SLOPED, 1e-3, [SLOPED_FLOW]),
    ]
    if quick:
        cases = [
            ("learn-price", "1 good", unit_buyer(1), 0.55, targets(1, 1)),
            cases[2],
            ("learn-pe", "1 good", unit_buyer(1), 0.05, targets(1, 1)),
            ("learn-te", "two roads", TWO_ROADS, 0.35, [np.array([0.1, 0.9])]),
        ]
    table = Table("Inducing a target", _header("ε", "error"))
    for method, name, case, epsilon, aims in cases:
        runs = [Settings(method, target=aim, epsilon=epsilon, schedule="paper") for aim in aims]
        idle = min(case.error(0 * aim, aim) for aim in aims)
        _add(table, name, case, runs, epsilon, idle)
    return Findings([table])


def solving(quick: bool) -> Findings:
    cases = [
        ("opro", "Example 1", EXAMPLE_1, 0.03, 1),
        ("opro-ellipsoid", "Example 1", EXAMPLE_1, 0.03, 1),
        ("learn-opt", "one task", ONE_TASK, 0.2, 1),
        ("learn-opt-ellipsoid", "one task", ONE_TASK, 0.05, 2),
        ("learn-opt-ellipsoid", "two roads", TWO_ROADS, 0.15, 1),
        ("opro-n", "one task", ONE_TASK, 0.2, 1),
    ]
    if quick:
        cases = [cases[0], ("learn-opt-ellipsoid", "one task", ONE_TASK, 0.24, 1)]
    table = Table("Solving", _header("α", "loss"))
    for method, name, case, alpha, count in cases:
        runs = [Settings(method, seed, alpha, schedule="paper") for seed in range(count)]
        _add(table, name, case, runs, alpha, case.loss(case.game.start))
    return Findings([table])


def paper_count(case: Example, settings: Settings) -> float:
    """The count that `--schedule paper` gives when it refuses a budget of one round."""
    try:
        Driver(case.game, settings, 1)
    except InputError as refusal:
        if count := re.search(r"(\S+) rounds \(", str(refusal)):
            return float(count[1].replace(",", ""))
        raise
    raise AssertionError("the paper's schedule fits into one round")


def _header(accuracy: str, miss: str) -> list[str]:
    return ["algorithm", "game", accuracy, "rounds", "runs", "doing nothing", f"worst {miss}", "verdict"]


def _add(table: Table, name: str, case: Example, runs: list[Settings], bound: float, idle: float) -> None:
    head, count = (_NAMES[runs[0].method], name, bound), paper_count(case, runs[0])
    if count > REACH:
        table.add(*head, int(count), 0, f"{idle:.2g}", "", BEYOND_REACH)
        return
    results = in_process(case).play(runs, REACH)
    misses = [
        case.loss(found.price) if run.target is None else case.error(found.price, run.target)
        for run, found in zip(runs, results, strict=True)
    ]
    # A run that outlasts its count has broken the theorem too.
    misses += [math.inf for found in results if found.rounds > count]
    rounds = median(found.rounds for found in results)
    table.add(*head, rounds, len(runs), f"{idle:.2g}", f"{max(misses):.1g}", within(misses, bound, idle))
