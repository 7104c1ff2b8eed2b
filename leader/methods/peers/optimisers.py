"""General optimisers, which see only the payoff.

`radius` is the size of a first step in each price, as a share of it. `log` makes the search one of log
prices, which it is by default for goods. Each loss is the mean of `repeats` rounds.
"""

from collections.abc import Callable
from itertools import count

import numpy as np

from watchlearn.arrays import Vector

from ..plug_in import Run
from .blackbox import BlackBox, Rounds, optimise

_ENDLESS = 10**9  # the budget ends a run, not the optimiser's own limit


def finite_difference(
    run: Run, radius: float = 0.2, difference: float = 0.01, log: bool | None = None, repeats: int = 1
) -> Rounds:
    """Steepest ascent on forward differences. A step that doesn't pay is halved, until it is tiny."""

    def search(box: BlackBox) -> None:
        point, length = np.zeros(box.size), radius
        loss = box.loss(point)
        while (gradient := _gradient(box, point, loss, difference)).any():
            while length > 1e-6 * radius:
                trial = np.clip(point - length * gradient / _rms(gradient), box.lower, box.upper)
                if (found := box.loss(trial)) < loss:
                    point, loss, length = trial, found, min(2 * length, radius)
                    box.believe(point)
                    break
                length /= 2
            else:
                return

    return optimise(run, search, log, repeats)


def spsa(run: Run, radius: float = 0.03, difference: float = 0.1, log: bool | None = None) -> Rounds:
    """Spall's gains, sized from the first gradients. It recommends an average that favours late iterates."""

    def search(box: BlackBox) -> None:
        point, average = np.zeros(box.size), np.zeros(box.size)

        def gradient(width: float) -> Vector:
            move = width * box.rng.choice([-1.0, 1.0], box.size)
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

    return optimise(run, search, log, 1)


def lbfgsb(
    run: Run, radius: float = 0.2, difference: float = 1e-4, log: bool | None = None, repeats: int = 1
) -> Rounds:
    """SciPy's, on forward differences. The first gradient scales the loss, and so the first step."""
    from scipy.optimize import Bounds, minimize

    def descend(box: BlackBox) -> None:
        scale = 0.0

        def loss_and_gradient(point: Vector) -> tuple[float, Vector]:
            nonlocal scale
            gradient = _gradient(box, point, loss := box.loss(point), difference)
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

    return optimise(run, _restarted(descend), log, repeats)


def cobyqa(run: Run, radius: float = 0.2, log: bool | None = None, repeats: int = 1) -> Rounds:
    """SciPy's."""
    from scipy.optimize import Bounds, minimize

    def search(box: BlackBox) -> None:
        options = {"initial_tr_radius": radius, "maxfev": _ENDLESS, "maxiter": _ENDLESS}
        minimize(box.loss, box.best, method="COBYQA", bounds=Bounds(box.lower, box.upper), options=options)

    return optimise(run, _restarted(search), log, repeats)


def cma_es(run: Run, radius: float = 0.1, population: float = 1, log: bool | None = None) -> Rounds:
    """`population` multiplies the default size, and doubles at each restart."""
    import cma

    def search(box: BlackBox) -> None:
        box.loss(box.best)
        for restart in count():
            options = {
                "bounds": [box.lower, box.upper],
                "popsize": max(4, round(population * 2**restart * (4 + 3 * np.log(box.size)))),
                "randn": lambda *shape: box.rng.standard_normal(shape),
                "seed": np.nan,  # which leaves numpy's global generator alone
                "verbose": -9,
            }
            strategy = cma.CMAEvolutionStrategy(box.best, radius, options)
            while not strategy.stop():
                points = strategy.ask()
                strategy.tell(points, [box.loss(point) for point in points])
                box.believe(strategy.to_phenotype(strategy.mean))

    return optimise(run, search, log, 1)


def optuna_tpe(run: Run, radius: float = 1, log: bool | None = None, repeats: int = 1) -> Rounds:
    """Optuna has no step size, so it searches within `radius` of the start, which is its first trial."""
    import optuna

    def search(box: BlackBox) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        space = {
            str(i): optuna.distributions.FloatDistribution(max(low, -radius), min(high, radius))
            for i, (low, high) in enumerate(zip(box.lower, box.upper, strict=True))
        }
        sampler = optuna.samplers.TPESampler(seed=int(box.rng.integers(2**31)), multivariate=True)
        study = optuna.create_study(sampler=sampler)
        study.enqueue_trial(dict.fromkeys(space, 0.0))
        while True:
            trial = study.ask(space)
            chosen = trial.params
            study.tell(trial, box.loss(np.array([chosen[name] for name in space])))

    return optimise(run, search, log, repeats)


def _gradient(box: BlackBox, point: Vector, loss: float, difference: float) -> Vector:
    steps = np.where(point + difference > box.upper, -difference, difference)
    return np.asarray(np.array([box.loss(moved) - loss for moved in point + np.diag(steps)]) / steps)


def _restarted(search: Callable[[BlackBox], None]) -> Callable[[BlackBox], None]:
    """Search again from the best point for as long as that finds a better one."""

    def searches(box: BlackBox) -> None:
        box.loss(box.best)
        before = np.inf
        while box.least < before:
            before = box.least
            search(box)

    return searches


def _rms(values: Vector) -> float:
    return float(np.sqrt(np.mean(values**2)))
