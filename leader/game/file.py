"""Games from files and from Python, through one set of checks."""

import math
import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from watchlearn.arrays import Mask, Vector
from watchlearn.config import Section, read_toml
from watchlearn.cost import read_cost
from watchlearn.errors import InputError
from watchlearn.sets import read_action_set

from ..words import some
from . import KINDS, Game
from .allowed import Limits, multiples

MAX_GOODS = 1_000_000

_KEYS = {
    "pricing": ("goods", "cost"),
    "contract": ("goods", "value"),
    "tolling": ("network",),
    "general": ("goods", "follower"),
}
_TOP_KEYS = ("kind", "price", "action", "constants", *dict.fromkeys(k for ks in _KEYS.values() for k in ks))
_PRICE_KEYS = ("start", "min", "max", "step", "max_move")
_COLUMNS = {"price": "start", "min_price": "min", "max_price": "max", "unit_cost": "linear"}  # of a table
_LARGEST = 1e100  # as for answers: products of anything larger overflow
_CONSTANTS = ("lambda", "lambda_leader", "beta", "sigma", "gamma", "zeta", "confidence")

Cost = Callable[[Vector], float]
Gradient = Callable[[Vector], ArrayLike]


def load_game(
    source: str | PathLike[str] | Mapping[str, Any],
    *,
    cost: Cost | None = None,
    cost_gradient: Gradient | None = None,
) -> Game:
    """Read a game file, or a mapping with the same keys.

    In a pricing game `cost` may be any function of the bundle; it replaces `[cost]`. Without
    `cost_gradient` it is differentiated numerically, which costs no round.
    """
    if not isinstance(source, str | PathLike | Mapping):
        raise InputError(f"game: is a {type(source).__name__}; give a Game, a game file or a mapping")
    file = Section(source, "the game") if isinstance(source, Mapping) else read_toml(Path(source))
    game = _read(file)
    if cost is None:
        if cost_gradient is not None:
            raise InputError("cost_gradient: comes without a cost function; pass that as cost")
        return game
    if game.kind != "pricing" or not callable(cost):
        raise InputError("cost: must be a function of the bundle, and the game a pricing game")
    gradient = None if cost_gradient is None else _checked_gradient(cost_gradient)
    return replace(game, cost=_checked_cost(cost), cost_gradient=gradient)


def pricing_game(
    goods: Sequence[str] | int,
    *,
    start: ArrayLike,
    min_price: ArrayLike | None = None,
    max_price: ArrayLike | None = None,
    step: ArrayLike | None = None,
    max_move: ArrayLike | None = None,
    cost: Cost | ArrayLike | None = None,
    cost_gradient: Gradient | None = None,
) -> Game:
    """A seller's game. `cost` is unit costs, a function of the bundle, or None where `payoff` is reported."""
    game = {"kind": "pricing", "goods": goods, "price": _price(start, min_price, max_price, step, max_move)}
    if cost is None or callable(cost):
        return load_game(game, cost=cost, cost_gradient=cost_gradient)
    return load_game({**game, "cost": {"linear": _listed(cost)}}, cost_gradient=cost_gradient)


def contract_game(
    goods: Sequence[str] | int,
    *,
    value: ArrayLike,
    start: ArrayLike | None = None,
    min_price: ArrayLike | None = None,
    max_price: ArrayLike | None = None,
    step: ArrayLike | None = None,
    max_move: ArrayLike | None = None,
) -> Game:
    """A principal's game: she pays a price for each unit of a task that is worth `value` to her."""
    price = _price(start, min_price, max_price, step, max_move)
    return load_game({"kind": "contract", "goods": goods, "value": _listed(value), "price": price})


def _price(*values: ArrayLike | None) -> dict[str, object]:
    return {key: _listed(value) for key, value in zip(_PRICE_KEYS, values, strict=True) if value is not None}


def _listed(value: object) -> object:
    """Arrays, and the series of data-frame libraries, as plain Python."""
    return value.tolist() if hasattr(value, "tolist") else value


