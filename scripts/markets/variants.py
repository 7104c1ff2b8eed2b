"""What a study can change in any market: what the leader knows, how the follower answers, and their past."""

from collections.abc import Callable
from functools import wraps
from itertools import count
from typing import Any, TypeAlias

import numpy as np

from watchlearn import Answer
from watchlearn.arrays import Vector
from watchlearn.follower import load_model, make_responder
from watchlearn.leader import load_game

Draw: TypeAlias = dict[str, Any]  # as a study's `draw` returns it

_MOVED = 0.02  # of the bundle's length: how far an adversary errs at the start
_PAST_ROUNDS = 52


def with_variants(draw: Callable[..., Draw]) -> Callable[..., Draw]:
    """Gives a draw these further arguments.

    hidden     the leader doesn't know her cost, and the follower reports the payoff
    general    the same, and the leader isn't told that the payoff is revenue less a cost
    answers    an answer mode, with `sigma` and `relative`
    adversary  one of those that ship, with a ζ that moves the bundle by 2% at the start
    past       a history of 52 rounds, in which each price varies about the start with this deviation
    habit      a follower with a memory is used to the start. If her memory "moves" the optimum, the arena
               finds that; otherwise it "keeps" it
    """

    @wraps(draw)
    def varied(
        seed: int,
        *arguments: Any,
        hidden: bool = False,
        general: bool = False,
        adversary: str = "",
        past: float = 0.0,
        habit: str = "",
        **keys: Any,
    ) -> Draw:
        mode = {key: keys.pop(key) for key in ("answers", "sigma", "relative") if key in keys}
        drawn = draw(seed, *arguments, **keys)
        if hidden or general:
            drawn = _hide_cost(drawn, general)
        if adversary:
            mode = {"answers": "approximate", "adversary": adversary, "zeta": _zeta(drawn, adversary)}
        if mode:
            drawn["serve"] = mode
        if past:
            drawn["history"] = _history(drawn, past, seed)
        if habit:
            drawn["follower"] = {**drawn["follower"], "memory": {"start": drawn["game"]["price"]["start"]}}
        if habit == "moves":
            del drawn["best"]
        return drawn

    return varied


def answering(drawn: Draw, seed: int = 0) -> Callable[[Vector], Answer]:
    """The follower of a draw as a function, round after round."""
    responder, rounds = (
        make_responder(load_model(drawn["follower"]), seed=seed, **drawn.get("serve", {})),
        count(),
    )
    return lambda price: responder.answer(price, "benchmark", next(rounds))


def _hide_cost(drawn: Draw, general: bool) -> Draw:
    game = {**drawn["game"], "kind": "general" if general else "pricing"}
    cost = game.pop("cost")
    return {**drawn, "game": game, "follower": {**drawn["follower"], "cost": cost}}


def _zeta(drawn: Draw, adversary: str) -> float:
    """`sticky` doesn't err in a first round, so she gets the ζ of `random`."""
    start, zeta = load_game(drawn["game"]).start, 1e-4
    bundle = load_model(drawn["follower"]).best_response(start)
    mode = {"answers": "approximate", "adversary": "random" if adversary == "sticky" else adversary}
    for _ in range(3):
        erred = answering({**drawn, "serve": {**mode, "zeta": zeta}})(start).action
        zeta *= float(_MOVED * np.linalg.norm(bundle) / np.linalg.norm(erred - bundle)) ** 2
    return zeta


def _history(drawn: Draw, spread: float, seed: int) -> list[tuple[Vector, Answer]]:
    game, rng = load_game(drawn["game"]), np.random.default_rng([seed, _PAST_ROUNDS])
    prices = game.limits.nearest(game.start * np.exp(spread * rng.normal(size=(_PAST_ROUNDS, game.size))))
    respond = answering(drawn, seed + 10**6)
    return [(price, respond(price)) for price in prices]
