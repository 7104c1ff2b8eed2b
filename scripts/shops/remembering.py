"""Shops whose buyers remember: the project's own followers, whose memory is not of the model's form."""

from collections.abc import Callable
from typing import Any

import numpy as np

from watchlearn.arrays import Vector

MEMORIES: dict[str, Callable[[np.random.Generator], dict[str, Any]]] = {
    "slow": lambda rng: {"adjust": rng.uniform(0.2, 0.5)},
    "delayed": lambda rng: {"delay": int(rng.integers(1, 4))},
    "stockpiling": lambda rng: {"stockpile": {"response": rng.uniform(1, 3)}},
    "a rival": lambda rng: {
        "rival": {"pull": 0.5, "follows": rng.uniform(0.4, 0.8), "speed": rng.uniform(0.4, 1)}
    },
    "reference prices": lambda rng: {"reference": {"gain": 0.7, "loss": 1.4, "keep": rng.uniform(0.6, 0.85)}},
    "a shift of tastes": lambda rng: {
        "shift": {"round": int(rng.integers(5, 13)), "worth": rng.choice([0.75, 1.3])}
    },
    "punishing rises": lambda _: {"punish": {"strength": 2}},
    "withholding at first": lambda _: {"withhold": {"rounds": 10, "share": 0.3}},
}


def draw(seed: int, buyers: str) -> dict[str, Any]:
    """Three to six goods, whose demand is by turns a straight line, a power and a logit."""
    rng = np.random.default_rng([seed, 19])
    size = int(rng.integers(3, 7))
    cost = rng.uniform(1, 2, size)
    file, best = (_line, _power, _logit)[seed % 3](rng, cost * rng.uniform(1.8, 3.5, size), cost)
    start = np.round(best * np.exp(rng.choice([-0.25, -0.15, 0.12]) + 0.08 * rng.normal(size=size)), 2)
    limits = {"start": start, "min": 0.4 * start, "max": 2.5 * start}
    return {
        "game": {"kind": "pricing", "goods": size, "price": limits, "cost": {"linear": cost}},
        "follower": file | {"memory": MEMORIES[buyers](rng) | {"start": start.tolist()}},
        "serve": {"answers": "gaussian", "sigma": 0.03, "relative": True},
    }


# Each gives a follower's file and her best prices, which are about those asked for.


def _line(rng: np.random.Generator, best: Vector, cost: Vector) -> tuple[dict[str, Any], Vector]:
    root, size = np.sqrt(rng.uniform(20, 60, len(best))), len(best)
    slopes = np.outer(root, root) * (np.eye(size) - 0.3 * (1 - np.eye(size)) / (size - 1))
    margin = np.mean(best - cost) * rng.uniform(0.85, 1.15, size)
    # With a utility, a good that is priced out drives no further sales to the others, so profit has one peak.
    file = {
        "model": "quadratic",
        "linear": (cost + 2 * margin).tolist(),
        "quadratic": np.linalg.inv(slopes).tolist(),
    }
    return file, cost + margin


def _power(rng: np.random.Generator, best: Vector, cost: Vector) -> tuple[dict[str, Any], Vector]:
    own = best / (cost - best)
    scale = rng.uniform(50, 150, len(best)) / best**own
    return {"model": "log-linear", "scale": scale.tolist(), "elasticities": own.tolist()}, best


def _logit(rng: np.random.Generator, best: Vector, cost: Vector) -> tuple[dict[str, Any], Vector]:
    margin, odds = float(np.mean(best - cost)), rng.uniform(0.5, 1.5, len(best)) * 0.6 / len(best)
    sensitivity = float(1 + odds.sum()) / margin
    quality = np.log(odds) + sensitivity * (cost + margin)
    return {
        "model": "logit",
        "quality": quality.tolist(),
        "sensitivity": sensitivity,
        "market": 1000,
    }, cost + margin
