"""Which of a till's lines were sales: not those that were voided, never paid for, or paid back."""

import re
from collections.abc import Callable

import numpy as np

from watchlearn.arrays import Indices, Mask, Vector
from watchlearn.tables import Table
from watchlearn.tables.cells import latest
from watchlearn.tables.columns import title_key
from watchlearn.tables.header import mapping
from watchlearn.tables.names import fold

from ...words import some
from .columns import STATUSES

_NEVER_PAID = re.compile(
    r"\b(cancell?ed|void(ed)?|failed|expired|draft|trash|deleted|declined|rejected|abandoned|unpaid)\b"
    r"|^(quote|view|(remove from )?cart)$"
    r"|^(wc )?pending( payment)?$|\b(awaiting|pending) payment|\bpayment pending"
)
_PAID_BACK = re.compile(r"(?<!not )(?<!partially )(?<!partly )\b(refunded|returned)\b")
_PARTLY = re.compile(r"\bpart\w* (refund|return)")
_REFUND = re.compile(r"^(refund|return|credit note)$")
_NO = re.compile(r"|0|false|no?|f|none|-|nan|not .*|0000.*")
_OF_THE_ORDER = (*STATUSES, "void", "currency")
# What a title may tell of, the columns that would cover that, and the one to take it for.
_TELLING = (
    ("void|cancel", ("void",), "void"),
    ("refund|return", ("refunded", "returns", "returned", *STATUSES), "refunded"),
    ("status$", STATUSES, "status"),
    ("disc(ount|$)|rebate|markdown", ("discount", "net_revenue", "shelf_price"), "discount"),
)


def with_order_cells(table: Table) -> Table:
    """Shopify gives what concerns a whole order on its first line only."""
    if "receipt" not in table:
        return table
    orders, own = orders_of(table), np.arange(len(table))
    for name in filter(table.has_text, _OF_THE_ORDER):
        if name != "void" or "order_discount" in table.cells:  # elsewhere, single lines are voided
            above = latest(~table.cells[name].empty)
            cells = table.cells[name].take(np.where(orders[above] == orders, above, own))
            table = table.with_cells(**{name: cells})
    return table


def orders_of(table: Table) -> Indices:
    """A number for each run of rows on one receipt."""
    receipts = table.column("receipt").filled_down().codes
    return np.cumsum(np.diff(receipts, prepend=receipts[0]) != 0)


def by_status(table: Table, amount: Vector) -> tuple[Vector, list[str], list[str]]:
    """What each line sold, with notes and warnings. A refund's own line counts against the sales."""
    statuses = list(filter(table.has_text, STATUSES))
    amount = np.where(_any(table, statuses, _REFUND.search), -np.abs(amount), amount)
    void = _any(table, statuses, _NEVER_PAID.search) | _any(table, ["void"], _is_set)
    if not (amount < 0).any():  # otherwise a refund has a line of its own
        void |= _any(table, statuses, _PAID_BACK.search) | _any(table, ["returned"], _is_set)
    else:
        amount = np.where(_any(table, ["returned"], _is_set) & (amount > 0), 0.0, amount)
    notes, warnings = [], []
    if void.any():
        notes.append(
            f"Rows of {table.source} that were cancelled, voided, unpaid or refunded count as no sale: "
            f"{void.sum():,}."
        )
    for name in statuses:
        if len(kept := table.labels(name, required=False).take(np.flatnonzero(~void)).values) > 1:
            words = [repr(word) for word in kept if word]
            notes.append(f"Rows count where {table.titles[name]!r} is {some(words, 8)}.")
    if partly := int((_any(table, statuses, _PARTLY.search) & ~void).sum()) * ("refunded" not in table):
        warnings.append(
            f"{table.source} doesn't say which items a partial refund was for, so these rows count in full: "
            f"{partly:,}."
        )
    return np.where(void, 0.0, amount), notes, warnings


def unheeded(table: Table) -> list[str]:
    """A warning for each ignored column that could change what sold, or what was paid."""
    warnings = []
    for words, covering, column in _TELLING:
        titles = [title for title in table.ignored if re.search(words, title_key(title))]
        if titles and not any(name in table.cells for name in covering):
            warnings.append(
                f"{some(list(map(repr, titles)))} of {table.source} could change the totals, and is not "
                f"read. If it does, {mapping(column, titles[0])}."
            )
    return warnings


def _is_set(words: str) -> bool:
    return not _NO.fullmatch(words)


def _any(table: Table, columns: list[str], says: Callable[[str], object]) -> Mask:
    found = np.zeros(len(table), dtype=bool)
    for name in filter(table.has_text, columns):
        labels = table.labels(name, required=False)
        found |= labels.each(lambda cell: bool(says(re.sub(r"(?<=\w)[_-]", " ", fold(str(cell))))), bool)
    return found
