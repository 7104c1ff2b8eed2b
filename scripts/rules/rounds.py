"""Rounds to a share left under rules, with exact answers and a known cost."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn import Answer
from watchlearn.leader.data.observe import observe
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver
from watchlearn.leader.run.result import Result

from ..benchmark.buyers import FAMILIES
from . import shops

_TOLERANCE = 1e-3  # by which a recommendation may exceed a capacity


@dataclass(frozen=True)
class Study:
    title: str
    draw: Callable[[str, int], shops.Shop]
    budget: int
    level: float


STUDIES = {
    "ladders": Study("ten ladders and a cap on the mean price", shops.ladders, 100, 1e-3),
    "capacities": Study("three shared capacities", shops.capacities, 100, 1e-2),
    "endings": Study("endings .49 and .99, moves of at most 25%", shops.endings, 150, 2e-2),
}


@dataclass(frozen=True)
class Outcome:
    rounds: float  # to the level, with no capacity exceeded; infinite where the run ends above it
    share_left: float
    result: Result


def run(study: Study, shop: shops.Shop, seed: int) -> Outcome:
    game = shop.game
    driver, gain = Driver(game, Settings(seed=seed), study.budget), shop.best - shop.profit(game.start)
    last_miss, share = 0, 1.0
    while prices := driver.ask(1):
        driver.tell(observe(game, prices[0], Answer(shop.demand(prices[0]))))
        best = driver.task.recommendation
        price = game.start if best is None else game.final_limits.nearest(best.price)
        share = (shop.best - shop.profit(price)) / gain
        if share > study.level or shop.excess(price) > _TOLERANCE:
            last_miss = driver.task.rounds
    return Outcome(np.inf if last_miss == driver.task.rounds else last_miss + 1, share, driver.result())


def table(names: Sequence[str], seeds: range, each: bool) -> Iterator[list[str]]:
    """The error of a cost is for each run's dearest rule, against SLSQP without that rule."""
    yield ["rules", "share left", "runs that reach it", "rounds: median", "most", "error of a rule's cost"]
    for study in (STUDIES[name] for name in names):
        rounds, errors = [], []
        for family, seed in ((family, seed) for family in FAMILIES for seed in seeds):
            shop = study.draw(family, seed)
            outcome = run(study, shop, seed)
            rounds.append(outcome.rounds)
            result, error = outcome.result, ""
            if result.binding and (cost := result.binding[0]["cost"]) is not None:
                errors.append(cost / max(shop.cost_of(result.binding[0]["rule"]), 1e-12) - 1)
                error = f"{errors[-1]:+.0%}"
            if each:
                ended = f"{result.status} at {result.rounds}, excess {shop.excess(result.price):.1g}"
                yield [
                    f"{family} {seed}",
                    f"{outcome.share_left:.1g}",
                    ended,
                    f"{outcome.rounds:g}",
                    "",
                    error,
                ]
        reached = f"{np.isfinite(rounds).sum()} of {len(rounds)}"
        error = f"{np.median(np.abs(errors)):.0%}" if errors else ""
        yield [study.title, f"{study.level:g}", reached, f"{np.median(rounds):g}", f"{max(rounds):g}", error]
