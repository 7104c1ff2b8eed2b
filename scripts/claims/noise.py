"""Noise: failure rates beside β, what it does to the ellipsoid methods, and whether it passes unseen."""

from typing import Any

import numpy as np

from watchlearn.arena.verdicts import VACUOUS, seldom_beyond
from watchlearn.leader import Result
from watchlearn.leader.methods.settings import Settings

from .findings import Findings, Table, fact, median
from .games import CONTRACT, ONE_TASK, Example, interior_target
from .stage import Stage, in_process, staged

# The method, its schedule, the noise, ε or α, and the number of runs.
_RATES = [
    ("learn-price-n", "paper", 1.0, 0.3, 60),
    ("learn-price-n", "practical", 1.0, 0.1, 100),
    ("opro-n", "practical", 0.1, 0.02, 20),
    ("opro-n", "practical", 1.0, 0.05, 1),
]
_QUICK_RATES = [
    ("learn-price-n", "paper", 1.0, 0.5, 3),
    ("learn-price-n", "practical", 0.3, 0.2, 3),
    ("opro-n", "practical", 0.01, 0.1, 2),
]
_SOLVERS = ("opro", "opro-ellipsoid", "learn-opt", "learn-opt-ellipsoid")
_UNDECLARED: list[dict[str, Any]] = [
    *({"answers": "gaussian", "sigma": sigma} for sigma in (1e-3, 1e-2, 0.03, 0.1, 1.0)),
    {"answers": "fresh"},
    {"answers": "poisson"},
]


def failures(quick: bool) -> Findings:
    beta = CONTRACT.game.constants["confidence"]
    header = ["method", "schedule", "noise", "ε or α", "rounds", "runs", "failures", "verdict"]
    table = Table("Failure rates", header)
    for method, schedule, sigma, accuracy, count in _QUICK_RATES if quick else _RATES:
        case = ONE_TASK if quick and method == "opro-n" else CONTRACT
        with staged(case, quick, answers="gaussian", sigma=sigma) as stage:
            if method == "opro-n":
                runs = stage.play(
                    [Settings(method, seed, accuracy) for seed in range(count)], 1000 if quick else None
                )
                misses, idle = [case.loss(run.price) for run in runs], case.loss(case.game.start)
            else:
                runs, misses = _induce(stage, method, schedule, accuracy, count, 1000 if quick else None)
                first = case.game.start * (schedule != "paper")
                idle = float(np.median([case.error(first, interior_target(seed)) for seed in range(count)]))
        cells = (
            sigma,
            accuracy,
            median(run.rounds for run in runs),
            count,
            sum(m > accuracy for m in misses),
        )
        table.add(f"`{method}`", schedule, *cells, seldom_beyond(misses, accuracy, idle, beta))
    return Findings([table])


def ellipsoids(quick: bool) -> Findings:
    sigmas, count = ([1.0], 2) if quick else ([1e-3, 1e-2, 0.1, 1.0], 10)
    series: dict[str, list[float]] = {"noise": sigmas}
    names = ["LearnPE's error", "`learn-price-n`'s error", "`opro-ellipsoid`'s loss"]
    table = Table("The ellipsoid methods under noise", ["noise", *names])
    for sigma in sigmas:
        with staged(CONTRACT, quick, answers="gaussian", sigma=sigma) as stage:
            runs, cuts = _induce(stage, "learn-pe", "paper", 1.5 if quick else 0.1, count, None)
            budget = runs[0].rounds
            _, means = _induce(stage, "learn-price-n", "practical", 1e-6, count, budget)
            runs = stage.play([Settings("opro-ellipsoid", s, 0.01) for s in range(count // 2)], 2 * budget)
        losses = [CONTRACT.loss(run.price) for run in runs]
        medians = [float(np.median(values)) for values in (cuts, means, losses)]
        table.add(sigma, *(f"{value:.2g}" for value in medians))
        for name, value in zip(names, medians, strict=True):
            series.setdefault(name, []).append(value)
    return Findings([table], series)


def undeclared(quick: bool) -> Findings:
    """A method for exact answers says `converged` under no kind of noise, and does so without noise."""
    cases = [(method, "practical", 100) for method in ("learn-price", "learn-lead", "learn-pe", "learn-te")]
    cases += [(method, "paper", 5) for method in ("learn-price", "learn-pe")]
    cases += [(method, "practical", 5) for method in _SOLVERS]
    table = Table("Undeclared noise", ["method", "schedule", "runs", "said `converged`", "verdict"])
    for method, schedule, count in [("learn-price", "practical", 3)] if quick else cases:
        modes = _UNDECLARED[:1] if quick else _UNDECLARED
        control, *noisy = (_converged(ONE_TASK, mode, method, schedule, count) for mode in ({}, *modes))
        verdict = fact(not sum(noisy)) if control or sum(noisy) else VACUOUS
        table.add(f"`{method}`", schedule, count * len(modes), sum(noisy), verdict)
    return Findings([table])


def _converged(case: Example, mode: dict[str, Any], method: str, schedule: str, count: int) -> int:
    if method in _SOLVERS:
        runs = [Settings(method, seed, 0.05) for seed in range(count)]
    else:
        epsilon = 0.4 if schedule == "paper" else 0.05
        targets = [interior_target(seed, case.game.size) for seed in range(count)]
        runs = [Settings(method, target=target, epsilon=epsilon, schedule=schedule) for target in targets]
    return sum(run.status == "converged" for run in in_process(case, **mode).play(runs, 5000))


def _induce(
    stage: Stage, method: str, schedule: str, epsilon: float, count: int, budget: int | None
) -> tuple[list[Result], list[float]]:
    """The runs, and how far the exact response to each one's price is from its target."""
    targets = [interior_target(seed) for seed in range(count)]
    runs = stage.play(
        [Settings(method, target=t, epsilon=epsilon, schedule=schedule) for t in targets], budget
    )
    return runs, [CONTRACT.error(run.price, target) for run, target in zip(runs, targets, strict=True)]
