"""Gaussian noise, across processes: failure rates beside β, and what it does to the ellipsoid methods."""

from contextlib import AbstractContextManager

import numpy as np

from watchlearn.leader import Result
from watchlearn.leader.methods.settings import Settings

from .findings import Findings, Table, median
from .games import CONTRACT, interior_target
from .solving import paper_count
from .stage import Stage, staged


def failures(quick: bool) -> Findings:
    beta = CONTRACT.game.constants["confidence"]
    header = ["method", "schedule", "noise", "ε or α", "runs", "failures", "β", "worst miss", "rounds"]
    table = Table("Failure rates", [*header, "paper's count", "verdict"])
    cases = [
        ("learn-price-n", "paper", 1.0, 0.3, 40),
        ("learn-price-n", "practical", 1.0, 0.1, 60),
        ("opro-n", "practical", 0.1, 0.02, 20),
        ("opro-n", "practical", 1.0, 0.05, 2),
    ]
    if quick:
        cases = [("learn-price-n", "paper", 1.0, 0.55, 2), (*cases[1][:3], 0.2, 2), (*cases[2][:3], 0.1, 1)]
    for method, schedule, sigma, accuracy, count in cases:
        with _noisy(sigma) as stage:
            if method == "opro-n":
                runs = stage.play([Settings(method, seed, accuracy) for seed in range(count)])
                misses = [CONTRACT.loss(run.price) for run in runs]
                bound = paper_count(CONTRACT, method, alpha=accuracy)
            else:
                runs, misses = _induce(stage, method, schedule, accuracy, count, None)
                bound = paper_count(CONTRACT, method, epsilon=accuracy)
        failed = sum(miss > accuracy for miss in misses)
        cells = (accuracy, count, failed, beta, f"{max(misses):.2g}", median(run.rounds for run in runs))
        table.add(f"`{method}`", schedule, sigma, *cells, bound, holds=failed <= beta * count)
    return Findings([table])


def ellipsoids(quick: bool) -> Findings:
    sigmas, count = ([1.0], 2) if quick else ([1e-3, 1e-2, 0.1, 1.0], 10)
    series: dict[str, list[float]] = {"noise": sigmas}
    names = ["LearnPE's error", "`learn-price-n`'s error", "`opro-ellipsoid`'s loss"]
    table = Table("The ellipsoid methods under noise", ["noise", *names])
    for sigma in sigmas:
        with _noisy(sigma) as stage:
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


def _noisy(sigma: float) -> AbstractContextManager[Stage]:
    return staged(CONTRACT, "--answers", "gaussian", "--sigma", sigma)


def _induce(
    stage: Stage, method: str, schedule: str, epsilon: float, count: int, budget: int | None
) -> tuple[list[Result], list[float]]:
    """The runs, and how far the exact response to each one's price is from its target."""
    targets = [interior_target(seed) for seed in range(count)]
    runs = stage.play(
        [Settings(method, target=t, epsilon=epsilon, schedule=schedule) for t in targets], budget
    )
    return runs, [CONTRACT.error(run.price, target) for run, target in zip(runs, targets, strict=True)]
