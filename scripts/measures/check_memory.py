"""How often `check` finds memory that is there, and memory that isn't."""

import numpy as np

from watchlearn.follower import Faults, load_model, make_responder
from watchlearn.follower.faults import FaultyResponder
from watchlearn.leader import load_game
from watchlearn.leader.check.audit import explore
from watchlearn.leader.check.caller import Caller
from watchlearn.leader.check.explore import Explorer
from watchlearn.leader.check.region import SPREAD
from watchlearn.leader.data.observe import observe

FIRST_SEED = 2000  # the check was tuned on lower ones
GAME = {"kind": "pricing", "goods": 3, "price": {"start": 3}, "cost": {"linear": 1}}
BUYERS = {"model": "logit", "quality": [1.5, 2, 2.5], "market": 1000}
NOISE = {"answers": "gaussian", "sigma": 0.03, "relative": True}
MEMORIES = {  # by the kind that the check should name
    "passing": [
        {"adjust": 0.3},
        {"delay": 3},
        {"gradient_step": 60},
        {"reference": {"gain": 0.3, "loss": 0.7}},
        {"stockpile": {}},
        {"start": 3, "rival": {"pull": 0.7}},
        {"punish": {"strength": 1}},
    ],
    "shift": [{"shift": {"round": round, "worth": 0.85}} for round in (6, 45)],
    "drift": [{"drift": -0.003}],
}
FORGETFUL = {  # the game's context, the shop and the answers
    "3% noise": ([], {}, NOISE),
    "Poisson sales": ([], {}, {"answers": "poisson"}),
    "fresh buyers": ([], {}, {"answers": "fresh"}),
    "promotions, gaps and footfall": (
        ["promo"],
        {"promotions": 0.15, "stock_outs": 0.1, "missing": 0.05, "footfall": 0.05},
        {"answers": "poisson"},
    ),
    "exact, with 10% outliers": ([], {}, {"outliers": 0.1}),
}


class _Local(Caller):
    def __init__(self, game, responder):
        self.game, self.seen, self._responder = load_game(game), [], responder

    def play(self, price):
        self.seen.append(observe(self.game, price, self._responder.answer(price, "", 0)))
        return self.seen[-1]


def explored(file, game=GAME, seed=0, outliers=0.0, **mode) -> Explorer:
    """The check's rounds against a follower's file, without gRPC and the protocol's rules."""
    responder = make_responder(load_model(file), seed=seed, **mode)
    caller = _Local(game, FaultyResponder(responder, Faults(outliers=outliers), seed))
    return explore(caller, SPREAD, np.random.default_rng(seed))[0]


def table():
    def found(runs, file, game=GAME, **mode):
        memories = (explored(file, game, FIRST_SEED + run, **mode).memory for run in range(runs))
        return [memory and memory.kind for memory in memories]

    yield ["follower", "runs", "memory found", "of the right kind"]
    for name, runs, mode in (
        ("ten kinds of memory, shift and drift", 1, {}),
        ("the same, 3% noise", 10, NOISE),
    ):
        pairs = [
            (told, kind)
            for kind, memories in MEMORIES.items()
            for memory in memories
            for told in found(runs, BUYERS | {"memory": memory}, **mode)
        ]
        counts = len(pairs), sum(bool(told) for told, _ in pairs), sum(told == kind for told, kind in pairs)
        yield [name, *map(str, counts)]
    for name, (context, shop, mode) in FORGETFUL.items():
        told = found(50, BUYERS | {"shop": shop}, GAME | {"context": context}, **mode)
        yield [f"no memory: {name}", str(len(told)), str(sum(map(bool, told))), ""]
