"""The allowed prices and the seller's rules as the JSON of a journal, and back."""

import numpy as np

from ...game import Game
from ...game.allowed.grid import Endings
from ...game.allowed.limits import Limits
from ...game.allowed.rulebook import Rulebook
from ...game.allowed.rules import Rules, SalesRules, Sparse, sparse
from ...game.allowed.zones import Changes, Zones
from .arrays import read_array, read_optional, write_array
from .lines import Record

_BOX = {"min": "lower", "max": "upper", "step": "step", "max_move": "max_move"}


def write_limits(game: Game) -> Record:
    """The keys `price`, which holds the limits before any rule, and `rule`."""
    book = game.rulebook
    box = book.box if book else game.limits
    price = {"start": write_array(game.start)} | {
        key: write_array(getattr(box, name)) for key, name in _BOX.items()
    }
    if box.max_share is not None:
        price["max_share"] = write_array(box.max_share)
    if box.endings:
        price["endings"] = [
            {"goods": ending.positions.tolist(), "period": ending.period, "offsets": ending.offsets.tolist()}
            for ending in box.endings
        ]
    if box.zones:
        price["zones"] = box.zones.group.tolist()
    if box.changes:
        price["max_changes"] = {"most": box.changes.most, "stores": box.changes.store.tolist()}
    rules = book and {
        "always": book.posted and _write_rows(book.posted, weights=book.posted.weights),
        "recommendation": book.final and _write_rows(book.final, weights=book.final.weights),
        "sales": book.sales and _write_rows(book.sales, units=book.sales.units, money=book.sales.money),
    }
    return {"price": price, "rule": rules}


def read_limits(data: Record) -> tuple[Limits, Rulebook | None]:
    price, rules = data["price"], data.get("rule")
    lower, upper, step, max_move = (read_array(price[key]) for key in _BOX)
    changes = price.get("max_changes")
    box = Limits(
        lower,
        upper,
        step,
        max_move,
        max_share=read_optional(price.get("max_share")),
        endings=tuple(
            Endings(
                np.array(ending["goods"], dtype=np.int64), ending["period"], read_array(ending["offsets"])
            )
            for ending in price.get("endings", ())
        ),
        zones=Zones(np.array(price["zones"], dtype=np.int64)) if "zones" in price else None,
        changes=Changes(changes["most"], np.array(changes["stores"], dtype=np.int64)) if changes else None,
    )
    if rules is None:
        return box, None
    size = len(box.lower)
    posted, final = (
        rules[when] and Rules(**_read_rows(rules[when], size)) for when in ("always", "recommendation")
    )
    sales = rules["sales"] and SalesRules(**_read_rows(rules["sales"], size))
    return box.under(posted), Rulebook(box, posted, final, sales)


def _write_rows(rules: Rules | SalesRules, **matrices: Sparse) -> Record:
    return {
        "names": list(rules.names),
        "min": write_array(rules.lower),
        "max": write_array(rules.upper),
        "terms": {
            key: [rows.data.tolist(), rows.indices.tolist(), rows.indptr.tolist()]
            for key, rows in matrices.items()
        },
    }


def _read_rows(data: Record, size: int) -> Record:
    shape = len(data["names"]), size
    matrices = {
        key: sparse((read_array(weights), np.array(goods, dtype=np.int64), starts), shape=shape)
        for key, (weights, goods, starts) in data["terms"].items()
    }
    return {
        "names": tuple(data["names"]),
        "lower": read_array(data["min"]),
        "upper": read_array(data["max"]),
        **matrices,
    }
