"""The parts of a game file that every kind has: prices, actions and constants."""

from collections.abc import Callable, Sequence

import numpy as np

from watchlearn.arrays import Mask, Vector
from watchlearn.config import Section
from watchlearn.sets import read_action_set

from ...words import some
from ..allowed.grid import DECIMALS
from ..allowed.limits import Limits
from ..allowed.rulebook import Rulebook
from ..game import Game
from .price import PriceTable
from .zones import ChainKeys

PRICE_KEYS = ("start", "min", "max", "step", "max_move")
SELLER_KEYS = (
    "endings",
    "min_margin",
    "same_in_stores",
    "tax",
    "max_changes",
)  # of [price] too, and not for tolls
_CONSTANTS = ("lambda", "lambda_leader", "beta", "sigma", "gamma", "zeta", "confidence")


def read_frame(
    file: Section,
    kind: str,
    goods: tuple[str, ...],
    usual_start: Vector | None,
    worth: Vector | None = None,
    movable: Mask | None = None,
    read_rules: Callable[[Limits, Vector], Rulebook | None] | None = None,
    chain: ChainKeys | None = None,
) -> Game:
    """`worth` is the usual max of a contract. Prices that are not `movable` stay at their start.

    `read_rules` is given the limits on each price alone, and today's prices.
    """
    size, price = len(goods), file.section("price")
    price.only(*PRICE_KEYS, *SELLER_KEYS)
    if read_rules is None:
        _refuse_for_tolls(price)
    table = PriceTable(price, goods)
    today, lower, upper = table.box(kind, usual_start, worth)
    if movable is not None:
        fixed = today if "start" in price and np.ndim(price.raw("start")) else np.zeros(size)
        today, lower, upper = (np.where(movable, values, fixed) for values in (today, lower, upper))
    if chain is not None:
        lower, upper = (np.where(chain.controls, today, end) for end in (lower, upper))
    limits, notes = table.limits(today, lower, upper)
    limits = chain.limits(limits) if chain else limits
    rulebook = read_rules and read_rules(limits, today)
    if rulebook:
        limits = limits.under(rulebook.posted)
    # Rules and endings may move the start far enough for that to count against the move limit.
    counts = "start" in price and bool(rulebook or limits.endings or limits.zones)
    start = limits.towards(today, today) if counts else limits.nearest(today)
    if "start" in price:
        notes += _start_notes(goods, today, start, limits, rulebook)

    assumed = file.section("constants")
    assumed.only(*_CONSTANTS)
    return Game(
        kind,
        goods,
        start,
        limits,
        actions=read_action_set(file.section("action"), size) if "action" in file else None,
        constants={
            key: assumed.number(key, at_least=0) if key == "zeta" else assumed.number(key, above=0)
            for key in assumed.data
        },
        source=file.source,
        notes=(*_unbounded(kind, goods, limits), *notes),
        rulebook=rulebook,
        today=today
        if counts or (read_rules and "start" in price and not np.allclose(today, start))
        else None,
    )


def _refuse_for_tolls(price: Section) -> None:
    for key in SELLER_KEYS:
        if key in price:
            price.fail(key, "is for goods, not tolls; remove it" + (", and give a step" * (key == "endings")))
    if "%" in str(price.data.get("max_move")):
        price.fail("max_move", "a percentage can't move a toll of 0; give it in the tolls' own unit")


def _unbounded(kind: str, goods: Sequence[str], limits: Limits) -> list[str]:
    free = [goods[i] for i in np.flatnonzero(np.isinf(limits.upper)).tolist()]
    if kind != "pricing" or not free:
        return []
    which = "any good" if len(free) == len(goods) > 1 else some(free)
    return [f"There is no max price for {which}, so trials may go far above today's prices."]


def _start_notes(
    goods: Sequence[str], today: Vector, start: Vector, limits: Limits, rulebook: Rulebook | None
) -> list[str]:
    moved = np.flatnonzero(~np.isclose(today, start, rtol=1e-9, atol=0)).tolist()
    if not moved:
        return []
    cause = f"is rounded to the {'endings' if limits.endings else 'step'}"
    if limits.zones and not limits.zones.hold(today):
        cause = "differs between the stores of a zone, so their mean takes its place"
    if rulebook and rulebook.posted and (broken := rulebook.posted.select(rulebook.posted.broken(today))):
        cause = (
            f"breaks {some(list(dict.fromkeys(broken.names)))}, so the nearest allowed prices take its place"
        )
    changes = some([f"{goods[i]} from {today[i]:.10g} to {start[i]:.10g}" for i in moved])
    note = f"The start {cause}. Against a simulator, the gain is measured from there: {changes}."
    endings = np.unique(np.round(today[moved] % 1, DECIMALS))
    if not limits.endings and (limits.step[moved] == 1).all() and len(endings) == 1:
        note += f" To keep such prices, put endings = [{endings[0]:g}] below [price]."
    return [note]
