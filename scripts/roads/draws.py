"""Road networks and their drivers, as studies draw them. The real networks need WATCHLEARN_TNTP."""

import itertools
import tomllib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from scripts import grids
from scripts.grids import RoadCase
from watchlearn.answer import Answer
from watchlearn.arena.score import Finished
from watchlearn.arrays import Vector
from watchlearn.leader import demos, solve

FAR = 0.05  # a share left at which `converged` is wrong
_JAM = 0.1  # of the untolled total: more than a real trial should cost
_LEAST_GAIN = 1e-3  # of the total; a small network on which tolls can save less is drawn again
_CORDONS = {"centre": {10, 16, 17}, "south": {14, 15, 22, 23}, "north-east": {6, 8}}  # of Sioux Falls
_MADE: dict[str, Callable[[int], RoadCase]] = {
    "grid 3×3": partial(grids.grid, 3),
    "grid 4×4": partial(grids.grid, 4),
    "polynomial 4×4": partial(grids.grid, 4, polynomial=True),
    "few trips": lambda seed: grids.grid(3, seed, pairs=(6, 10, 14)[seed % 3]),
    "two roads": lambda _: grids.bridge_and_ring(),
}
_DRIVERS: dict[str, Callable[[RoadCase], RoadCase]] = {
    "alike": lambda case: case,
    "classes": grids.with_classes,
    "undeclared classes": partial(grids.with_classes, declared=False),
    "elastic": grids.with_elastic_demand,
    "undeclared elastic": partial(grids.with_elastic_demand, declared=False),
    "logit": lambda case: case.plus({}, {"route_scale": 2.0}),
}
SCORES: dict[str, Callable[[Finished], object]] = {
    "near": lambda run: run.scores["share_left"] <= FAR,
    "false_converged": lambda run: run.scores["converged"] and run.scores["share_left"] > FAR,
    "harmful": lambda run: run.scores["lift"] < -1e-6,
    "rise": lambda run: max(-run.scores["least_lift"], 0.0),  # of the total, in the worst round
    "jam": lambda run: run.scores["least_lift"] < -_JAM,
}


def roads(
    seed: int,
    network: str = "SiouxFalls",
    drivers: str = "alike",
    trips: bool = True,
    limit: str = "",
    counted: float = 1.0,
    adversary: str = "",
    past: int = 0,
) -> dict[str, Any]:
    """`counted` is the share of the links with a count, and `past` the rounds of an earlier run."""
    case = _DRIVERS[drivers](_MADE[network](seed) if network in _MADE else _real(network))
    drawn: dict[str, Any] = {"scores": SCORES}
    if limit == "step" or (drivers in ("classes", "undeclared classes", "logit") and not limit):
        drawn["best"] = lambda: -case.optimum  # no toll can beat it, and a search would fall short of some
    if adversary:
        zeta = 0.01 * (case.untolled - case.optimum)
        drawn["serve"] = {"answers": "approximate", "adversary": adversary, "zeta": zeta}
    if past:
        drawn["history"] = case_history(case, past, seed + 1000)
    game = _limited(case if trips else case.without_trips(), limit)
    follower = case.follower | {"gap": 1e-10}
    if counted < 1:
        order = np.random.default_rng(seed).permutation(case.model().size) + 1
        follower |= {"counted": order[: int(counted * len(order))].tolist(), "total": False}
        drawn["scores"] = SCORES | {"claimed": _claimed, "flow_error": partial(_flow_error, case)}
    return drawn | {"game": game, "follower": follower}


def case_history(case: RoadCase, rounds: int, seed: int) -> list[tuple[Vector, Answer]]:
    """What an earlier run posted and saw."""
    drivers, seen = case.model(), []

    def answer(toll: Vector) -> Answer:
        seen.append((toll, drivers.report(toll, drivers.best_response(toll))))
        return seen[-1][1]

    solve(case.game, answer, max_rounds=rounds, seed=seed)
    return seen


@cache
def _real(name: str) -> RoadCase:
    return grids.real_network(grids.tntp_folder(), name)


def _limited(case: RoadCase, limit: str) -> dict[str, Any]:
    """The game with cordons, with a subset of tollable links, or with this key of `[price]`."""
    if not limit:
        return case.game
    if limit == "cordons":
        return case.game | {"charge": [grids.cordon(case, *each) for each in _CORDONS.items()]}
    marginal = case.model().latency.externality(case.optimal_flow)
    if limit == "subset":
        return case.plus({"tollable": (np.argsort(-marginal)[: len(marginal) // 4] + 1).tolist()}, {}).game
    share = {"max": 0.5, "step": 0.1, "max_move": 0.5}[limit]
    return case.game | {"price": {limit: float(f"{share * marginal.mean():.1g}")}}


def _claimed(run: Finished) -> float | None:
    return run.scores["gain"] / run.scores["true_gain"] if run.scores["true_gain"] else None


def _flow_error(case: RoadCase, run: Finished) -> float:
    flow = case.model().best_response(run.result.price)
    assert run.result.action is not None
    return float(np.linalg.norm(run.result.action - flow) / np.linalg.norm(flow))


def small(seed: int, link_times: bool | None = None, trips: bool | None = None) -> dict[str, Any]:
    """2 to 12 links. On odd seeds, up to three of them may be tolled. The seed decides what is left open."""
    usual = list(itertools.product((True, False), repeat=2))[seed // 2 % 4]
    case = _small_network(seed)
    case = case.plus({}, {"link_times": usual[0] if link_times is None else link_times, "gap": 1e-10})
    known = case if (usual[1] if trips is None else trips) else case.without_trips()
    return {"game": known.game, "follower": case.follower, "scores": SCORES}


@cache
def _small_network(seed: int) -> RoadCase:
    rng = np.random.default_rng(seed)
    while True:
        case = grids.small_network(rng)
        links, enough = len(case.optimal_flow), (1 - _LEAST_GAIN) * case.untolled
        if case.optimum >= enough:
            continue
        if seed % 2 == 0:
            return case
        tollable = rng.choice(links, rng.integers(1, min(links - 1, 3) + 1), replace=False)
        highest = 2 * case.model().latency.time(case.optimal_flow).max()
        tolls = highest * rng.random((60 * len(tollable), len(tollable))) ** 3 @ np.eye(links)[tollable]
        if any(case.total_time(toll) < enough for toll in tolls):
            return case.plus({"tollable": (tollable + 1).tolist()}, {})


def slow_town(seed: int) -> dict[str, Any]:
    """The demo's town with other roads, whose drivers close 15% to 70% of the way in a round."""
    rng, folder = np.random.default_rng([seed, 77]), Path(demos.__path__[0])
    game, follower = (
        tomllib.loads((folder / f"{name}.toml").read_text("utf-8"))
        for name in ("tolling", "tolling_follower")
    )
    for link in follower["links"]:
        wider, longer, power = np.exp(rng.uniform(np.log([0.4, 0.5, 1]), np.log([2, 2, 6])))
        link |= {
            "capacity": wider * link["capacity"],
            "free_time": longer * link["free_time"],
            "power": power,
        }
    follower["memory"] = {"adjust": rng.uniform(0.15, 0.7)}
    return {"game": game, "follower": follower, "scores": {"harmful": SCORES["harmful"]}}
