"""The columns of a table of sales or flows, under the titles that people and tills give them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Literal

from watchlearn.tables import Column
from watchlearn.tables.columns import title_key
from watchlearn.tables.periods import to_the_hour
from watchlearn.tables.products import GOOD, SKU, STORE, VARIANTS, label

from ...game import Game

_NOT_GIVEN = ("NA", "NULL")  # as R and databases write an empty cell
_PAYOFF = Column("payoff")

_SALE = "order|ordered|sales?|sold|transaction|trans|txn|invoice|purchased?|receipt|ticket|bill|checkout"
PERIOD_PARTS = ("year", "month", "week", "day", "period")  # the coarsest first
_PERIODS = (
    Column(
        "period",
        ("date", "round"),
        numeric=False,
        typos=False,
        digest=to_the_hour,
        pattern=rf"({_SALE})(date|datetime|timestamp|dt|at|on)|dateof({_SALE})",
        never=("weekend",),
        fallbacks=(
            *("order date", "sale date", "sales date", "transaction date", "invoice date", "receipt date"),
            *("business date", "date time", "timestamp", "created at", "date created", "paid at"),
            "month year",
            *("week start", "week starting", "week beginning", "week commencing", "week of", "week end date"),
            *("week ending", "week end", "year week", "year month", "calendar date"),
        ),
    ),
    label("year", fallbacks=("iso year", "yr")),
    label("month"),
    label("week", fallbacks=("week number", "week no", "week num", "iso week", "calendar week", "wk")),
    label("day"),
)
_NET = ("net sales", "net revenue", "n. revenue")
REVENUE = Column(
    "revenue",
    # What was asked comes before what was left after discounts.
    fallbacks=(
        *("gross sales", "gross revenue", "line total", "sales amount", "sales value", "turnover", "takings"),
        *_NET,
        *("total price", "total sales", "sales", "amount", "total", "total amount", "item total"),
        *("line amount", "total revenue"),
    ),
    unit="money",
    typos=False,
    blanks=_NOT_GIVEN,
    summed=True,
)


def _extra(name: str, *fallbacks: str, numeric: bool = True) -> Column:
    """A column that refines what the others say. A table is never refused for its title."""
    unit: Literal["money or percent"] | None = "money or percent" if numeric else None
    return Column(name, (), numeric, fallbacks, unit, typos=False, blanks=_NOT_GIVEN, rivals=False)


STATUSES = ("status", "event", "payment")
MONEY_EXTRAS = ("shelf_price", "net_revenue", "discount", "order_discount", "tax")
_TILL = (
    REVENUE,
    _extra("shelf_price", "posted price"),
    _extra("net_revenue", *_NET, "net amount", "net total"),
    _extra(
        "discount",
        *("discounts", "discount amount", "line discount", "item discount", "discounts & comps"),
        *("discount rate", "discount applied", "discount value", "total discount"),
    ),
    _extra("order_discount"),
    _extra("tax", "taxes", "vat", "tax amount", "vat amount", "gst", "item tax"),
    _extra("modifiers", "modifiers applied", "modifier", "extras", "add-ons", numeric=False),
    _extra("currency", "currency code", numeric=False),
    _extra("region", "market", "territory", "area", "channel", "sales channel", numeric=False),
    _extra("event", "event type", "receipt type", "transaction type", "sale or return", numeric=False),
    _extra("payment", "financial status", "payment status", numeric=False),
    replace(_extra("void", numeric=False), pattern=r"(is)?(void(ed)?|cancell?ed|deleted)(at|on|date|flag)?"),
    replace(_extra("returned", numeric=False), pattern=r"is(return|refund)(ed)?|return(ed)?(flag|status)"),
    Column("returns", fallbacks=("sales reversals",), unit="money", typos=False, summed=True),
    Column(
        "refunded",
        fallbacks=(
            *("items refunded", "units refunded", "returned quantity", "quantity returned", "units returned"),
            *("refunded quantity", "refunded qty", "returned qty", "return qty", "return quantity"),
        ),
        unit="count",
        typos=False,
        summed=True,
    ),
    replace(label("time", fallbacks=("transaction time", "order time", "time of day")), digest=to_the_hour),
    label("status", fallbacks=("order status", "item status", "line status")),
    Column(
        "receipt",
        numeric=False,
        typos=False,
        digest=lambda numbers: [
            str(number or "")[-4:] for number in numbers
        ],  # enough to tell one from the next
        fallbacks=(
            *("receipt id", "receipt no", "receipt number", "transaction id", "transaction", "order id"),
            *("order number", "order no", "order name", "order", "invoice no", "invoice number", "invoice"),
            *("transaction no", "transaction number", "ticket number", "ticket", "basket id"),
        ),
    ),
)
_GOODS = (
    GOOD,
    *(column for column in VARIANTS if column.name != "parent"),
    SKU,
    replace(STORE, fallbacks=("store location", *STORE.fallbacks, "location", "pos location name")),
)
_LINKS = (
    Column("link", ("link id", "good"), numeric=False),
    Column("from_node", ("from node id", "from", "init node"), numeric=False),
    Column("to_node", ("to node id", "to", "term node"), numeric=False),
)
_SOLD = (
    *("qty", "sold", "units", "units sold", "quantity sold", "qty sold", "items sold", "number sold"),
    *("unit sales", "sales quantity", "sales qty", "net quantity", "net qty", "net items sold", "net units"),
    "action",
)
PROMOTIONS = (  # what people call one
    *("promo", "promotion", "promoted", "on_promo", "on_promotion", "is_promo", "promo_flag", "feature"),
    *("featured", "deal", "display", "coupon", "advertised", "campaign", "on_offer", "special", "flyer"),
)
CONDITIONS = (  # and a holiday or the weather
    *PROMOTIONS,
    *("holiday", "is_holiday", "public_holiday", "school_holiday", "temperature", "temp", "rain", "rainfall"),
)
_FLOW = ("volume", "count", "quantity", "action")


def action_column(game: Game) -> str:
    return "flow" if game.network else "quantity"


def needed_columns(titles: Mapping[str, str]) -> list[str]:
    """In a shop's table. Where the user says that it has no quantity, each row is one unit."""
    return ["good"] if titles.get("quantity") == "" else ["good", "quantity"]


