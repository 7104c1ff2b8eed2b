"""How well each store's own elasticity is found."""

import numpy as np

from watchlearn.leader import estimate

from ..chain.made_up import Chain

SEEDS = range(100, 120)


def table():
    errors_title = "mean error of a store's elasticity"
    yield ["goods", "spread of elasticities", "scatter", errors_title, "95% intervals that hold"]
    for goods, spread, scatter in ((1, 0.3, 0.05), (1, 0.3, 0.1), (5, 0.3, 0.1), (1, 0, 0.1)):
        errors, held, how = [], [], {"sales": 900, "scatter": scatter, "diversion": 0.3 * (goods > 1)}
        for chain in (Chain(12, goods, 1, 80, spread, seed=seed, **how) for seed in SEEDS):
            found = estimate(chain.game(), chain.history())
            low, high = found.elasticity_interval.T
            errors.append(np.abs(found.elasticity - chain.elasticity))
            held.append((low < chain.elasticity) & (chain.elasticity < high))
        yield [
            str(goods),
            f"{spread:.0%}",
            f"{scatter:.0%}",
            f"{np.mean(errors):.3f}",
            f"{np.mean(held):.0%}",
        ]