def _read(file: Section) -> Game:
    if "model" in file and "kind" not in file:
        file.fail("model", "this is a follower file; give the game file, which has a kind")
    _refuse_misplaced(file)
    file.only(*_TOP_KEYS)
    kind = file.text("kind", choices=KINDS)
    for key in file.data:
        owners = [other for other, keys in _KEYS.items() if key in keys]
        if owners and kind not in owners:
            file.fail(key, f"belongs to a {' or '.join(owners)} game, not a {kind} game; remove it")
    if kind == "tolling":
        return _read_tolling(file)
    table = None
    if isinstance(named := file.raw("goods"), str | Path):
        if not Path(named).suffix and not os.path.exists(file.path("goods")):
            file.fail("goods", f'no table is called {str(named)!r}; write names as a list: ["tea", "coffee"]')
        from .goods_table import ignored_columns, merge_goods_table

        file, table = merge_goods_table(file)
    goods = _read_goods(file)
    size = len(goods)
    value = file.vector("value", size, at_least=0) if "value" in file else None
    paid = kind == "contract" or file.text("follower", "pays", choices=("pays", "is-paid")) == "is-paid"
    game = _frame(file, kind, goods, None if value is None else value / 2, worth=value)
    cost = read_cost(file.section("cost"), size) if "cost" in file else None
    if table is not None:
        game = replace(game, notes=ignored_columns(table) + game.notes, csv_form=table.form)
    return replace(game, sign=-1 if paid else 1, value=value, cost=cost)


def _refuse_misplaced(file: Section) -> None:
    """In TOML a key belongs to the heading above it, which is easy to get wrong."""
    for heading, keys in (("price", _PRICE_KEYS), ("cost", ("linear", "quadratic")), ("network", ("links",))):
        for key in keys:
            if key in file:
                file.fail(key, f"belongs to the table {heading}; put it below a line [{heading}]")
    for heading in ("price", "cost", "action", "constants", "network"):
        table = file.data.get(heading)
        for key in table if isinstance(table, Mapping) else ():
            if key in _COLUMNS:
                home = "cost" if key == "unit_cost" else "price"
                file.fail(f"{heading}.{key}", f"unknown key; did you mean {_COLUMNS[key]!r}, below [{home}]?")
            if key in ("kind", "goods", "value", "follower"):
                file.fail(f"{heading}.{key}", "is no key of that table; move it above the first [heading]")
            if key == "cost":
                file.fail(f"{heading}.{key}", "unknown key; did you mean 'linear', below [cost]?")


def _read_tolling(file: Section) -> Game:
    from .network_file import read_roads

    file.raw("network")
    roads = read_roads(file.section("network"))
    links = roads.network.link_names
    game = _frame(file, "tolling", links, np.zeros(len(links)), movable=roads.tollable)
    game = replace(game, notes=roads.network.notes + game.notes)
    return replace(game, network=roads.network, trips=roads.trips, value_of_time=roads.value_of_time)


def _read_goods(file: Section) -> tuple[str, ...]:
    goods = _listed(file.raw("goods"))
    if isinstance(goods, numbers.Integral):
        count = file.integer("goods", at_least=1)
        if count > MAX_GOODS:
            file.fail("goods", f"is {count}; the limit is {MAX_GOODS:,}")
        return tuple(f"good {i + 1}" for i in range(count))
    if not isinstance(goods, list | tuple) or not goods or not all(isinstance(g, str) and g for g in goods):
        file.fail("goods", "must be a list of names in quotes, a count, or the path of a table")
    named: set[str] = set()
    for name in goods:
        if name in named:
            file.fail("goods", f"{name!r} is there twice; give each good its own name")
        named.add(name)
    return tuple(goods)


