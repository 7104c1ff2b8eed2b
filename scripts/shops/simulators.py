"""The noisy and biased simulators, for which trials are free."""

from functools import partial

from ..benchmark import markets
from ..benchmark.case import Case
from ..prices.games import Row, changed, each_family, hidden, known


def noisy_contract(size: int, seed: int) -> Case:
    return markets.answering(markets.contract(size, seed), "gaussian", sigma=1.0)


def poisson(family: str, seed: int) -> Case:
    return markets.answering(markets.busy(family, seed), "poisson")


def fresh_buyer(seed: int) -> Case:
    return markets.answering(markets.pricing("mixed-logit", 10, seed), "fresh")


def against(adversary: str) -> Row:
    makers = changed(known(10), partial(markets.adversarial, adversary=adversary))
    return Row(f"`{adversary}` adversary", makers, 500, 1e-2, 2)


ROWS = [
    *map(against, ("adaptive", "sticky", "random")),
    Row("Poisson sales near 200", each_family(poisson), 200, 5e-2, 2),
    Row(
        "the same `random`, payoff only",
        changed(hidden(10, "shared"), partial(markets.adversarial, adversary="random")),
        500,
        1e-2,
        1,
    ),
    Row("a fresh buyer of 6 kinds", [fresh_buyer], 2000, 5e-2),
    *(
        Row(f"contract, {size} tasks, N(0, I)", [partial(noisy_contract, size)], 20_000, 1e-2)
        for size in (5, 20)
    ),
]
