"""Tables of sales with columns for each good, or a column for each period."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from watchlearn.errors import InputError
from watchlearn.tables.columns import Column, title_key, unit_of
from watchlearn.tables.header import Header
from watchlearn.tables.names import Names, as_text
from watchlearn.tables.periods import is_period
from watchlearn.tables.table import is_total

_GAP = re.compile(r"[\s_:.,/(\[-]+")


@dataclass(frozen=True)
class Layout:
    """How a sheet's rows become a table's. Each row gives one for each block.

    A block says for some columns where their cell is, or gives its text. The header has the other columns.
    """

    header: Header
    blocks: Sequence[Mapping[str, int | str]]
    titles: Mapping[str, str]  # by column; "" for one whose cells are the titles themselves

    @cached_property
    def positions(self) -> set[int]:
        return {source for block in self.blocks for source in block.values() if isinstance(source, int)}


def find_wide(
    headers: Sequence[Header], columns: Sequence[Column], goods: Sequence[str], titles: Mapping[str, str]
) -> Layout | None:
    """The layout of the first wide header. None where there is none, or where rows name good and quantity."""
    if any("good" in header.found and "quantity" in header.found for header in headers):
        return None
    measures = {
        title_key(title): column.name
        for column in columns
        if column.numeric
        for title in (*column.fallbacks, *column.aliases, column.name)
    }
    numeric = set(measures.values())
    measures |= {title_key(title): name for name, title in titles.items() if title and name in numeric}
    names, by_good = Names(goods), not any("good" in header.found for header in headers)
    most = max((len(header.titles) for header in headers), default=0)
    for header in headers:
        if 2 * len(header.titles) <= most:  # a line above the table, or one split at a wrong separator
            continue
        blocks = _by_good(header, measures, names) if by_good else _by_period(header)
        if blocks:
            return _layout(header, blocks)
    return None


def _layout(header: Header, blocks: Sequence[Mapping[str, int | str]]) -> Layout:
    found = {name: places for name, places in header.found.items() if name not in blocks[0]}
    titles = {name: header.title(places[0]) for name, places in found.items()}
    for name in dict.fromkeys(name for block in blocks for name in block):
        own = [header.title(i) for block in blocks if isinstance(i := block.get(name), int)]
        if len({unit_of(title).word for title in own}) > 1:
            raise InputError(f"{header.place}: the columns of {name} differ in their units; give all in one")
        titles[name] = " … ".join(dict.fromkeys([own[0], own[-1]])) if own else ""
    return Layout(replace(header, found=found), blocks, titles)


def _by_period(header: Header) -> list[dict[str, int | str]]:
    """`item, price, 2025-01-06, 2025-01-13`."""
    periods = [i for i in header.spare if is_period(as_text(header.titles[i]))]
    if "good" not in header.found or "period" in header.found or len(periods) < 2:
        return []
    return [{"period": as_text(header.titles[i]), "quantity": i} for i in periods]


def _by_good(header: Header, measures: Mapping[str, str], names: Names) -> list[dict[str, int | str]]:
    """`week, Tea price, Tea qty, price_Latte, qty_Latte`, where a bare `Tea` is Tea's quantity."""
    blocks: dict[str, dict[str, int | str]] = defaultdict(dict)
    readings = {i: list(_splits(as_text(header.titles[i]), measures)) for i in header.spare}
    priced = Names([good for splits in readings.values() for good, measure in splits if measure == "price"])
    for i, splits in readings.items():
        title = as_text(header.titles[i])
        if names.find(title) is not None or priced.find(title) is not None:
            splits = [(title, "quantity")]
        known = [split for split in splits if names.find(split[0]) is not None]
        for good, measure in (known or splits)[:1]:
            block = blocks[good.casefold()]
            if isinstance(rival := block.get(measure), int):
                raise InputError(
                    f"{header.place}: columns {header.title(rival)!r} and {title!r} could both be "
                    f"the {measure} of {good}; rename or delete one"
                )
            block |= {"good": good, measure: i}
    sold = [block for good, block in blocks.items() if "quantity" in block and not is_total(good)]
    if names.names:
        return sold if any(names.find(str(block["good"])) is not None for block in sold) else []
    return sold if sum("price" in block or "revenue" in block for block in sold) > 1 else []


def _splits(title: str, measures: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """The ways to read a title as a good and a measure, the longest measure first."""
    gaps = list(_GAP.finditer(title))
    pairs = [(title[: gap.start()], title[gap.end() :]) for gap in gaps]
    for good, words in (*pairs, *((after, before) for before, after in reversed(pairs))):
        measure = measures.get(title_key(words))
        if good and measure and (measure != "quantity" or unit_of(words).countable):
            yield good.rstrip(")]") if good.count(")") > good.count("(") else good, measure