def _frame(
    file: Section,
    kind: str,
    goods: tuple[str, ...],
    usual_start: Vector | None,
    worth: Vector | None = None,
    movable: Mask | None = None,
) -> Game:
    """The parts that every kind has: prices, actions and constants."""
    size, price = len(goods), file.section("price")
    price.only(*_PRICE_KEYS)

    def refuse(key: str, broken: Mask, cause: Callable[[int], str]) -> None:
        if broken.any():
            i = int(broken.argmax())
            price.fail(f"{key} ({goods[i]})", cause(i))

    lower = price.vector("min", size, 0.0, at_least=-math.inf if kind == "general" else 0)
    given = price.vector("start", size, lower)
    usual_upper = math.inf if worth is None else np.maximum(worth, np.maximum(lower, given))
    upper = price.vector("max", size, usual_upper, infinite=True)
    refuse("min", lower > upper, lambda i: f"{lower[i]:g} is above max {upper[i]:g}; swap or change them")
    for key, values in (("min", lower), ("max", upper), ("start", given)):
        large = np.isfinite(values) & (np.abs(values) >= _LARGEST)
        refuse(key, large, lambda _: "is too large; give a number below 1e100, or leave it out")
    if "start" in price:
        start = given
    elif usual_start is not None:
        start = np.clip(usual_start, lower, upper)
    elif np.isfinite(upper).all():
        start = (lower + upper) / 2
    else:
        other = "each task's value" if kind == "contract" else "a max to start halfway to"
        price.fail("start", f"is missing; give today's prices, or {other}")
    refuse(
        "start",
        (start < lower) | (start > upper),
        lambda i: f"{start[i]:g} is outside min {lower[i]:g} and max {upper[i]:g}; move it or widen them",
    )
    if movable is not None:
        fixed = start if "start" in price and np.ndim(price.raw("start")) else np.zeros(size)
        start, lower, upper = (np.where(movable, values, fixed) for values in (start, lower, upper))
    step = np.where(lower < upper, price.vector("step", size, 0.0, at_least=0), 0.0)
    refuse("step", (step > 0) & (step < 1 / _LARGEST), lambda _: "is too small; give 0 to allow any price")
    lower = np.where(step > 0, multiples(np.ceil, lower, step), lower)
    upper = np.where(step > 0, multiples(np.floor, upper, step), upper)
    refuse("step", lower > upper, lambda i: f"no multiple of {step[i]:g} is between min and max; widen them")
    max_move = price.vector("max_move", size, math.inf, above=0, infinite=True)
    refuse("max_move", max_move < step, lambda i: f"{max_move[i]:g} is below step {step[i]:g}; raise it")
    limits = Limits(lower, upper, step, max_move)

    assumed = file.section("constants")
    assumed.only(*_CONSTANTS)
    return Game(
        kind,
        goods,
        limits.nearest(start),
        limits,
        actions=read_action_set(file.section("action"), size) if "action" in file else None,
        constants={
            key: assumed.number(key, at_least=0) if key == "zeta" else assumed.number(key, above=0)
            for key in assumed.data
        },
        source=file.source,
        notes=_notes(kind, goods, start if "start" in price else limits.nearest(start), limits),
    )


def _notes(kind: str, goods: Sequence[str], start: Vector, limits: Limits) -> tuple[str, ...]:
    notes, posted = [], limits.nearest(start)
    if kind == "pricing" and (free := [goods[i] for i in np.flatnonzero(np.isinf(limits.upper)).tolist()]):
        which = "any good" if len(free) == len(goods) > 1 else some(free)
        notes.append(f"There is no max price for {which}, so trials may go far above today's prices.")
    if moved := np.flatnonzero(~np.isclose(start, posted, rtol=1e-9, atol=0)).tolist():
        changes = some([f"{goods[i]} from {start[i]:.10g} to {posted[i]:.10g}" for i in moved])
        notes.append(f"The start is rounded to the step, and the gain is measured from there: {changes}.")
    return tuple(notes)


def _checked_cost(cost: Cost) -> Cost:
    def checked(bundle: Vector) -> float:
        returned = cost(bundle.copy())
        try:
            value = float(returned)
        except (TypeError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            shown = np.array2string(bundle, threshold=8)
            raise InputError(f"cost: gave {returned!r} for the bundle {shown}; return one finite number")
        return value

    return checked


def _checked_gradient(gradient: Gradient) -> Callable[[Vector], Vector]:
    def checked(bundle: Vector) -> Vector:
        values = np.asarray(gradient(bundle.copy()), dtype=float)
        if values.shape != bundle.shape or not np.isfinite(values).all():
            shown = np.array2string(values, threshold=8)
            raise InputError(f"cost_gradient: gave {shown}; return {bundle.size} finite numbers")
        return values

    return checked
