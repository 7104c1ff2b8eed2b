"""A general game: a network operator whose payoff is no revenue less a cost."""

from functools import cached_property

import numpy as np
from scipy.optimize import Bounds, minimize

from watchlearn import Answer
from watchlearn.arrays import Vector
from watchlearn.follower.file import load_model
from watchlearn.follower.model import Model

from .buyers import mixed_logit
from .case import Case

_KEPT = 0.3  # the operator's part of the revenue


class _Operated(Model):
    """She wants loads near a target and tariffs near a customary level, and keeps part of the revenue."""

    def __init__(self, users: Model, target: Vector, customary: Vector) -> None:
        self.size, self._users, self._target, self._customary = users.size, users, target, customary

    def best_response(self, price: Vector) -> Vector:
        return self._users.best_response(price)

    def report(self, price: Vector, action: Vector) -> Answer:
        strain = np.sum((action - self._target) ** 2 / self._target)
        protest = 0.2 * np.sum((price - self._customary) ** 2)
        return Answer(action, float(_KEPT * price @ action - strain - protest))


class _OperatorCase(Case):
    @cached_property
    def model(self) -> Model:
        file = dict(self.follower_file)
        target, customary = file.pop("target"), file.pop("customary")
        return _Operated(load_model(file), target, customary)


def operator(size: int, seed: int) -> Case:
    rng = np.random.default_rng([seed, size])
    customary = rng.uniform(1.8, 3.0, size)
    users = mixed_logit(rng, customary / 2).file
    target = load_model(users).best_response(customary) * rng.uniform(0.6, 1.3, size)
    start = customary * np.exp(rng.normal(0, 0.2, size))
    game = {"kind": "general", "goods": size, "price": {"start": start, "min": 0.3, "max": 30}}
    case = _OperatorCase(game, {**users, "target": target, "customary": customary}, best=np.nan)
    found = minimize(
        lambda price: -case.truth(price),
        customary,
        jac="3-point",
        method="L-BFGS-B",
        bounds=Bounds(0.3, 30),
        options={"ftol": 1e-15, "gtol": 1e-9},
    )
    case.best = -float(found.fun)
    return case
