"""Choose the analysts' habits, one set for all shops: python -m scripts.shops.tune_analysts

A coordinate search on stores and seeds that the study does not report. A year's regret is what its
recommendation leaves plus what its rounds leave; the search lowers the mean over scenarios of the median.
"""

from collections.abc import Callable
from functools import cache
from inspect import signature

import numpy as np

from watchlearn.leader.methods.peers import find_peer

from .analysts import regression, thompson
from .replay import ROUNDS, replay
from .shop import Shop, Year

STORES = range(2, 83, 12)  # none is among `reported_stores`
CHAIN = range(1, 83, 2)  # nor of these
CHAIN_ROUNDS, FIRST_SEED = 13, 1000
LEAST_UNIT = 0.05  # regret is a share of the possible gain, or of 5% of profit where less is possible
LADDERS = {
    "trust": (0.2, 0.35, 0.5, 0.7, 1.0),
    "reach": (0.05, 0.1, 0.15, 0.2, 0.3, 0.4),
    "move": (0.01, 0.02, 0.04, 0.08, 0.16),
    "ridge": (0.12, 0.25, 0.5, 1.0, 2.0),
    "spread": (0.12, 0.25, 0.5, 1.0, 2.0),
}
EXPLORE = {regression: (0.01, 0.02, 0.04, 0.06, 0.08, 0.12), thompson: (0.25, 0.5, 1.0, 1.5, 2.0)}

Scenario = tuple[list[Shop], int]


def scenarios() -> list[Scenario]:
    def alone(off: float | None, history: bool = True) -> Scenario:
        return [replay([store], off, FIRST_SEED + store, history) for store in STORES], ROUNDS

    def chain(off: float | None, seeds: int) -> Scenario:
        return [replay(CHAIN, off, FIRST_SEED + seed) for seed in range(seeds)], CHAIN_ROUNDS

    return [alone(None), alone(None, False), alone(0.15), alone(0.05), chain(None, 1), chain(0.15, 2)]


def regret(year: Year) -> float:
    return (2 * year.possible - year.gain - year.earned) / max(year.possible, LEAST_UNIT)


def tune(analyst: Callable[..., Year], among: list[Scenario]) -> dict[str, float]:
    """From the defaults, step to a neighbouring value of one habit for as long as that helps."""

    @cache
    def score(**habits: float) -> float:
        medians = [
            np.median(
                [regret(analyst(shop, rounds, FIRST_SEED + i, **habits)) for i, shop in enumerate(shops)]
            )
            for shops, rounds in among
        ]
        print(analyst.__name__, habits, np.round(medians, 2), f"{np.mean(medians):.3f}", flush=True)
        return float(np.mean(medians))

    _, *parameters = signature(find_peer(analyst.__name__)).parameters.values()
    habits, before = {parameter.name: parameter.default for parameter in parameters}, None
    while habits != before:
        before = habits
        for name, ladder in (LADDERS | {"explore": EXPLORE[analyst]}).items():
            at = ladder.index(habits[name])
            near = ladder[max(at - 1, 0) : at + 2]
            habits = min((habits | {name: value} for value in near), key=lambda moved: score(**moved))
    return habits


if __name__ == "__main__":
    shops = scenarios()
    for analyst in (regression, thompson):
        print("chosen:", tune(analyst, shops))
