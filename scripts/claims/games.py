"""The paper's games and some seeded buyers, each with a truth that no method's run has a part in."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize

from watchlearn import Answer
from watchlearn.arrays import Vector
from watchlearn.follower import Model, load_model
from watchlearn.leader import Game, load_game
from watchlearn.leader.data.observe import observe

EXAMPLES = Path(__file__).parents[2] / "examples" / "paper"


@dataclass(eq=False)
class Example:
    game_path: Path
    follower_path: Path
    best: float  # the highest payoff

    @classmethod
    def read(cls, game: str, follower: str, best: float) -> "Example":
        """A game file of examples/paper/ and a follower file for it."""
        return cls(EXAMPLES / f"{game}.toml", EXAMPLES / f"{follower}_follower.toml", best)

    @property
    def game_file(self) -> dict[str, Any]:
        return _read(self.game_path)

    @property
    def follower_file(self) -> dict[str, Any]:
        return _read(self.follower_path)

    @cached_property
    def game(self) -> Game:
        return load_game(self.game_path)

    @cached_property
    def model(self) -> Model:
        return load_model(self.follower_path)

    def answer(self, price: Vector) -> Answer:
        return self.model.report(price, self.model.best_response(price))

    def truth(self, price: Vector) -> float:
        return observe(self.game, price, self.answer(price)).payoff

    def loss(self, price: Vector) -> float:
        return self.best - self.truth(price)

    def error(self, price: Vector, target: Vector) -> float:
        return float(np.linalg.norm(self.model.best_response(price) - target))


def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


def _general_optimum() -> float:
    """Profit is (a − c)·x − xᵀ(Q + q/2)x in the bundle, and its peak is inside the polytope."""
    file = _read(EXAMPLES / "general_follower.toml")
    margin = np.subtract(file["linear"], file["cost"]["linear"])
    curvature = np.array(file["quadratic"]) + file["cost"]["quadratic"] / 2 * np.eye(3)
    return float(margin @ np.linalg.solve(curvature, margin)) / 4


def _system_optimum(name: str, *trips: list[list[int]]) -> float:
    """Minus the least total time, by SLSQP over route flows. Each trip is a list of routes, of links."""
    file = _read(EXAMPLES / f"{name}_follower.toml")
    curves = [np.polynomial.Polynomial(link["polynomial"]) for link in file["links"]]
    uses = np.array([np.isin(range(len(curves)), route) for routes in trips for route in routes], dtype=float)
    serves = np.repeat(np.eye(len(trips)), [len(routes) for routes in trips], axis=1)
    volumes = [trip["volume"] for trip in file["trips"]]
    found = minimize(
        lambda y: sum(flow * curve(flow) for curve, flow in zip(curves, y @ uses, strict=True)),
        np.full(len(uses), 0.25),
        method="SLSQP",
        bounds=[(0, None)] * len(uses),
        constraints={"type": "eq", "fun": lambda y: serves @ y - volumes},
        tol=1e-14,
    )
    return -float(found.fun)


EXAMPLE_1 = Example.read("example1", "example1", 1 / 16)
CES = Example.read("ces", "ces", 13 / 48)  # Σ weight² / (16·cost)
CONTRACT = Example.read("contract", "contract", 5 / 14)  # ‖value‖² / (4·0.7)
ONE_TASK = Example.read("one_task", "one_task", 1 / 4)
GENERAL = Example.read("general", "general", _general_optimum())
APPENDIX_A = Example.read("appendix_a", "appendix_a", -0.7)
SLOPED = Example.read(
    "appendix_a", "sloped", _system_optimum("sloped", [[0, 2], [1, 3], [0, 4, 3], [0, 5, 3]])
)
SLOPED_FLOW = np.array([0.6, 0.4, 0.3, 0.7, 0.1, 0.2])  # one that tolls can induce there
TWO_COMMODITIES = Example.read(
    "two_commodities",
    "two_commodities",
    _system_optimum("two_commodities", [[0], [2, 4, 5]], [[1], [3, 4, 6]]),
)


def interior_target(seed: int, size: int = 2) -> Vector:
    return np.random.default_rng([seed, size]).uniform(0.2, 0.8, size)


def quadratic_buyer(seed: int, size: int) -> tuple[Game, Callable[[Vector], Vector]]:
    """v = Σ a·x − q·x²/2 on the unit box, which meets the assumptions of every inducing theorem."""
    rng = np.random.default_rng([seed, size, 1])
    curvature = rng.uniform(1, 3, size)
    slope = curvature + rng.uniform(0, 0.5, size)
    constants = {"lambda": float(np.linalg.norm(slope)), "sigma": float(curvature.min())}
    game = {"kind": "pricing", "goods": size, "price": {"start": 1.0}, "action": {"max": 1.0}}
    return load_game({**game, "constants": constants}), lambda p: ((slope - p) / curvature).clip(0, 1)


FAMILIES = ("CES, β = 0.8", "CES, β = 1.4", "Cobb-Douglas", "quadratic", "logit", "mixed logit")


def market(family: str, seed: int, size: int) -> tuple[dict[str, Any], dict[str, Any], Vector]:
    """A game, a buyer of one of the `FAMILIES`, and an interior bundle that some price induces."""
    rng = np.random.default_rng([seed, size, 2])
    weights, price = rng.uniform(0.5, 2, size), rng.uniform(1, 3, size)
    mixing = rng.standard_normal((size, size))
    curvature = mixing @ mixing.T / size + np.diag(weights)
    keys: dict[str, Any] = {
        "CES, β = 0.8": {"model": "ces", "weights": weights, "rho": 0.5, "beta": 0.8},
        "CES, β = 1.4": {"model": "ces", "weights": weights / 3, "rho": 0.5, "beta": 1.4},
        "Cobb-Douglas": {"model": "cobb-douglas", "exponents": 0.7 * weights / weights.sum(), "scale": size},
        "quadratic": {
            "model": "quadratic",
            "quadratic": curvature,
            "linear": price + curvature @ interior_target(seed, size),
        },
        "logit": {"model": "logit", "quality": weights, "market": size},
        "mixed logit": {
            "model": "mixed-logit",
            "quality": rng.uniform(0, 2, (4, size)),
            "sensitivity": [0.5, 1, 1.5, 2],
            "market": size / 4,
        },
    }[family]
    follower = {key: np.asarray(value).tolist() for key, value in keys.items()}
    game = {"kind": "pricing", "goods": size, "price": {"start": 1.5}}
    return game, follower, load_model(follower).best_response(price)


def two_way_street() -> tuple[Game, dict[str, object]]:
    """From s to t by way of a or b, with a street between them in each direction: the last two links."""
    links = [{"from": a, "to": b} for a, b in ("sa", "sb", "at", "bt", "ab", "ba")]
    trips = [{"from": "s", "to": "t", "volume": 1}]
    curves = [link | {"polynomial": [0.1, 0.5]} for link in links]
    game = load_game({"kind": "tolling", "network": {"links": links, "trips": trips}})
    return game, {"model": "routing", "links": curves, "trips": trips}
