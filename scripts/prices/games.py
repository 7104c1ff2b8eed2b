"""The games behind the figures of docs/methods.md, each with its budget and the share left to reach."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..benchmark import markets
from ..benchmark.buyers import FAMILIES
from ..benchmark.case import Case
from ..benchmark.markets import Maker
from . import hard


@dataclass(frozen=True)
class Row:
    name: str
    makers: list[Maker]
    budget: int
    level: float
    seeds: int = 5  # for each maker


def each_family(make: Callable[[str, int], Case]) -> list[Maker]:
    return [partial(make, family) for family in FAMILIES]


def known(size: int) -> list[Maker]:
    return each_family(lambda family, seed: markets.pricing(family, size, seed))


def hidden(size: int, cross: str, kind: str = "pricing") -> list[Maker]:
    return each_family(
        lambda family, seed: markets.hide_cost(markets.pricing(family, size, seed, cross), kind)
    )


def changed(makers: list[Maker], change: Callable[[Case], Case]) -> list[Maker]:
    return [lambda seed, make=make: change(make(seed)) for make in makers]


def in_cents(case: Case) -> Case:
    return markets.with_prices(case, step=0.01, start=np.round(case.game.start, 2))


def _inverse(make: Callable[..., Case], **options: object) -> list[Maker]:
    return [partial(make, family=family, **options) for family in ("ces", "quadratic")]


EXACT = [
    *(Row(f"cost known, {size:,} goods", known(size), 100, 1e-4, 3) for size in (5, 20, 100, 1000)),
    Row("contract, 20 tasks", [partial(markets.contract, 20)], 100, 1e-4),
    *(
        Row(f"payoff only, {size} goods, {words}", hidden(size, cross), 5 * size + 40, 1e-4, seeds)
        for size, seeds in ((20, 3), (200, 1))
        for cross, words in (("shared", "3 shared resources"), ("dense", "all cross terms"))
    ),
    Row("general game, 20 goods", hidden(20, "shared", "general"), 140, 1e-4, 2),
]

AWKWARD = [
    Row("half don't sell at the start", [markets.unsold], 150, 1e-3),
    Row("half at their cap at the start", _inverse(markets.capped), 150, 1e-3),
    Row("half at their cap in the optimum too", _inverse(markets.capped, binding=True), 150, 1e-3),
    Row("a hidden polytope binds", _inverse(markets.hemmed), 400, 1e-3),
    Row("units differ by 10,000", [markets.mixed_units], 150, 1e-3),
    Row("asymmetric, linear", [partial(markets.asymmetric, model="linear")], 400, 1e-3),
    Row("asymmetric, with several peaks", [markets.asymmetric], 400, 1e-3),
    Row("a buyer with a budget", [partial(markets.budgeted, share=s) for s in (0.7, 1.2)], 400, 1e-3),
    Row("optimum on limits, a quarter fixed", each_family(lambda f, s: markets.limited(s, f)), 150, 1e-3, 2),
    Row("steps of 0.01", changed(known(20), in_cents), 150, 1e-2, 2),
    Row("moves of at most 0.1", changed(known(20), partial(markets.with_prices, max_move=0.1)), 150, 1e-3, 2),
]

HARD = [
    Row("steep logit demand, far start", [hard.far_start], 100, 1e-4, 40),
    Row(
        "payoff only, the cost a soft maximum of 5 loads",
        [partial(hard.peak_load, family) for family in ("ces", "cobb-douglas", "quadratic", "logit")],
        400,
        1e-4,
        2,
    ),
]


def _against(adversary: str) -> list[Maker]:
    return changed(known(10), partial(markets.adversarial, adversary=adversary))


ERRING = [
    Row("`worst` (for one round's payoff only)", _against("worst"), 500, 1e-2, 2),
    Row("`bias`", _against("bias"), 500, 1e-2, 2),
    Row("`adaptive`", _against("adaptive"), 500, 1e-2, 2),
    Row("`sticky`", _against("sticky"), 500, 1e-2, 2),
    Row("2% outliers", changed(known(10), partial(replace, outliers=0.02)), 300, 1e-2, 3),
]


def _remembering(case: Case, **memory: object) -> Case:
    """She is used to the start. A rival or new tastes move the optimum, which the arena then finds."""
    follower = {**case.follower_file, "memory": {**memory, "start": case.game.start}}
    return replace(
        case, follower_file=follower, best=np.nan if {"rival", "shift", "drift"} & set(memory) else case.best
    )


_MEMORIES = {
    "adjusts 30% a round": {"adjust": 0.3},
    "answers 3 rounds late": {"delay": 3},
    "stockpiles": {"stockpile": {"cover": 2}},
    "a rival replies": {"rival": {"pull": 0.6, "follows": 0.5, "speed": 0.5}},
    "reference prices, with losses felt twice": {"reference": {"gain": 0.75, "loss": 1.5, "keep": 0.85}},
    "tastes shift in round 6": {"shift": {"round": 6, "worth": 0.75}},
    "tastes drift by 0.1% a round": {"drift": -0.001},
    "punishes a rise": {"punish": {"strength": 2, "keep": 0.5}},
    "withholds for 10 rounds": {"withhold": {"rounds": 10, "share": 0.3}},
}
REMEMBERING = [
    Row(
        name,
        changed([*known(5), partial(markets.contract, 5)], partial(_remembering, **memory)),
        200,
        2e-2,
        2,
    )
    for name, memory in _MEMORIES.items()
]
