"""The figures of docs/estimate.md: `python -m scripts.estimate [made-up] [trials] [juice] [earlier]`.

Seeds from 0 are the reported ones. Tune with `--first 1000`.
"""

import argparse
import time

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.leader import estimate, load_game
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.run.estimate.fitted import Fitted
from watchlearn.leader.run.estimate.summary import summarise

from .shops.made_up import Plan, made_up
from .shops.replay import juice
from .shops.shop import Shop

PLAN = Plan(goods=8, history=104, promotions=0.15, season=0.3)
HELD_OUT = 20
EARLIER = (10, 20, 30, 40)  # weeks by which the data are cut short


def true_elasticities(shop: Shop) -> Matrix:
    """Of one store, at the start: (sales of, price of)."""
    start = shop.game.start
    sold, slopes = shop.mean_sales(start)
    return np.asarray(slopes[0] * start / sold[:, None])


def _inside(truth: Vector | float, ends: object) -> list[bool]:
    low, high = np.atleast_2d(np.asarray(ends, dtype=float)).T
    return list((low - 1e-9 <= truth) & (truth <= high + 1e-9))


def made_up_shops(seeds: range) -> None:
    errors, naive, covered = [], [], {name: list[bool]() for name in ("own", "cross", "gain", "best price")}
    gains, widths = [], []
    for seed in seeds:
        shop = made_up(PLAN, seed)
        history, truth = shop.history(), true_elasticities(shop)
        found = estimate(shop.game, history)
        assert found.price is not None and found.price_interval is not None
        errors += list(np.abs(found.elasticity - np.diag(truth)))
        covered["own"] += _inside(np.diag(truth), found.elasticity_interval)
        for pair in found.cross_elasticity:
            at = found.goods.index(pair["good"]), found.goods.index(pair["price_of"])
            covered["cross"] += _inside(truth[at], pair["interval"])
        before = shop.profit(shop.game.start)
        gains.append((shop.profit(found.price) - before) / (shop.best - before))
        covered["gain"] += _inside(shop.profit(found.price) - before, found.gain_interval)
        covered["best price"] += _inside(_best_price(shop), found.price_interval)
        widths += list(np.log(found.price_interval[:, 1] / found.price_interval[:, 0]) / 2)
        price, sales = (np.log([getattr(seen, part) for seen in history]).T for part in ("price", "action"))
        naive += [abs(np.polyfit(price[i], sales[i], 1)[0] - truth[i, i]) for i in range(PLAN.goods)]
    print(f"{len(seeds)} shops: median error {np.median(errors):.3f}; by price alone {np.median(naive):.2f}")
    print("intervals cover: " + ", ".join(f"{name} {np.mean(hits):.1%}" for name, hits in covered.items()))
    print(f"the best price's range is ±{np.median(widths):.0%} at the median")
    print(
        f"the advice wins {np.median(gains):.0%} of the possible gain, and loses in {np.less(gains, 0).sum()}"
    )


def _best_price(shop: Shop) -> Vector:
    from scipy.optimize import minimize

    bounds = np.column_stack([shop.game.limits.lower, shop.game.limits.upper])
    return np.asarray(minimize(lambda price: -shop.profit(price), shop.game.start, bounds=bounds).x)


def trials(seeds: range) -> None:
    """Play as many rounds as the estimate says would settle a typical elasticity, and see whether they do."""
    said, reached = [], []
    for seed in seeds:
        shop, rng = made_up(PLAN, seed), np.random.default_rng(seed)
        history = shop.history()
        said.append(estimate(shop.game, history).rounds_to_settle)
        moves = 0.05 * rng.choice([-1, 1], (said[-1], PLAN.goods))
        rounds = [shop.seen(shop.game.start * np.exp(move), week) for week, move in enumerate(moves)]
        found = summarise(Fitted(shop.game, history, rounds))
        reached.append(np.median(np.ptp(found.elasticity_interval, axis=1) / 2 / np.abs(found.elasticity)))
    print(f"after the {np.median(said):.0f} rounds named, an elasticity is within {np.median(reached):.0%}")


def held_out(dropped: int = 0) -> None:
    """Each model is fitted to all but the last weeks, and predicts those from their prices and features.

    The data end `dropped` weeks early.
    """
    data = juice()
    weeks, stores, goods = data.price.shape
    end = weeks - dropped
    shown = np.repeat(data.real, goods, axis=1)
    price, sales, feature = (table.reshape(weeks, -1) for table in (data.price, data.quantity, data.feature))
    past, last = range(end - HELD_OUT), range(end - HELD_OUT, end)
    game = load_game(
        {
            "kind": "pricing",
            "goods": data.goods * stores,
            "store": [store for store in data.stores for _ in range(goods)],
            "context": ["feature"],
            "price": {"start": np.median(price[past], axis=0)},
        }
    )
    history = [
        Observation(price[t], sales[t], np.nan, context={"feature": feature[t]}, missing=~shown[t])
        for t in past
    ]
    began = time.process_time()
    found = estimate(game, history)
    print(f"{stores} stores of {goods} goods, {len(past)} weeks: {time.process_time() - began:.1f} s of CPU")
    forecasts = [found.what_if(price[t], {"feature": feature[t]}, as_in_history=True) for t in last]
    predictions = {
        "estimate, typical": np.array([forecast.typical_action for forecast in forecasts]),
        "estimate, mean": np.array([forecast.action for forecast in forecasts]),
    }
    logs = np.log(data.price)
    own = np.stack([np.ones_like(price), np.log(price), feature], axis=-1)
    everyone = np.concatenate([own[..., ::2], np.repeat(logs, goods, axis=1)], axis=-1)
    for name, columns in (("own price", own), ("all prices", everyone)):
        plain, smeared = _regressions(columns, np.log(sales), shown, len(past))
        plain, smeared = plain[:HELD_OUT], smeared[:HELD_OUT]
        predictions |= {f"log-log on {name}, typical": plain, f"log-log on {name}, mean": smeared}
    print(f"{'':32}{'RMS log error':>15}{'its mean':>10}{'RMS units':>11}{'units missed':>14}")
    for name, predicted in predictions.items():
        sold, predicted = sales[last][shown[last]], predicted[shown[last]]
        error, missed = np.log(predicted / sold), np.abs(predicted - sold)
        roots = [np.sqrt(np.mean(values**2)) for values in (error, missed)]
        print(
            f"{name:32}{roots[0]:15.3f}{error.mean():10.3f}{roots[1]:11.1f}{missed.sum() / sold.sum():14.1%}"
        )


def _regressions(columns: Matrix, response: Matrix, shown: Matrix, past: int) -> tuple[Matrix, Matrix]:
    """One for each store and good. The second result is mean sales, by Duan's smearing."""
    predicted, smearing = [], []
    for i, rows in enumerate(map(np.flatnonzero, shown[:past].T)):
        fitted = columns[:, i] @ np.linalg.lstsq(columns[rows, i], response[rows, i], rcond=None)[0]
        predicted.append(np.exp(fitted[past:]))
        smearing.append(np.exp(response[rows, i] - fitted[rows]).mean())
    return np.transpose(predicted), np.transpose(predicted) * smearing


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=["made-up", "trials"])
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, default=100)
    args = parser.parse_args()
    seeds = range(args.first, args.first + args.seeds)
    if "made-up" in args.studies:
        made_up_shops(seeds)
    if "trials" in args.studies:
        trials(seeds)
    if "juice" in args.studies:
        held_out()
    if "earlier" in args.studies:
        for dropped in EARLIER:
            held_out(dropped)


if __name__ == "__main__":
    main()
