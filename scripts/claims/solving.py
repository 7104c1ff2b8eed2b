"""Every solve method reaches its α, across processes, beside the count of the paper's schedule."""

import re

import numpy as np

from watchlearn.errors import InputError
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver

from .findings import Findings, Table, median
from .games import CES, GENERAL, SLOPED, TWO_COMMODITIES, Example
from .stage import staged

_OPRO = ("opro", "opro-ellipsoid")
_LEARN_OPT = ("learn-opt", "learn-opt-ellipsoid")

# The game, its methods, α, and the number of seeds.
_CASES = {
    "CES": (CES, _OPRO, 0.01, 10),
    "general": (GENERAL, _LEARN_OPT, 0.02, 3),
    "Appendix A, sloped": (SLOPED, _LEARN_OPT, 0.01, 3),
    "two commodities": (TWO_COMMODITIES, _LEARN_OPT, 0.01, 5),
}
_QUICK = {"CES": (CES, _OPRO, 0.03, 1), "two commodities": (TWO_COMMODITIES, _LEARN_OPT, 0.03, 1)}


def measure(quick: bool) -> Findings:
    header = ["game", "method", "α", "loss at the start", "runs", "worst loss", "rounds", "paper's count"]
    table = Table("Solving", [*header, "verdict"])
    for name, (example, methods, alpha, seeds) in (_QUICK if quick else _CASES).items():
        with staged(example) as stage:
            for method in methods:
                runs = stage.play([Settings(method, seed, alpha) for seed in range(seeds)])
                worst, rounds = max(example.loss(run.price) for run in runs), median(r.rounds for r in runs)
                cells = (alpha, example.loss(example.game.start), len(runs), f"{worst:.1g}", rounds)
                holds = worst <= alpha and all(run.status == "converged" for run in runs)
                table.add(name, f"`{method}`", *cells, paper_count(example, method, alpha), holds=holds)
    return Findings([table])


def paper_count(
    example: Example, method: str, alpha: float | None = None, epsilon: float | None = None
) -> str:
    """The count that `--schedule paper` gives when it refuses a budget of one round."""
    target = None if epsilon is None else np.zeros(example.game.size)
    try:
        Driver(example.game, Settings(method, 0, alpha, target, epsilon, "paper"), 1)
    except InputError as refusal:
        if count := re.search(r"(\S+) rounds \(", str(refusal)):
            return count[1]
        raise
    raise AssertionError("the paper's schedule fits into one round")