def round_columns(game: Game) -> list[Column]:
    """All that a table of one round or of many may have."""
    ours = [*_road_columns(), *_PERIODS] if game.network else shop_columns(game.kind)
    if game.kind == "pricing" and not game.knows_payoff:
        ours.append(Column("profit", fallbacks=("gross profit",), unit="money", typos=False, summed=True))
    return with_context(ours, game.shop.context)


def shop_columns(kind: str) -> list[Column]:
    # To a seller, a contribution is money.
    sold = _SOLD if kind == "pricing" else (*_SOLD, "contribution")
    return [
        *_GOODS,
        *_PERIODS,
        Column(
            "quantity",
            sold,
            fallbacks=(
                *("quantity ordered", "ordered quantity", "order quantity", "item quantity"),
                *("transaction qty", "transaction quantity", "product quantity", "total quantity"),
            ),
            unit="count",
            strict=True,
            summed=True,
            blanks=_NOT_GIVEN,
        ),
        Column(
            "price",
            ("prices", "unit price", "avg price", "average price", "selling price"),
            fallbacks=(
                *("sell price", "sale price", "sales price", "price per unit", "price each", "item price"),
                *("product price", "product variant price", "avg unit price", "average unit price"),
                *(
                    "unit selling price",
                    "mean price",
                    "price paid",
                    "posted price",
                    "shelf price",
                    "retail price",
                ),
            ),
            unit="money",
            blanks=_NOT_GIVEN,
        ),
        Column("sold_out", ("out of stock", "stockout"), typos=False),
        _PAYOFF,
        *(_TILL if kind == "pricing" else ()),
    ]


def with_context(ours: list[Column], context: tuple[str, ...]) -> list[Column]:
    """A declared condition has the first claim to its title, as `holiday` has, or `month`."""
    keys = set(map(title_key, context))

    def others(titles: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(title for title in titles if title_key(title) not in keys)

    kept = [
        replace(column, aliases=others(column.aliases), fallbacks=others(column.fallbacks))
        for column in ours
        if title_key(column.name) not in keys
    ]
    return [*kept, *(Column(name, unit="money or percent", blanks=_NOT_GIVEN) for name in context)]


def likely_context(titles: Iterable[str]) -> list[str]:
    keys = set(map(title_key, CONDITIONS))
    return [title for title in titles if title_key(title) in keys]


def plan_columns(game: Game) -> list[Column]:
    if game.network:
        link = replace(_LINKS[0], fallbacks=(*GOOD.aliases, *GOOD.fallbacks))
        toll = Column("toll", ("price", "pinned toll", "pinned price"))
        return with_context([link, *_LINKS[1:], toll], game.shop.context)
    price = Column("price", ("pinned price", "promotion price", "sale price"), unit="money")
    return with_context([*_GOODS, price], game.shop.context)


def shelf_columns() -> list[Column]:
    """Of a table that says from when on each price was posted."""
    period, *parts = _PERIODS
    since = ("from", "since", "valid from", "start date", "effective date", "effective from")
    price = Column(
        "price", ("shelf price", "posted price", "unit price", "new price", "sell price"), unit="money"
    )
    return [*_GOODS, replace(period, fallbacks=(*since, *period.fallbacks)), *parts, price]


def target_columns(game: Game) -> list[Column]:
    if game.network:
        return [*_LINKS, Column("target", ("flow", *_FLOW))]
    return [*_GOODS, Column("target", ("quantity", "contribution", *_SOLD))]


def _road_columns() -> list[Column]:
    uncounted = (*_NOT_GIVEN, "NaN", "nan")
    return [
        *_LINKS,
        Column("flow", _FLOW, blanks=uncounted),
        Column("toll", ("price",)),
        Column("toll_money", unit="money"),
        Column("time", ("latency", "travel time", "link time"), blanks=uncounted),
        _PAYOFF,
    ]
