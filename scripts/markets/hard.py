"""Games that the follower's files can't state, or whose start is far off."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import lambertw, logsumexp

from watchlearn import Answer
from watchlearn.arrays import Matrix, Vector
from watchlearn.follower.file import load_model
from watchlearn.follower.model import Model

from .buyers import FAMILIES, mixed_logit
from .variants import Draw


@dataclass(eq=False)
class _Reporting(Model):
    """A buyer whose answers come with a payoff that no follower file can state."""

    buyer: Model

    def __post_init__(self) -> None:
        self.size = self.buyer.size

    def best_response(self, price: Vector) -> Vector:
        return self.buyer.best_response(price)


@dataclass(eq=False)
class _PeakLoad(_Reporting):
    """The seller pays for each unit, and for a soft maximum of a few loads."""

    linear: Vector
    loads: Matrix
    price_of_peak: float
    sharpness: float

    def cost(self, x: Vector) -> float:
        peak = logsumexp(self.sharpness * self.loads @ x) / self.sharpness
        return float(self.linear @ x + self.price_of_peak * peak)

    def report(self, price: Vector, action: Vector) -> Answer:
        return Answer(action, float(price @ action) - self.cost(action))


@cache
def peak_load(
    seed: int, family: str = "ces", size: int = 20, loads: int = 5, sharpness: float = 20.0
) -> Draw:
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
    return {"game": game, "follower": seller, "best": -loss(level)}


def far_start(seed: int, size: int = 10) -> Draw:
    """Logit buyers with elasticities of up to about 15, whose best markup is a closed form.

    Each price starts at up to 5 times its best: from 1.5 times on odd seeds, and from a fifth on even ones.
    """
    rng = np.random.default_rng([seed, size])
    cost, sensitivity = rng.uniform(0.8, 1.6, size), rng.uniform(2, 8)
    quality = sensitivity * cost + rng.uniform(0, 3) + rng.normal(size=size)
    odds = float(lambertw(np.exp(quality - sensitivity * cost - 1).sum()).real)
    best = cost + (1 + odds) / sensitivity
    start = best * np.exp(rng.uniform(np.log(1.5 if seed % 2 else 0.2), np.log(5), size))
    game = {"kind": "pricing", "goods": size, "price": {"start": start, "max": 100}, "cost": {"linear": cost}}
    buyers = {"model": "logit", "quality": quality.tolist(), "sensitivity": sensitivity, "market": 100.0}
    return {"game": game, "follower": buyers, "best": 100 * odds / sensitivity}


@dataclass(eq=False)
class _Operated(_Reporting):
    """The operator wants loads near a target and tariffs near a custom, and keeps 30% of the revenue."""

    target: Vector
    customary: Vector

    def report(self, price: Vector, action: Vector) -> Answer:
        strain = np.sum((action - self.target) ** 2 / self.target)
        protest = 0.2 * np.sum((price - self.customary) ** 2)
        return Answer(action, float(0.3 * price @ action - strain - protest))


@cache
def operator(seed: int, size: int = 20) -> Draw:
    """A general game: the payoff of a network's operator is no revenue less a cost."""
    rng = np.random.default_rng([seed, size])
    customary = rng.uniform(1.8, 3.0, size)
    users = load_model(mixed_logit(rng, customary / 2).file)
    operated = _Operated(users, users.best_response(customary) * rng.uniform(0.6, 1.3, size), customary)
    start = customary * np.exp(rng.normal(0, 0.2, size))
    found = minimize(
        lambda price: -operated.report(price, users.best_response(price)).payoff,
        customary,
        jac="3-point",
        method="L-BFGS-B",
        bounds=Bounds(0.3, 30),
        options={"ftol": 1e-15, "gtol": 1e-9},
    )
    game = {"kind": "general", "goods": size, "price": {"start": start, "min": 0.3, "max": 30}}
    return {"game": game, "follower": operated, "best": -float(found.fun)}
