"""A table in which the reader changes prices. `what_if.js` does the arithmetic, from numbers alone."""

import json
from importlib.resources import files
from typing import Any

import numpy as np

from watchlearn.arrays import Matrix

from ..models.demand import curve, demand
from ..run.estimate.fitted import Fitted, stated_cost
from ..run.estimate.what_if import known_range
from .markup import Markup, tag
from .story import Story
from .tables import Column, column_format, table

SCRIPT = files(__package__) / "what_if.js"
_MOST_PRICES = 20_000  # each takes about 80 bytes of the page
_MOST_ROWS = 500
_DIGITS = 7


def offered(story: Story) -> bool:
    return bool(story.model and story.sells and story.game.size <= _MOST_PRICES)


def what_if(story: Story) -> str:
    if not story.model or not offered(story):
        return ""
    fitted, words, products = story.model.fitted, story.words, story.products
    price = products.means(story.result.price)
    turnover = products.sums(np.abs(story.result.price * fitted.start_sales))
    rows = sorted(np.argsort(-turnover, kind="stable")[:_MOST_ROWS].tolist())
    written = column_format(price, exact=bool(story.game.limits.step.any()) and not story.is_chain)

    def field(i: int) -> Markup:
        value = written(price[i]).replace(",", "").replace("−", "-")
        attributes = {"value": value, "data-product": str(i), "step": "any", "min": "0"}
        attributes["aria-label"] = f"{words.price} of {story.names[i]}"
        return tag("td", tag("input", type="number", **attributes), tag("span.doubt"))

    shown = {"sales": words.response, "revenue": words.turnover}
    if stated_cost(story.game) is not None:
        shown["profit"] = words.payoff
    columns: dict[str, Column] = {words.price.capitalize(): field}
    columns |= {title.capitalize(): _output(name) for name, title in shown.items()}
    totals = {"total-revenue": words.turnover}
    if fitted.forecast:
        totals |= {"total-profit": words.payoff, "total-gain": f"against the old {words.prices}"}
    lead = f"Change a {words.price} to see what the model expects of an average round."
    if story.is_chain:
        lead += " It moves in proportion in every store."
    if len(rows) < len(products):
        lead += f" These are the {len(rows)} {words.item}s with the largest {words.turnover}."
    tiles = (
        tag("div", tag("dt", title.capitalize()), tag("dd.value", id=id)) for id, title in totals.items()
    )
    return tag(
        "section.what-if",
        tag("h2", "What if"),
        tag("p.lead", lead + " The rules of the game are not checked here." * bool(story.game.rulebook)),
        tag(
            "form",
            table(words.item, story.names, columns, rows),
            tag("dl.tiles", *tiles, **{"aria-live": "polite"}),
            tag("button", "Reset", type="reset"),
            autocomplete="off",
        ),
        tag(
            "script",
            Markup(json.dumps(numbers(fitted, story.result.price), separators=(",", ":"))),
            type="application/json",
        ),
        id="what-if",
        hidden="",
    )


def _output(name: str) -> Column:
    return lambda _: tag(f"td.{name}")


def numbers(fitted: Fitted, price: Matrix) -> dict[str, Any]:
    """The model as the script reads it. A list with one entry holds for every price."""
    model, game = fitted.expected, fitted.game
    layout, (low, high) = model.curve.layout, known_range(fitted)
    by_price = {
        "price": price,
        "start": game.start,
        "low": low,
        "high": high,
        "knee": model.axis.knee,
        "reference": model.reference,
        "sales": model.sales,
        "share": model.curve.shares,
        "slope": model.curve.steepness,
    }
    constants = {"widest": curve.WIDEST, "lowest": curve.LOWEST, "mostChange": demand.MOST_CHANGE}
    return {
        **{name: _rounded(values) for name, values in by_price.items()},
        **constants,
        **_cost(fitted, price),
        "sign": game.sign,
        "product": layout.products.group.tolist(),
        "market": layout.markets.group.tolist(),
        "fitted": _rounded(model.curve.fitted),
        "coefficients": _rounded(model.coefficients),
    }


def _cost(fitted: Fitted, price: Matrix) -> dict[str, Any]:
    """The stated one, or else the learned one to second order about the recommendation."""
    if (cost := stated_cost(fitted.game)) is not None:
        cross = None if cost.cross is None else _rounded(cost.cross)
        return {
            "linear": _rounded(cost.linear),
            "quadratic": _rounded(cost.quadratic),
            "cross": cross,
            "fixed": 0,
            "kept": _rounded(np.atleast_1d(fitted.game.kept)),
        }
    if (forecast := fitted.forecast) is None:
        return {"linear": [0], "quadratic": [0], "cross": None, "fixed": 0}
    sales, slopes, sign = forecast.demand.predict(price), forecast.slopes(price), fitted.game.sign
    linear = sign * price - slopes.margin - slopes.curvature * sales
    fixed = float((sign * price - linear - slopes.curvature * sales / 2) @ sales) - forecast.value(price)
    return {
        "linear": _rounded(linear),
        "quadratic": _rounded(slopes.curvature),
        "cross": None,
        "fixed": fixed,
    }


def _rounded(values: Matrix) -> list[Any]:
    if values.ndim > 1:
        return [[float(f"{value:.{_DIGITS}g}") for value in row] for row in values.tolist()]
    return list(_rounded(values[None, : 1 if (values == values[0]).all() else None])[0])
