"""LearnLead's error and LearnOpt's loss against ζ, for every adversary."""

import math
from dataclasses import replace

import numpy as np

from watchlearn.arena.verdicts import within
from watchlearn.arrays import Vector
from watchlearn.follower.answers import ADVERSARIES
from watchlearn.leader.methods.settings import Settings

from .findings import Findings, Table
from .games import CONTRACT, ONE_TASK, Example, interior_target
from .stage import Stage, in_process, staged

_REACH = 10**7
_ALPHA = 0.005
_LATER = 10  # answers that are drawn at the price found
_HEADER = ["doing nothing", "hardest adversary", "its miss", "`worst`'s miss", "verdict"]


def printed_loop(quick: bool) -> Findings:
    """LearnLead for the theorem's whole T, at an ε just above the least that the theorem allows."""
    zeta, epsilon, target = (0.002, 0.85, np.array([0.95])) if quick else (0.03, 0.5, np.array([0.9]))
    case = ONE_TASK.assuming(zeta=zeta)
    settings = Settings("learn-lead", target=target, epsilon=epsilon, schedule="paper", answers="biased")
    errors, idle = {}, math.inf
    for adversary in ["random"] if quick else ADVERSARIES:
        stage = in_process(case, answers="approximate", zeta=zeta, adversary=adversary)
        (found,) = stage.play([settings], _REACH)
        errors[adversary] = _later_error(stage, found.price, target)
        idle = min(idle, _later_error(stage, case.game.start, target))
    table = Table("LearnLead as printed", ["ζ", "2√(2ζ/σ)", "ε", "rounds", *_HEADER])
    table.add(
        zeta,
        _floor(case, zeta),
        epsilon,
        found.rounds,
        *_judged(errors, epsilon, idle),
    )
    return Findings([table])


def measure(quick: bool) -> Findings:
    zetas = [1e-6, 1e-5, 1e-4, 1e-3]
    cases = [
        *(("learn-lead", CONTRACT, zeta) for zeta in zetas),
        *(("learn-opt", CONTRACT, zeta) for zeta in zetas),
        ("learn-opt", ONE_TASK, 1e-3),
        ("learn-pe", CONTRACT, 1e-3),
    ]
    if quick:
        cases = [("learn-lead", CONTRACT, 1e-4), ("learn-opt", ONE_TASK, 1e-3)]
    table = Table("The practical schedule against adversaries", ["method", "game", "ζ", "bound", *_HEADER])
    series = {"ζ": zetas}
    for method, case, zeta in cases:
        bound, misses, idle = _floor(case, zeta), {}, math.inf
        if method == "learn-opt":
            bound *= case.game.constants["lambda_leader"] * (case.game.size + 1)
        for adversary in ["sticky"] if quick else ADVERSARIES:
            with staged(case, quick, answers="approximate", zeta=zeta, adversary=adversary) as stage:
                misses[adversary], unmoved = _miss(stage, case, method, quick)
            idle = min(idle, unmoved)
        name = "one task" if case is ONE_TASK else "contract"
        table.add(f"`{method}`", name, f"{zeta:.0e}", bound, *_judged(misses, bound, idle))
        if case is CONTRACT:
            for key, value in (misses | {"bound": bound}).items():
                series.setdefault(f"{method}, {key}", []).append(value)
    return Findings([table], series)


def _floor(case: Example, zeta: float) -> float:
    return 2 * math.sqrt(2 * zeta / case.game.constants["sigma"])


def _judged(misses: dict[str, float], bound: float, idle: float) -> tuple[object, ...]:
    hardest = max(misses, key=misses.__getitem__)
    easy = f"{misses['worst']:.2g}" if "worst" in misses else ""
    return f"{idle:.2g}", f"`{hardest}`", f"{misses[hardest]:.4g}", easy, within(misses.values(), bound, idle)


def _miss(stage: Stage, case: Example, method: str, quick: bool) -> tuple[float, float]:
    """The worst loss or error of a few runs, and that of doing nothing."""
    settings, start = Settings(method, answers="biased"), case.game.start
    if method == "learn-opt":
        runs = [replace(settings, seed=seed, alpha=_ALPHA) for seed in range(1 if quick else 2)]
        return max(case.loss(stage.play([run], 300 if quick else 2000)[0].price) for run in runs), case.loss(
            start
        )
    # So small an ε stops no run early, which would add to its error.
    targets, errors = [interior_target(seed) for seed in range(1 if quick else 5)], []
    for target in targets:
        (found,) = stage.play([replace(settings, target=target, epsilon=1e-9)], 100)
        errors.append(_later_error(stage, found.price, target))
    return max(errors), max(_later_error(stage, start, target) for target in targets)


def _later_error(stage: Stage, price: Vector, target: Vector) -> float:
    """Rounds at other prices in between let an adversary with a memory answer afresh."""
    detours = [price * (1 + 0.2 * (-1) ** i) for i in range(_LATER)]
    later = stage.post([posted for detour in detours for posted in (detour, price)])[1::2]
    return max(math.dist(seen.action, target) for seen in later)
