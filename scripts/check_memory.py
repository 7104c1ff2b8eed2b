"""How often `check` finds memory that is there, and memory that isn't: `python -m scripts.check_memory`."""

import argparse
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.follower import Faults, load_model, make_responder
from watchlearn.follower.faults import FaultyResponder
from watchlearn.leader import load_game
from watchlearn.leader.check.audit import explore
from watchlearn.leader.check.caller import Caller
from watchlearn.leader.check.explore import Explorer
from watchlearn.leader.check.region import SPREAD
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.data.observe import observe

GAME = {"kind": "pricing", "goods": 3, "price": {"start": 3}, "cost": {"linear": 1}}
BUYERS = {"model": "logit", "quality": [1.5, 2, 2.5], "market": 1000}
NOISE = {"answers": "gaussian", "sigma": 0.03, "relative": True}
MEMORIES: dict[str, Any] = {
    "adjusts 30% a round": {"adjust": 0.3},
    "answers 3 rounds late": {"delay": 3},
    "gradient steps": {"gradient_step": 60},
    "reference prices": {"reference": {"gain": 0.3, "loss": 0.7}},
    "stockpiling": {"stockpile": {}},
    "a rival": {"start": 3, "rival": {"pull": 0.7}},
    "punishes a rise": {"punish": {"strength": 1}},
    "a shift in round 6": {"shift": {"round": 6, "worth": 0.85}},
    "a shift in round 45": {"shift": {"round": 45, "worth": 0.85}},
    "a drift": {"drift": -0.003},
}
# The game's context, the shop, the answer mode and the share of outliers.
FORGETFUL: dict[str, tuple[list[str], Any, Any, float]] = {
    "3% noise": ([], {}, NOISE, 0),
    "Poisson sales": ([], {}, {"answers": "poisson"}, 0),
    "fresh buyers": ([], {}, {"answers": "fresh"}, 0),
    "promotions, gaps, footfall": (
        ["promo"],
        {"promotions": 0.15, "stock_outs": 0.1, "missing": 0.05, "footfall": 0.05},
        {"answers": "poisson"},
        0,
    ),
    "exact, 10% outliers": ([], {}, {}, 0.1),
}


class _Local(Caller):
    def __init__(self, game: Mapping[str, Any], respond: Callable[[Vector], Answer]) -> None:
        self.game, self.seen, self._respond = load_game(game), [], respond

    def play(self, price: Vector) -> Observation:
        self.seen.append(observe(self.game, price, self._respond(price)))
        return self.seen[-1]


def explored(game: Mapping[str, Any], respond: Callable[[Vector], Answer], seed: int) -> tuple[Explorer, int]:
    """The check's rounds without gRPC and the protocol's rules, and how many they were."""
    caller = _Local(game, respond)
    return explore(caller, SPREAD, np.random.default_rng(seed))[0], len(caller.seen)


def row(
    name: str, seeds: range, game: Any, file: Any, mode: Mapping[str, Any], outliers: float = 0.0
) -> None:
    found, rounds = [], []
    for seed in seeds:
        follower = FaultyResponder(
            make_responder(load_model(file), seed=seed, **mode), Faults(outliers=outliers), seed
        )
        explorer, count = explored(game, lambda price, f=follower: f.answer(price, "", 0), seed)  # type: ignore[misc]
        found.append(explorer.memory)
        rounds.append(count)
    kinds = Counter(memory.kind if memory else "none" for memory in found)
    settles = [memory.settles for memory in found if memory and memory.settles]
    spread = "{:g} ({:g} to {:g})".format(*np.percentile(settles, [50, 0, 100])) if settles else ""
    print(f"| {name} | {dict(kinds)} | {spread} | {np.median(rounds):g} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=2000)
    parser.add_argument("--seeds", type=int, default=10, help="five times as many are run without memory")
    args = parser.parse_args()
    first, count = args.first_seed, args.seeds
    print("| follower | found | rounds to settle | rounds |")
    for name, memory in MEMORIES.items():
        row(f"{name}, exact", range(first, first + 1), GAME, {**BUYERS, "memory": memory}, {})
        row(f"{name}, 3% noise", range(first, first + count), GAME, {**BUYERS, "memory": memory}, NOISE)
    for name, (context, shop, mode, outliers) in FORGETFUL.items():
        game, file = {**GAME, "context": context}, {**BUYERS, "shop": shop}
        row(name, range(first, first + 5 * count), game, file, mode, outliers)


if __name__ == "__main__":
    main()
