"""The general optimisers, which see only the payoff. `radius` is the size of a first step in each price."""

from collections.abc import Callable
from itertools import count

import numpy as np
from scipy.optimize import Bounds, minimize

from watchlearn.arrays import Vector

from .blackbox import BlackBox

_ENDLESS = 10**9  # the referee ends a run, not the optimiser's own limit


def cobyqa(box: BlackBox, radius: float) -> None:
    options = {"initial_tr_radius": radius, "maxfev": _ENDLESS, "maxiter": _ENDLESS}
    bounds = Bounds(box.lower, box.upper)
    _restarted(box, lambda: minimize(box.loss, box.best, method="COBYQA", bounds=bounds, options=options))


def lbfgsb(box: BlackBox, radius: float, difference: float) -> None:
    """On forward differences. The first gradient scales the loss, and so the first step."""

    def descend() -> None:
        scale = 0.0

        def loss_and_gradient(point: Vector) -> tuple[float, Vector]:
            nonlocal scale
            loss, gradient = box.loss(point), np.empty(box.size)
            for i, step in enumerate(np.where(point + difference > box.upper, -difference, difference)):
                moved = point.copy()
                moved[i] += step
                gradient[i] = (box.loss(moved) - loss) / step
            scale = scale or radius / (_rms(gradient) or 1.0)
            return scale * loss, scale * gradient

        minimize(
            loss_and_gradient,
            box.best,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(box.lower, box.upper),
            callback=box.believe,
            options={"maxcor": 30, "ftol": 1e-13, "gtol": 1e-10, "maxfun": _ENDLESS, "maxiter": _ENDLESS},
        )

    _restarted(box, descend)


def cma_es(box: BlackBox, radius: float, population: float) -> None:
    """`population` multiplies the default size, and doubles at each restart."""
    import cma

    box.loss(box.best)
    for restart in count():
        options = {
            "bounds": [box.lower, box.upper],
            "popsize": max(4, round(population * 2**restart * (4 + 3 * np.log(box.size)))),
            "seed": 1 + 1000 * box.seed + restart,
            "verbose": -9,
        }
        search = cma.CMAEvolutionStrategy(box.best, radius, options)
        while not search.stop():
            points = search.ask()
            search.tell(points, [box.loss(point) for point in points])
            box.believe(search.to_phenotype(search.mean))


def optuna_tpe(box: BlackBox, radius: float) -> None:
    """Optuna has no step size, so it searches within `radius` of the start, which is its first trial."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    space: dict[str, optuna.distributions.BaseDistribution] = {
        str(i): optuna.distributions.FloatDistribution(max(low, -radius), min(high, radius))
        for i, (low, high) in enumerate(zip(box.lower, box.upper, strict=True))
    }
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=box.seed, multivariate=True))
    study.enqueue_trial(dict.fromkeys(space, 0.0))
    while True:
        trial = study.ask(space)
        chosen = trial.params
        study.tell(trial, box.loss(np.array([chosen[name] for name in space])))


def spsa(box: BlackBox, radius: float, difference: float) -> None:
    """Spall's gains, sized from the first gradients. It recommends an average that favours late iterates."""
    rng = np.random.default_rng(box.seed)
    point, average = np.zeros(box.size), np.zeros(box.size)

    def gradient(width: float) -> Vector:
        move = width * rng.choice([-1.0, 1.0], box.size)
        ahead, behind = (np.clip(point + way * move, box.lower, box.upper) for way in (1, -1))
        return np.asarray((box.loss(ahead) - box.loss(behind)) / (ahead - behind))

    box.believe(point)
    stability = box.calls / 20  # a tenth of the iterations
    first = np.array([gradient(difference) for _ in range(min(max(box.calls // 50, 3), 20))])
    gain = radius * (1 + stability) ** 0.602 / (_rms(first) or 1.0)
    for k in count(1):
        step = gain / (k + stability) ** 0.602 * gradient(difference / k**0.101)
        point = np.clip(point - np.clip(step, -3 * radius, 3 * radius), box.lower, box.upper)
        average += 4 / (k + 3) * (point - average)
        box.believe(average)


def _restarted(box: BlackBox, search: Callable[[], object]) -> None:
    """Search again from the best point for as long as that finds a better one."""
    box.loss(box.best)
    while True:
        before = box.least
        search()
        if box.least >= before:
            return


def _rms(values: Vector) -> float:
    return float(np.sqrt(np.mean(values**2)))
