"""Games that the follower's files can't state, or whose start is far off."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from watchlearn import Answer
from watchlearn.arrays import Matrix, Vector
from watchlearn.follower.file import load_model
from watchlearn.follower.model import Model

from ..benchmark import markets
from ..benchmark.buyers import FAMILIES
from ..benchmark.case import Case


@dataclass(eq=False)
class _PeakLoad(Model):
    """A buyer whose seller pays for each unit, and for a soft maximum of a few loads."""

    buyer: Model
    linear: Vector
    loads: Matrix
    price_of_peak: float
    sharpness: float

    def __post_init__(self) -> None:
        self.size = self.buyer.size

    def cost(self, x: Vector) -> float:
        peak = logsumexp(self.sharpness * self.loads @ x) / self.sharpness
        return float(self.linear @ x + self.price_of_peak * peak)

    def marginal_cost(self, x: Vector) -> Vector:
        return np.asarray(
            self.linear + self.price_of_peak * softmax(self.sharpness * self.loads @ x) @ self.loads
        )

    def best_response(self, price: Vector) -> Vector:
        return self.buyer.best_response(price)

    def report(self, price: Vector, action: Vector) -> Answer:
        return Answer(action, float(price @ action) - self.cost(action))


@dataclass(eq=False)
class _Given(Case):
    given: Model | None = None

    @cached_property
    def model(self) -> Model:
        assert self.given is not None
        return self.given


def peak_load(family: str, seed: int, size: int = 20, loads: int = 5, sharpness: float = 20.0) -> Case:
    """The cost is hidden. Each load is about 1, so 5% more of one makes it e times as weighty."""
    rng = np.random.default_rng([seed, size, loads])
    linear = rng.uniform(0.8, 1.6, size)
    buyer = FAMILIES[family](rng, linear)
    use = rng.uniform(0, 1, (loads, size)) ** 3
    seller = _PeakLoad(
        load_model(buyer.file), 0.6 * linear, use / use.sum(axis=1, keepdims=True), 0.5 * size, sharpness
    )

    def loss(level: Vector) -> float:
        price = np.exp(level)
        return -float(seller.report(price, seller.best_response(price)).payoff or 0.0)

    # Short steps first: a long one can price a good out, where its gradient vanishes.
    level = np.log(2 * linear)
    for reach in (0.1, 0.1, 0.1, 0.2, 0.2, 1.0):
        bounds = np.column_stack([level - reach, level + reach])
        level = minimize(loss, level, jac="3-point", bounds=bounds, options={"ftol": 1e-15, "gtol": 1e-9}).x
    spread = 0.1 if family == "quadratic" else 0.25
    start = np.exp(level + spread * (rng.uniform(-1.2, 1.2) + rng.normal(size=size)))
    game = {
        "kind": "pricing",
        "goods": size,
        "price": {"start": start, "min": 0.3, "max": max(30.0, start.max())},
    }
    return _Given(game, buyer.file, -loss(level), given=seller)


def far_start(family: str, seed: int, size: int = 20) -> Case:
    """Each price starts at 2 to 8 times the usual start, where logit buyers take next to nothing."""
    case = markets.pricing(family, size, seed)
    start = case.game.start * np.exp(np.random.default_rng([seed, 8]).uniform(np.log(2), np.log(8), size))
    return markets.with_prices(replace(case), start=start, max=100.0)
