"""Shops whose buyers remember: the project's own followers, whose memory is not of the model's form."""

from collections.abc import Callable
from typing import Any

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.follower.answers import make_responder
from watchlearn.follower.file import load_model

from .made_up import YEAR
from .shop import Shop

NOISE = 0.03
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


def remembering(kind: str, seed: int) -> Shop:
    """Three to six goods, whose demand is by turns a straight line, a power and a logit."""
    rng = np.random.default_rng([seed, 19])
    size = int(rng.integers(3, 7))
    cost = rng.uniform(1, 2, size)
    file, best = (_line, _power, _logit)[seed % 3](rng, cost * rng.uniform(1.8, 3.5, size), cost)
    start = np.round(best * np.exp(rng.choice([-0.25, -0.15, 0.12]) + 0.08 * rng.normal(size=size)), 2)
    model = load_model(file | {"memory": MEMORIES[kind](rng) | {"start": start.tolist()}})
    responder = make_responder(model, "gaussian", sigma=NOISE, relative=True, seed=seed)
    lasting = model.lasting(YEAR).best_response

    def mean_sales(price: Vector) -> tuple[Vector, Matrix]:
        slopes = [(lasting(price + step) - lasting(price - step)) / 2e-6 for step in 1e-6 * np.eye(size)]
        return lasting(price), np.transpose(slopes)[None]

    limits = {"start": start, "min": 0.4 * start, "max": 2.5 * start}
    return Shop(
        {"kind": "pricing", "goods": size, "price": limits, "cost": {"linear": cost}},
        lambda price, week: {"action": responder.answer(price, "shop", week + 1).action},
        mean_sales,
        np.zeros((0, size)),
    )


# Each gives a follower's file and her best prices, which are about those asked for.


def _line(rng: np.random.Generator, best: Vector, cost: Vector) -> tuple[dict[str, Any], Vector]:
    root, size = np.sqrt(rng.uniform(20, 60, len(best))), len(best)
    slopes = np.outer(root, root) * (np.eye(size) - 0.3 * (1 - np.eye(size)) / (size - 1))
    margin = np.mean(best - cost) * rng.uniform(0.85, 1.15, size)
    file = {
        "model": "linear",
        "intercept": (slopes @ (cost + 2 * margin)).tolist(),
        "slopes": (-slopes).tolist(),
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
