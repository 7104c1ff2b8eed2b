"""Draws for the studies `claims-*.toml`."""

import math
from functools import cache

import numpy as np

from watchlearn.arena.score import Finished
from watchlearn.arrays import Vector
from watchlearn.follower import load_model, make_responder

from ..grids import real_network, tntp_folder
from ..markets.variants import Draw
from .games import CONTRACT, ONE_TASK, interior_target, market

_GAMES = {"contract": CONTRACT, "one task": ONE_TASK}
_LATER = 10  # answers that are drawn at the price found
_MISSED = {"missed": lambda run: run.scores["loss"] > run.scores["bound"]}


def example(seed: int, game: str = "contract", target: bool | float = False, noise: float | str = 0) -> Draw:
    """`target` is a number, or true for a seeded one. `noise` is a deviation, or another answer mode."""
    chosen = _GAMES[game]
    drawn = {"game": chosen.game_file, "follower": chosen.follower_file, "scores": _MISSED}
    if target:
        drawn["solve"] = {"target": interior_target(seed, chosen.game.size) if target is True else [target]}
    else:
        drawn["best"] = chosen.best
    if noise:
        drawn["serve"] = (
            {"answers": noise} if isinstance(noise, str) else {"answers": "gaussian", "sigma": noise}
        )
    return drawn


def against(
    seed: int, adversary: str, zeta: float, game: str = "contract", target: bool | float = False
) -> Draw:
    """The run's miss is a score that has the adversary's name.

    With a target it is the worst of her later answers at the price found, since the theorem bounds those.
    """
    drawn, mode = (
        example(seed, game, target),
        {"answers": "approximate", "adversary": adversary, "zeta": zeta},
    )

    def later(prices: list[Vector], price: Vector) -> float:
        """Other prices in between let an adversary with a memory answer afresh."""
        responder = make_responder(load_model(drawn["follower"]), seed=seed, **mode)
        prices = prices + [each for k in range(_LATER) for each in (price * (1 + 0.2 * (-1) ** k), price)]
        actions = [responder.answer(each, "arena", round).action for round, each in enumerate(prices, 1)]
        return max(math.dist(action, drawn["solve"]["target"]) for action in actions[1 - 2 * _LATER :: 2])

    @cache
    def miss(run: Finished) -> float:
        return later(run.posted, run.result.price) if target else run.scores["loss"]

    scores = {adversary: miss, "kept": lambda run: miss(run) <= run.scores["bound"]}
    return drawn | {"serve": mode, "scores": scores}


def buyers(seed: int, family: str, answers: str, size: int = 100) -> Draw:
    """ε is 1e-6, or under 10% noise 2% of the target's length."""
    (game, follower, target), noisy = market(family, seed, size), answers == "noisy"
    return _steered(game, follower, target, 0.02 * math.hypot(*target) if noisy else 1e-6, 0.1 * noisy)


def sioux_falls(seed: int, answers: str, link_times: bool = True) -> Draw:
    """Towards the flow with the least total time. ε is 0.1% of its length, or 1% under 2% noise."""
    roads, noisy = _sioux_falls(), answers == "noisy"
    epsilon = (1e-2 if noisy else 1e-3) * float(np.linalg.norm(roads.optimal_flow))
    return _steered(
        roads.game, roads.follower | {"link_times": link_times}, roads.optimal_flow, epsilon, 0.02 * noisy
    )


@cache
def _sioux_falls():
    return real_network(tntp_folder(), "SiouxFalls")


def _steered(game: Draw, follower: Draw, target: Vector, epsilon: float, noise: float) -> Draw:
    return {
        "game": game,
        "follower": follower,
        "solve": {"target": target, "epsilon": epsilon},
        "serve": {"answers": "gaussian", "sigma": noise, "relative": True} if noise else {},
        "scores": {"hit": lambda run: run.scores["loss"] <= epsilon},
    }
