"""The noisy and biased simulators, for which trials are free."""

from functools import partial

import numpy as np

from ..benchmark import markets
from ..benchmark.case import Case, score
from ..prices.games import Row, changed, each_family, hidden, known
from ..prices.studies import FIRST_SEED, Table, after_history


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
    *map(against, ("ripple", "random")),
    Row(
        "the same `random`, payoff only",
        changed(hidden(10, "shared"), partial(markets.adversarial, adversary="random")),
        500,
        1e-2,
        1,
    ),
    Row("Poisson sales near 200", each_family(poisson), 200, 5e-2, 2),
    Row("a fresh buyer of 6 kinds", [fresh_buyer], 2000, 5e-2),
    *(
        Row(f"contract, {size} tasks, N(0, I)", [partial(noisy_contract, size)], 20_000, 1e-2)
        for size in (5, 20)
    ),
]


def coverage(runs: int | None) -> Table:
    yield ["game", "rounds", "runs", "payoff covered", "gain covered"]
    sales, runs = each_family(poisson), runs or 140
    for name, make, budget in (
        ("contract, 5 tasks, N(0, I)", partial(noisy_contract, 5), 300),
        ("10 goods, Poisson sales near 200", lambda seed: sales[seed % len(sales)](seed), 100),
    ):
        hits = np.mean([_covered(make(seed), budget, seed) for seed in FIRST_SEED + np.arange(runs)], axis=0)
        yield [name, str(budget), str(runs), *(f"{share:.1%}" for share in hits)]


def _covered(case: Case, budget: int, seed: int) -> list[bool]:
    result = score(case, budget, int(seed)).result
    payoff = case.truth(result.price)
    truths = (result.payoff_interval, payoff), (result.gain_interval, payoff - case.start_payoff)
    return [low <= truth <= high for (low, high), truth in truths]


def history() -> Table:
    few = each_family(lambda family, seed: markets.answering(markets.busy(family, seed, 5, 1000), "poisson"))
    return after_history(
        ("5 goods, Poisson sales near 1,000", few, 80, (2e-1, 5e-2)),
        ("10 goods, Poisson sales near 200", each_family(poisson), 120, (2e-1, 5e-2)),
    )
