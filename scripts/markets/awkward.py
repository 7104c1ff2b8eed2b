"""Markets whose profit has a kink, a flat part, several peaks or very unlike scales."""

from typing import Any

import numpy as np
from scipy.optimize import minimize

from watchlearn.arrays import Matrix, Vector

from .market import TIGHT, Market
from .variants import Draw, with_variants


@with_variants
def unsold(seed: int, size: int = 20) -> Draw:
    """Half the goods start so dear that they don't sell."""
    market = Market.draw("quadratic", size, seed)
    price, bundle = market.optimum()
    start = market.around(price)
    start[::2] = np.array(market.buyer.file["linear"])[::2] * market.rng.uniform(1.1, 2, len(start[::2]))
    return market.drawn(market.profit(price, bundle), start)


@with_variants
def capped(seed: int, family: str = "ces", binding: bool = False, size: int = 20) -> Draw:
    """Half the goods start at their cap. Where it is `binding`, they are at it in the optimum too."""
    market = Market.draw(family, size, seed)
    cap = market.optimum()[1] * 50
    cap[::2] *= market.rng.uniform(*((0.5, 0.9) if binding else (1.1, 1.5)), len(cap[::2])) / 50
    price, bundle = market.best_bundle(cap)
    start = market.around(price)
    start[::2] = np.maximum(0.4 * price[::2], 0.3)
    return market.drawn(market.profit(price, bundle), start, {**market.buyer.file, "action": {"max": cap}})


@with_variants
def hemmed(seed: int, family: str = "ces", size: int = 20) -> Draw:
    """Three hidden limits on weighted totals, of which the first binds in the optimum and the others may."""
    market = Market.draw(family, size, seed)
    price, bundle = market.optimum()
    start, rows = market.around(price), market.rng.uniform(0, 1, (3, size))
    limits = rows @ bundle * [0.8, *market.rng.uniform(0.7, 1.2, 2)]
    room = {"type": "ineq", "fun": lambda x: limits - rows @ x, "jac": lambda x: -rows}
    file = {**market.buyer.file, "action": {"rows": rows, "limits": limits}}
    return market.drawn(market.profit(*market.best_bundle(limit=room)), start, file)


@with_variants
def mixed_units(seed: int, size: int = 20) -> Draw:
    market = Market.draw("ces", size, seed)
    price, bundle = market.optimum()
    best, start, file = market.profit(price, bundle), market.around(price), market.buyer.file
    unit = 10 ** market.rng.permutation(np.linspace(-2, 2, size))
    market.linear, market.quadratic = market.linear * unit, market.quadratic * unit**2
    file = {**file, "weights": file["weights"] * unit ** file["rho"]}
    return market.drawn(best, start * unit, file, min=0.3 * unit, max=30 * unit)


@with_variants
def asymmetric(seed: int, model: str = "log-linear", size: int = 20) -> Draw:
    market = Market.draw("logit", size, seed)
    rng, usual = market.rng, np.full(size, 2.5)
    cross = rng.uniform(0, 1, (size, size)) ** 3 * rng.uniform(0, 6, size) / size
    np.fill_diagonal(cross, -rng.uniform(2.5, 4, size))
    if model == "linear":
        file = {"model": model, "slopes": cross / usual, "intercept": 1.3 - cross.sum(axis=1)}
    else:
        file = {"model": model, "elasticities": cross, "scale": np.exp(-cross @ np.log(usual))}
    # Linear demand is concave in price only while every good sells.
    lower, upper = np.full(size, 1.2), np.full(size, 3.0 if model == "linear" else 6.0)
    start = np.clip(usual * np.exp(rng.normal(0, 0.12, size)), lower, upper)
    if model == "linear":
        best = market.searched(file, usual, lower, upper)
    else:
        best = _highest_peak(market, cross, usual, lower, upper)
    return market.drawn(best, start, file, min=lower, max=upper)


def _highest_peak(market: Market, elasticities: Matrix, usual: Vector, lower: Vector, upper: Vector) -> float:
    """Pricing a good out can pay, by what it drives to the others. Flip goods in and out while that gains."""

    def loss(price: Vector) -> tuple[float, Vector]:
        x = np.exp(elasticities @ np.log(price / usual))
        return -market.profit(price, x), -x - (x * (price - market.marginal_cost(x))) @ elasticities / price

    def peak(start: Vector) -> Any:
        bounds = np.column_stack([lower, upper])
        return minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=TIGHT)

    best = peak(usual)
    while True:
        flipped = np.where(best.x < upper, upper, usual)
        peaks = [peak(np.where(one, flipped, best.x)) for one in np.eye(len(usual), dtype=bool)]
        if (found := min(peaks, key=lambda peak: peak.fun)).fun > best.fun - 1e-9:
            return -float(best.fun)
        best = found


@with_variants
def budgeted(seed: int, share: float = 0.7, family: str = "ces", size: int = 20) -> Draw:
    """The budget is a `share` of what she would spend at the best prices. It binds at the start."""
    market = Market.draw(family, size, seed)
    price, bundle = market.optimum()
    budget, start = share * float(price @ bundle), np.maximum(0.6 * market.around(price), 0.3)
    inverse, marginal = market.buyer.inverse, market.buyer.marginal_revenue
    assert inverse is not None and marginal is not None
    spend = {"type": "ineq", "fun": lambda x: budget - inverse(x) @ x, "jac": lambda x: -marginal(x)}
    price, bundle = market.best_bundle(limit=spend)
    return market.drawn(market.profit(price, bundle), start, {**market.buyer.file, "budget": budget}, max=300)


@with_variants
def limited(seed: int, family: str = "mixed-logit", size: int = 20) -> Draw:
    """A quarter of the prices are fixed, and half have their optimum beyond a limit."""
    market = Market.draw(family, size, seed)
    price, _ = market.optimum()
    start, lower, upper = market.around(price), 0.3 * price, 3 * price
    lower[0::4], upper[1::4] = 1.1 * price[0::4], 0.9 * price[1::4]
    lower[2::4] = upper[2::4] = start[2::4]
    start = np.clip(start, lower, upper)
    return market.drawn(market.searched(market.buyer.file, start, lower, upper), start, min=lower, max=upper)
