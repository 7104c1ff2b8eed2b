"""The recommendation as a table, which stays short however many goods there are."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from watchlearn.arrays import Vector

from .markup import Markup, counted, name_of, number, percent, tag
from .story import Story

_ALL_UP_TO = 30
_LARGEST = 15
_MOST_ROWS = 3000


def recommendation(story: Story) -> Markup:
    words, size = story.words, story.game.size
    title = f"Recommended {words.prices}" + (", so far" if story.result.status == "running" else "")
    if not story.rounds and not story.change.any():
        title = f"Starting {words.prices}"
    if size <= _ALL_UP_TO:
        return tag("section", tag("h2", title), _table(story, range(size)))
    up, down = (int(moved.sum()) for moved in (story.change > 0, story.change < 0))
    lead = (
        f"Of {counted(size, words.price)}, {up:,} go up, {down:,} go down and {size - up - down:,} stay. "
        + (f"These are the {_LARGEST} that move most." if up + down else f"These are the first {_LARGEST}.")
    )
    rest = f"All {counted(size, words.item)}"
    if size > _MOST_ROWS:
        rest = f"The {_MOST_ROWS:,} largest changes (report --json gives every {words.price})"
    return tag(
        "section",
        tag("h2", title),
        tag("p.lead", lead),
        _table(story, story.ranked[:_LARGEST].tolist()),
        tag("details", tag("summary", rest), _table(story, sorted(story.ranked[:_MOST_ROWS].tolist()))),
    )


def _table(story: Story, goods: Iterable[int]) -> Markup:
    result, words, game = story.result, story.words, story.game
    both = np.concatenate([result.start_price, result.price])
    price, widest = _format(both, exact=bool(game.limits.step.any())), float(np.abs(story.change).max())
    columns: dict[str, Callable[[int], Markup]] = {
        f"Old {words.price}": lambda i: tag("td", price(result.start_price[i])),
        f"New {words.price}": lambda i: tag("td.new", _limit(story, i), price(result.price[i])),
        "Change": lambda i: _change(story, i, price, widest),
    }
    money = None if game.value_of_time is None else result.price * game.value_of_time
    for title, values in (
        ("Toll in money", money),
        (f"Old {words.response}", story.start_action),
        (f"New {words.response}", result.action),
        ("Target", story.target),
    ):
        if values is not None:
            columns[title] = _cells(values)
    head = tag("tr", *(tag("th", title, scope="col") for title in (words.item.capitalize(), *columns)))
    rows = (
        tag("tr", tag("th", name_of(game.goods[i]), scope="row"), *(cell(i) for cell in columns.values()))
        for i in goods
    )
    return tag("div.scroll", tag("table", tag("thead", head), tag("tbody", *rows)), tabindex="0")


def _cells(values: Vector) -> Callable[[int], Markup]:
    shown = _format(values)
    return lambda i: tag("td", shown(values[i]))


def _format(values: Vector, exact: bool = False) -> Callable[[float], str]:
    """The same decimals all down a column, unless its numbers are too far apart for that.

    `exact` keeps every digit of prices that are posted in steps.
    """
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size:
        return number
    typical = float(np.quantile(sizes, 0.75))
    if not 1e-3 <= typical < 1e12 or np.quantile(sizes, 0.25) < typical * 1e-3:
        return lambda value: number(value, 8 if exact else 4)
    most = max(3 - math.floor(math.log10(min(np.quantile(sizes, 0.97), 10 * typical))), 0)
    enough = (n for n in range(7 if exact else most) if np.allclose(np.round(sizes, n), sizes, rtol=1e-12))
    decimals = next(enough, most)
    decimals += decimals == 1 and most > 1
    return lambda value: f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def _limit(story: Story, i: int) -> str:
    limits, price = story.game.limits, story.result.price[i]
    if limits.lower[i] == limits.upper[i]:
        return tag("span.limit", "fixed")
    if price >= limits.upper[i]:
        return tag("span.limit", "at max")
    return tag("span.limit", "at min") if price <= limits.lower[i] and price else ""


def _change(story: Story, i: int, price: Callable[[float], str], widest: float) -> Markup:
    change = float(story.change[i])
    text = percent(change) if story.relative else "+" * (change > 0) + price(change)
    width = f"width:{50 * abs(change) / widest:.0f}%" if widest else "width:0"
    return tag(
        "td", tag("span.bar", tag("i.up" if change > 0 else "i.down", style=width)), tag("span.by", text)
    )
