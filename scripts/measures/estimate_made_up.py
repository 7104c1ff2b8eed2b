"""How well `estimate` does in made-up shops, whose truth is known."""

from collections import defaultdict

import numpy as np

from watchlearn.leader import estimate

from ..shops.made_up import Plan, made_up

PLAN = Plan(goods=8, history=104, promotions=0.15, season=0.3)
SEEDS = range(30)  # tune on those from 1000


def table():
    errors, naive, won, held = [], [], [], defaultdict(list)

    def judge(name, truth, interval):
        low, high = np.atleast_2d(interval).T
        held[name].extend((low - 1e-9 <= truth) & (truth <= high + 1e-9))

    for seed in SEEDS:
        shop = made_up(PLAN, seed)
        history, own = shop.history(), np.diag(shop.elasticities)
        found = estimate(shop.game, history)
        price, sales = (np.log([getattr(seen, part) for seen in history]).T for part in ("price", "action"))
        errors.append(found.elasticity - own)
        naive.append([np.polyfit(*pair, 1)[0] for pair in zip(price, sales, strict=True)] - own)
        won.append(shop.gain(found.price) / shop.gain(shop.best_price))
        judge("an own elasticity", own, found.elasticity_interval)
        for pair in found.cross_elasticity:
            at = found.goods.index(pair["good"]), found.goods.index(pair["price_of"])
            judge("a cross elasticity", shop.elasticities[at], pair["interval"])
        judge("the gain", shop.gain(found.price), found.gain_interval)
        judge("a best price", shop.best_price, found.price_interval)
    yield ["measure", "result"]
    yield ["median error of an elasticity", f"{np.median(np.abs(errors)):.2f}"]
    yield ["the same for a regression on price alone", f"{np.median(np.abs(naive)):.2f}"]
    yield from ([f"intervals of {name} that hold", f"{np.mean(hits):.0%}"] for name, hits in held.items())
    yield ["median share of the possible gain that the advice wins", f"{np.median(won):.0%}"]
    yield ["shops in which the advice loses", f"{np.less(won, 0).sum()} of {len(won)}"]
