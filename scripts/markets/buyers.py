"""Seeded buyers, each with closed forms that share no code with the follower or the leader."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from watchlearn.arrays import Vector

Map = Callable[[Vector], Vector]


@dataclass(frozen=True)
class Buyer:
    """A follower file, and one of two full-information views of it."""

    file: dict[str, Any]
    inverse: Map | None = None  # the price at which she buys a bundle
    marginal_revenue: Map | None = None  # the gradient of ⟨inverse(x), x⟩
    pull: Callable[[Vector, Vector], Vector] | None = None  # Jᵀw at a price, where there is no inverse


def ces(rng: np.random.Generator, cost: Vector, beta_range: tuple[float, float] = (0.5, 1.0)) -> Buyer:
    beta = rng.uniform(*beta_range)
    rho = rng.uniform(0.35, min(0.8, 0.85 / beta))
    weights = rng.uniform(0.7, 1.4, len(cost)) * cost / (rho * beta) ** 2
    weights /= weights.sum() ** (1 - 1 / beta)

    def inverse(x: Vector) -> Vector:
        return beta * rho * (weights @ x**rho) ** (beta - 1) * weights * x ** (rho - 1)

    file = {"model": "ces", "weights": weights.tolist(), "rho": rho, "beta": beta}
    return Buyer(file, inverse, lambda x: rho * beta * inverse(x))


def ces_complements(rng: np.random.Generator, cost: Vector) -> Buyer:
    return ces(rng, cost, (1.1, 1.6))


def cobb_douglas(rng: np.random.Generator, cost: Vector) -> Buyer:
    degree = rng.uniform(0.4, 0.7)
    exponents = rng.uniform(0.5, 1.5, len(cost))
    exponents *= degree / exponents.sum()
    scale = cost.sum() / degree**2

    def inverse(x: Vector) -> Vector:
        return scale * np.exp(exponents @ np.log(x)) * exponents / x

    file = {"model": "cobb-douglas", "exponents": exponents.tolist(), "scale": scale}
    return Buyer(file, inverse, lambda x: degree * inverse(x))


def quadratic(rng: np.random.Generator, cost: Vector) -> Buyer:
    """Substitutes, with random cross effects between all pairs."""
    size = len(cost)
    mixing = rng.normal(size=(size, size))
    matrix = np.diag(rng.uniform(0.6, 1.6, size)) + 0.3 * mixing @ mixing.T / size + 0.5 / size
    linear = cost + 2 * matrix @ rng.uniform(0.6, 1.4, size)
    file = {"model": "quadratic", "linear": linear.tolist(), "quadratic": matrix.tolist()}
    return Buyer(file, lambda x: linear - matrix @ x, lambda x: linear - 2 * matrix @ x)


def logit(rng: np.random.Generator, cost: Vector) -> Buyer:
    size, sensitivity = len(cost), rng.uniform(0.8, 2.0)
    quality = sensitivity * cost + rng.uniform(1.5, 3) + rng.normal(0, 0.6, size) - np.log(size)
    file = {"model": "logit", "quality": quality.tolist(), "sensitivity": sensitivity, "market": 2.0 * size}
    return Buyer(file, pull=_logit_pull(quality[None], np.array([sensitivity]), np.array([2.0 * size])))


def mixed_logit(rng: np.random.Generator, cost: Vector) -> Buyer:
    size, segments = len(cost), 6
    sensitivity = rng.uniform(0.8, 2.2, segments)
    quality = 1.5 * cost + 2 + rng.normal(0, 0.9, (segments, size)) - np.log(size)
    market = rng.uniform(0.2, 0.6, segments) * size
    file = {
        "model": "mixed-logit",
        "quality": quality.tolist(),
        "sensitivity": sensitivity.tolist(),
        "market": market.tolist(),
    }
    return Buyer(file, pull=_logit_pull(quality, sensitivity, market))


def population(rng: np.random.Generator, cost: Vector) -> Buyer:
    """A logit crowd beside two CES buyers of different elasticity."""
    crowd = logit(rng, cost)
    members = [ces(rng, cost, (1.0, 1.0)).file for _ in range(2)]

    def pull(price: Vector, worth: Vector) -> Vector:
        assert crowd.pull is not None
        total = crowd.pull(price, worth)
        for member in members:
            elasticity = 1 / (1 - member["rho"])
            bundle = (member["rho"] * np.array(member["weights"]) / price) ** elasticity
            total = total - elasticity * bundle / price * worth
        return total

    return Buyer({"model": "population", "members": [crowd.file, *members]}, pull=pull)


def _logit_pull(quality: Vector, sensitivity: Vector, market: Vector) -> Callable[[Vector, Vector], Vector]:
    def pull(price: Vector, worth: Vector) -> Vector:
        odds = np.exp(quality - sensitivity[:, None] * price)
        shares = odds / (1 + odds.sum(axis=1, keepdims=True))
        return -(market * sensitivity) @ (shares * (worth - (shares @ worth)[:, None]))

    return pull


FAMILIES: dict[str, Callable[[np.random.Generator, Vector], Buyer]] = {
    "ces": ces,
    "ces-complements": ces_complements,
    "cobb-douglas": cobb_douglas,
    "quadratic": quadratic,
    "logit": logit,
    "mixed-logit": mixed_logit,
    "population": population,
}
