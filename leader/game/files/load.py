"""Games from files and from Python, through one set of checks."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from watchlearn.arrays import Vector
from watchlearn.config import Section, listed, read_toml
from watchlearn.cost import read_cost
from watchlearn.errors import InputError

from .. import KINDS, Game
from ..shop import COLUMNS, SHOP_KEYS, Shop, read_shop, read_titles
from .amounts import read_tax
from .frame import PRICE_KEYS, SELLER_KEYS, read_frame
from .rules import read_rulebook
from .zones import ChainKeys

_KEYS = {
    "pricing": ("goods", "cost", "rule", *SHOP_KEYS),
    "contract": ("goods", "value", "rule", *SHOP_KEYS),
    "tolling": ("network", "charge", "rule", "columns"),
    "general": ("goods", "follower", "rule", *SHOP_KEYS),
}
_TOP_KEYS = ("kind", "price", "action", "constants", *dict.fromkeys(k for ks in _KEYS.values() for k in ks))
_HOMES = {"price": (*PRICE_KEYS, *SELLER_KEYS), "cost": ("linear", "quadratic"), "network": ("links",)}
_MEANT = {
    "price": "did you mean 'start', below [price]?",
    "min_price": "did you mean 'min', below [price]?",
    "max_price": "did you mean 'max', below [price]?",
    **dict.fromkeys(("unit_cost", "cost"), "did you mean 'linear', below [cost]?"),
    **dict.fromkeys(
        ("constraint", "constraints", "ladder", "rule", "rules"),
        'give each rule a line [[rule]], and below it such as ladder = ["Tea", "Latte"] for Tea <= Latte',
    ),
}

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
    game = read_game(file)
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
    **keys: Any,
) -> Game:
    """A seller's game. `cost` is unit costs, a function of the bundle, or None where `payoff` is reported.

    `keys` is further keys of a game file, such as `endings`, `rule`, `store` and `context`.
    """
    game = _keys(keys, start, min_price, max_price, step, max_move) | {"kind": "pricing", "goods": goods}
    if cost is None or callable(cost):
        return load_game(game, cost=cost, cost_gradient=cost_gradient)
    return load_game({**game, "cost": {"linear": listed(cost)}}, cost_gradient=cost_gradient)


def contract_game(
    goods: Sequence[str] | int,
    *,
    value: ArrayLike,
    start: ArrayLike | None = None,
    min_price: ArrayLike | None = None,
    max_price: ArrayLike | None = None,
    step: ArrayLike | None = None,
    max_move: ArrayLike | None = None,
    **keys: Any,
) -> Game:
    """A principal's game: she pays a price for each unit of a task that is worth `value` to her.

    `keys` is further keys of a game file, as in `pricing_game`.
    """
    game = _keys(keys, start, min_price, max_price, step, max_move)
    return load_game(game | {"kind": "contract", "goods": goods, "value": listed(value)})


def _keys(keys: Mapping[str, Any], *limits: ArrayLike | None) -> dict[str, Any]:
    """Keyword arguments as the keys of a game file. None leaves a key out."""
    if "price" in keys:
        raise InputError("price: is no argument; pass today's prices as start")
    named = {**dict(zip(PRICE_KEYS, limits, strict=True)), **keys}
    given = {key: listed(value) for key, value in named.items() if value is not None}
    price = {key: given.pop(key) for key in (*PRICE_KEYS, *SELLER_KEYS) if key in given}
    return given | {"price": price}


def read_game(file: Section) -> Game:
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
        from .network import read_tolling

        return replace(read_tolling(file), shop=Shop(columns=read_titles(file)))
    table = None
    if isinstance(named := file.raw("goods"), str | Path):
        if not Path(named).suffix and not os.path.exists(file.path("goods")):
            file.fail("goods", f'no table is called {str(named)!r}; write names as a list: ["tea", "coffee"]')
        from .goods_table import merge_goods_table

        path = file.path("goods")
        file, table = merge_goods_table(file)
    goods, shop = read_shop(file)
    size = len(goods)
    value = file.vector("value", size, at_least=0) if "value" in file else None
    paid = kind == "contract" or file.text("follower", "pays", choices=("pays", "is-paid")) == "is-paid"
    cost = read_cost(file.section("cost"), size) if "cost" in file else None
    tax = read_tax(file.section("price"), size)
    if tax is not None and kind != "pricing":
        file.fail("price.tax", f"belongs to a pricing game, not a {kind} game; remove it")
    read_rules = partial(read_rulebook, file, goods, shop, value if cost is None else cost.linear)
    game = read_frame(
        file,
        kind,
        goods,
        None if value is None else value / 2,
        value,
        read_rules=read_rules,
        chain=ChainKeys(file, goods, shop),
    )
    if table is not None:
        game = replace(game, notes=table.notes + game.notes, csv_form=table.form, goods_table=path)
    return replace(game, sign=-1 if paid else 1, value=value, cost=cost, shop=shop, tax=tax)


def _refuse_misplaced(file: Section) -> None:
    """In TOML a key belongs to the heading above it, which is easy to get wrong."""
    for heading, keys in _HOMES.items():
        for key in (key for key in keys if key in file):
            file.fail(key, f"belongs to the table {heading}; put it below a line [{heading}]")
    for heading in ("price", "cost", "action", "constants", "network", "columns"):
        table = file.data.get(heading)
        for key in table if isinstance(table, Mapping) else ():
            if heading == "columns" and key in COLUMNS:
                continue
            if key in _MEANT:
                file.fail(f"{heading}.{key}", f"unknown key; {_MEANT[key]}")
            if key in ("kind", "goods", "value", "follower", *SHOP_KEYS):
                file.fail(f"{heading}.{key}", "is no key of that table; move it above the first [heading]")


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
