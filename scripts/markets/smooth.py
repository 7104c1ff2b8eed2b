"""Markets and contracts whose payoff is smooth, with one peak."""

import numpy as np

from .buyers import FAMILIES
from .market import Market
from .variants import Draw, with_variants


@with_variants
def pricing(seed: int, family: str = "ces", size: int = 20, cross: str = "") -> Draw:
    """`cross` gives the cost cross terms: from three "shared" resources, or "dense" ones between all goods.

    The family "contract" is an agent, so that one sweep can take in both kinds of game.
    """
    if family == "contract":
        return contract(seed, size)
    market = Market.draw(family, size, seed, cross)
    price, bundle = market.optimum()
    return market.drawn(market.profit(price, bundle), market.around(price))


@with_variants
def contract(seed: int, size: int = 20) -> Draw:
    """Tasks of differing degree, with contributions near 0.5. The best payment is value ÷ degree."""
    rng = np.random.default_rng([seed, size])
    degree, value, bundle = (
        rng.uniform(1.5, 3.5, size),
        rng.uniform(0.6, 1.4, size),
        rng.uniform(0.4, 0.6, size),
    )
    effort = value / degree / bundle ** (degree - 1)
    start = value * rng.choice([0.12, 0.8], size) * rng.uniform(0.9, 1.1, size)
    game = {"kind": "contract", "goods": size, "value": value, "price": {"start": start}}
    follower = {"model": "power-agent", "degree": degree, "effort": effort}
    return {"game": game, "follower": follower, "best": float((value - value / degree) @ bundle)}


@with_variants
def busy(seed: int, family: str = "mixed-logit", size: int = 10, sales: float = 200) -> Draw:
    """A market with linear costs, scaled so that a good sells about `sales` a round at the best prices."""
    market = Market.draw(family, size, seed)
    market.quadratic *= 0
    price, bundle = market.optimum()
    copies = round(sales / float(bundle.mean()))
    members = market.buyer.file.get("members", [market.buyer.file])
    file = {"model": "population", "members": [{**member, "count": copies} for member in members]}
    return market.drawn(copies * market.profit(price, bundle), market.around(price), file)


@with_variants
def any_family(seed: int, size: int = 10) -> Draw:
    """The families in turn, in markets on which nothing was tuned."""
    return pricing(1000 + seed, list(FAMILIES)[seed % len(FAMILIES)], size)
