"""The report's what-if: the model's answers on a grid of prices, which `what_if.js` only looks up."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..run.estimate.fitted import Fitted, intervals
from ..run.estimate.what_if import known_range
from ..words import plain
from .markup import counted
from .prices import price_format
from .story import Story
from .tables import column_format
from .templating import render
from .wording import amounts

_POINTS = 9
_REACH = 0.25  # in log price: how far a table goes past the old and the new price, unless a limit is nearer
_WORK = 20_000  # goods that get a table, times the game's prices; each point is a prediction of them all
_FEWEST = 3


@dataclass(frozen=True, eq=False)
class Sweep:
    """One product at several prices, with the others at their new ones. Changes are against those."""

    product: int
    price: Vector  # rising; in a chain, the mean over its stores, which move in proportion
    sales: Vector
    change: Vector | None  # in the whole payoff
    band: Matrix | None  # its 95% interval: a row of lows, and one of highs


def sweeps(story: Story) -> list[Sweep]:
    """For the products that can move, those with most turnover first."""
    if not story.whole_fit or not story.sells:
        return []
    fitted, game = story.whole_fit, story.game
    turnover = story.products.sums(np.abs(story.result.price * fitted.start_sales))
    movable = story.products.sums((game.limits.lower < game.limits.upper).astype(float)) > 0
    ranked = [i for i in np.argsort(-turnover, kind="stable").tolist() if movable[i]]
    found = (_sweep(story, fitted, product) for product in ranked[: max(_WORK // game.size, _FEWEST)])
    return [one for one in found if len(one.price) > 1]


def _sweep(story: Story, fitted: Fitted, product: int) -> Sweep:
    new, own = story.result.price, story.products.group == product
    axis, limits = fitted.expected.axis, story.game.final_limits.relaxed
    back = float((axis.level(story.old_price) - axis.level(new))[own].mean())
    sides = []
    for reach in (min(back, 0) - _REACH, max(back, 0) + _REACH):
        move = np.where(own, np.clip(axis.shifted(new, reach * own), limits.lower, limits.upper) - new, 0)
        sides.append(move * min(limits.longest_step(new, move), 1) if move.any() else move)
    lengths = np.abs(sides).sum(axis=1)
    counts = np.ceil((_POINTS - 1) * lengths / max(lengths.sum(), 1e-300) - 1e-6).astype(int)
    shares = [np.arange(1, count + 1) / count for count in counts]
    prices = new + np.vstack([np.outer(shares[0][::-1], sides[0]), 0 * new, np.outer(shares[1], sides[1])])
    sales = np.array([fitted.expected.predict(price)[own].sum() for price in prices])
    change = band = None
    if forecast := fitted.forecast:
        change = np.array([forecast.value(price) for price in prices]) - forecast.value(new)
        draws = forecast.value_draws(prices)
        band = intervals((draws - draws[counts[0]]).T).T
    return Sweep(product, prices[:, own].mean(axis=1), sales, change, band)


def what_if(story: Story, swept: list[Sweep]) -> str:
    if not story.model or not (found := sorted(swept, key=lambda one: one.product)):
        return ""
    words, result = story.words, story.result
    remark = f"The {words.price} moves in proportion in every store. " * story.is_chain
    if len(found) < len(story.names):
        remark += f"It has the {counted(len(found), words.item)} with most {words.turnover} that can move. "
    gain = None if result.gain is None else amounts([result.gain], result.gain_interval)[0]
    tables = {
        "goods": _tables(story, story.model.fitted, found),
        "gain": result.gain,
        "decimals": _decimals(gain) if gain and result.gain else 2,
    }
    return render(
        "what_if.html",
        words=words,
        names=[plain(story.names[one.product]) for one in found],
        remark=remark + "To change several at once, use watchlearn app.",
        pays=story.model.fitted.forecast is not None,
        tables=tables,
    )


def _tables(story: Story, fitted: Fitted, found: list[Sweep]) -> list[dict[str, Any]]:
    products, limits, shown = story.products, story.game.final_limits, price_format(story, story.products)
    new, *seen = (products.means(price) for price in (story.result.price, *known_range(fitted)))
    lowest, highest = products.means(limits.lower), products.means(limits.upper)
    tables = []
    for one in found:
        i, ends = one.product, one.price[[0, -1]]
        whole = np.allclose(ends, [lowest[i], highest[i]])
        span = " to ".join(shown(end).replace(",", "") for end in ends)
        table = {
            "new": float(f"{new[i]:.9g}"),
            "written": shown(new[i]).replace(",", "").replace("−", "-"),
            "range": f"Your limits allow {span}."
            if whole
            else f"Within your limits and rules, this page has {span}.",
            "seen": [end[i] for end in seen],
            "decimals": _decimals(column_format(one.sales)(one.sales.max())),
        }
        columns = {"price": one.price, "sales": one.sales, "change": one.change}
        if one.band is not None and one.change is not None:
            # It closes at the new price, so its width has a corner there, and the square has none.
            columns["below"], columns["above"] = (one.band - one.change) ** 2
        tables.append(
            table | {name: [float(f"{x:.9g}") for x in of] for name, of in columns.items() if of is not None}
        )
    return tables


def _decimals(written: str) -> int:
    return len(written.partition(".")[2])
