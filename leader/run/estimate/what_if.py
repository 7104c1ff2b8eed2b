"""Sales and payoff at prices that a person gives."""

from collections.abc import Iterator, Mapping, Sized
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError, suggest
from watchlearn.tables import read_list, read_table
from watchlearn.tables.products import VARIANTS

from ...data.sales.columns import shop_columns
from ...data.sales.rows import OTHER, match_rows
from ...game import Game
from ...methods.prices.noisy.advice import appraise
from ...words import postings, some
from ..entry import File, Values, vector
from .fitted import Fitted, intervals
from .record import Prediction

_COLUMNS = ("good", "sku", "store", "price")
_NEAR = 0.1  # in log price: a prediction farther than this from all prices seen gets a note
_FAR = 1.5  # times the highest price seen, or below the lowest: from there on it gives no figure


def predict(
    fitted: Fitted, given: Values | File, context: Mapping[str, Values], as_in_history: bool
) -> Prediction:
    price, conditions, notes = read_question(fitted, given, context)
    found = predict_at(fitted, price, conditions, as_in_history)
    broken = () if found.action is None else broken_rules(fitted.game, price, found.action)
    return replace(found, notes=(*notes, *found.notes, *broken))


def read_question(
    fitted: Fitted, given: Values | File, context: Mapping[str, Values]
) -> tuple[Vector, dict[str, Vector], tuple[str, ...]]:
    """The prices, the conditions, and notes on how they were read."""
    game = fitted.game
    price, notes = _prices(fitted, given)
    if game.kind != "general" and (price < 0).any():
        raise InputError(f"what-if ({game.goods[price.argmin()]}): is {price.min():g}; it must be 0 or more")
    return price, {name: _condition(game, name, values) for name, values in context.items()}, notes


def predict_at(
    fitted: Fitted, price: Vector, conditions: Mapping[str, Vector], as_in_history: bool
) -> Prediction:
    game = fitted.game
    low, high = known_range(fitted, np.log(_FAR))
    if (far := (price < low) | (price > high)).any():
        names = some([game.goods[i] for i in np.flatnonzero(far)])
        why = f"These {postings(game.kind)} are too far from any that were seen for a prediction: {names}."
        return Prediction(price=price, notes=(why,))
    demand = fitted.demand.as_in_history() if as_in_history else fitted.expected
    demand = demand.under(conditions)
    sales = demand.predict(price)
    found = appraise(replace(fitted.forecast, demand=demand), price, fitted.old) if fitted.forecast else None
    payoff, before = (found.payoff, found.start_payoff) if found else (None, None)
    return Prediction(
        price=price,
        action=sales,
        action_interval=sales[:, None] * np.exp(intervals(demand.error_draws(price))),
        typical_action=sales / demand.findings.skew,
        revenue=float(price @ sales),
        payoff=payoff,
        payoff_interval=found.payoff_interval if found else None,
        gain=None if payoff is None or before is None else payoff - before,
        gain_interval=found.gain_interval if found else None,
        notes=tuple(_doubts(fitted, price)),
    )


def known_range(fitted: Fitted, near: float = _NEAR) -> tuple[Vector, Vector]:
    """The lowest and highest prices that are near one seen. A product's stores vouch for each other."""
    demand, products = fitted.demand, fitted.products
    moves = np.vstack([demand.findings.moves, demand.move(fitted.game.start)])[:, products.order]
    low, high = (
        demand.axis.shifted(
            demand.reference, end.reduceat(end.reduce(moves), products.starts)[products.group] + by
        )
        for end, by in ((np.minimum, -near), (np.maximum, near))
    )
    return low, high


def _doubts(fitted: Fitted, price: Vector) -> Iterator[str]:
    game, (low, high) = fitted.game, known_range(fitted)
    limits = game.rulebook.box if game.rulebook else game.limits
    for wrong, text in (
        ((price < low) | (price > high), "far from any that were seen, so the prediction is a guess"),
        ((price < limits.lower) | (price > limits.upper), "outside the game's limits"),
    ):
        if wrong.any():
            names = some([game.goods[i] for i in np.flatnonzero(wrong)])
            yield f"These {postings(game.kind)} are {text}: {names}."


def broken_rules(game: Game, price: Vector, sales: Vector) -> Iterator[str]:
    broken = []
    if game.rulebook and (rules := game.rulebook.on_prices) is not None:
        broken += [rules.names[i] for i in np.flatnonzero(rules.broken(price))]
    if (caps := game.sales_rules) is not None and caps.unmet(price, sales):
        broken += [caps.names[i] for i in np.flatnonzero(caps.excess(price, sales))]
    if broken:
        yield f"These {postings(game.kind)} break a rule: {some(list(dict.fromkeys(broken)), 3, '; ')}."


def _condition(game: Game, name: str, values: Any) -> Vector:
    if name not in game.shop.context:
        remedy = suggest(name, game.shop.context) if game.shop.context else "list it there as `context`"
        raise InputError(f"context: {name!r} is not declared in {game.source}; {remedy}")
    if not hasattr(values, "keys") and (not isinstance(values, Sized) or len(values) == 1):
        values = np.repeat(values, game.size)
    return vector(game, f"context {name!r}", values)


def _prices(fitted: Fitted, given: Any) -> tuple[Vector, tuple[str, ...]]:
    """And notes on how they were read. In a chain, a price without a store is for all of them."""
    game, group = fitted.game, fitted.products.group
    if isinstance(given, str | PathLike):
        if (listed := read_list(Path(given), game.size)) is None:
            return _table(fitted, Path(given))
        given = listed
    if hasattr(given, "keys") and all(isinstance(key, str) for key in given.keys()):  # noqa: SIM118
        named = dict(given)
        usual = {
            good: named.get(fitted.names[product], start)
            for good, product, start in zip(game.goods, group, game.start, strict=True)
        }
        given = usual | {name: price for name, price in named.items() if name not in fitted.names}
    elif isinstance(given, Sized) and len(given) == len(fitted.names):
        return vector(_by_product(fitted), "what-if", given)[group], ()
    return vector(game, "what-if", given), ()


def _table(fitted: Fitted, path: Path) -> tuple[Vector, tuple[str, ...]]:
    game = fitted.game
    columns = [c for c in shop_columns(game.kind) if c.name in _COLUMNS or c in VARIANTS]
    titles = {ours: theirs for ours, theirs in game.shop.columns.items() if ours in {c.name for c in columns}}
    table = read_table(path, columns, ["good", "price"], known=fitted.names, titles=titles)
    everywhere = "store" not in table and set(game.goods).isdisjoint(table.names("good", required=False))
    rows = match_rows(table, _by_product(fitted) if everywhere else game)
    table, goods = rows.table.select(np.flatnonzero(rows.goods != OTHER)), rows.goods[rows.goods != OTHER]
    _, first, which = np.unique(goods, return_index=True, return_inverse=True)
    table.refuse(
        first[which] != np.arange(len(table)),
        lambda i: f"repeats row {table.rows[first[which[i]]]}; delete one",
    )
    price = np.full(game.size, np.nan)
    price[goods] = table.numbers("price", required=False)
    price = price[fitted.products.group] if everywhere else price
    return np.where(np.isnan(price), game.start, price), (*table.notes, *rows.notes)


def _by_product(fitted: Fitted) -> Game:
    """A chain as one store, for reading names."""
    game = fitted.game
    return replace(game, goods=fitted.names, shop=replace(game.shop, products=(), stores=(), categories=()))
