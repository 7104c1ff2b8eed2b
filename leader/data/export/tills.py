"""A till's import file, made from its own export of products. Nothing but prices is changed.

An import overwrites whatever its columns hold, so a file has no more of them than its till needs.
"""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError, suggest
from watchlearn.tables import Column, read_table
from watchlearn.tables.cells import as_cell
from watchlearn.tables.columns import title_key
from watchlearn.tables.names import as_text, fold
from watchlearn.tables.numbers import read_number
from watchlearn.tables.products import GOOD, SKU, VARIANTS
from watchlearn.tables.sheets import read_sheets

from ...game import Game
from ...game.files.goods_rows import EXPORT_COLUMNS, goods_rows
from ...words import some
from ..sales.rows import in_all_stores


@dataclass(frozen=True)
class _Till:
    name: str
    key: str  # the `title_key` of the column by which it finds a product
    price: str
    kept: str  # those of the columns that go back
    export: str  # where to get the export
    advice: str


_TILLS = {
    # Without the option columns Shopify deletes a product's variants, and without Status it may publish it.
    "shopify": _Till(
        "Shopify",
        "(url)?handle",
        "(variant)?price",
        r"title|option\d(name|value|linkedto)|(variant)?sku|status",
        "Products > Export",
        'In Shopify, choose Products > Import, and tick "Overwrite products with matching handles".',
    ),
    "square": _Till(
        "Square",
        "token",
        "price",
        ".*",
        "Item library > Actions > Export Library",
        'In Square, choose Item library > Actions > Import Library, and then "Modify Item Library". '
        'Never choose "Replace Item Library", which deletes your items first.',
    ),
    "woocommerce": _Till(
        "WooCommerce",
        "id",
        "regularprice",
        "sku",
        "Products > Export",
        'In WooCommerce, choose Products > Import, and tick "Update existing products".',
    ),
}
FORMATS = tuple(_TILLS)


@dataclass(frozen=True, eq=False)
class TillFile:
    data: bytes  # CSV in UTF-8
    advice: str  # the setting to choose, and then what else she should know
    changed: int  # prices that differ from the export's


def till_file(format: str, products: Path | None, game: Game, price: Vector) -> TillFile:
    """`products` is the till's export of them; None takes the game's own table of goods."""
    if format not in _TILLS:
        raise InputError(f"--format: {format!r} is no till; {suggest(format, FORMATS)}")
    if game.kind != "pricing":
        raise InputError(
            f"--format: {game.source} is a {game.kind} game, and has no till; leave the flag out"
        )
    till = _TILLS[format]
    export = _Export.read(products or game.goods_table, till)
    rows, goods = export.match(game)
    cells = _placed(export, game, rows, goods, price)
    changed = sum(export.put(row, column, value) for (row, column), value in cells.items())
    priced = {row for row, _ in cells}
    remarks = [till.advice, *_overruled(export, game, dict(zip(rows, goods, strict=True)))]
    if absent := [game.goods[i] for i in sorted(set(range(game.size)) - set(goods))]:
        remarks.append(f"{export.path} lacks {some(absent)}, so set those prices by hand.")
    if not np.allclose(price, np.round(price, 2), rtol=1e-9, atol=0):
        remarks.append(
            f"Prices are rounded to cents; to ask only for such, put step = 0.01 in {game.source}."
        )
    written = export.needed(priced)
    if len(written) > len(priced) or format == "square":
        remarks.append(
            f"The rest of the file is as in {export.path}. Export that afresh after any other edit."
        )
    return TillFile(export.as_csv(written), " ".join(remarks), changed)


@dataclass(frozen=True, eq=False)
class _Export:
    """The cells of an export of products, just as they are written."""

    path: Path
    till: _Till
    titles: list[str]
    rows: dict[int, list[str]]  # by their number in the file

    @staticmethod
    def read(path: Path | None, till: _Till) -> "_Export":
        sheets = [*read_sheets(path, verbatim=True), *read_sheets(path)] if path else []
        for sheet in sheets:
            rows = ([_text(cell) for cell in row] for row in sheet.raw())
            try:
                for number, titles in enumerate(rows, 1):
                    keys = [title_key(title) for title in titles if not title.startswith(" ")]
                    if all(any(re.fullmatch(one, key) for key in keys) for one in (till.key, till.price)):
                        body = {
                            i: row + [""] * (len(titles) - len(row)) for i, row in enumerate(rows, number + 1)
                        }
                        return _Export(Path(path or ""), till, titles, body)
            except InputError:  # with a wrong separator, quotes seem misplaced
                continue
        cause = (
            f"{path} is not {till.name}'s export of products" if path else "the game has no table of goods"
        )
        raise InputError(f"--format: {cause}; get that with {till.export}, and give it as --products")

    def column(self, pattern: str) -> int | None:
        return next(
            (i for i, title in enumerate(self.titles) if re.fullmatch(pattern, title_key(title))), None
        )

    @property
    def prices(self) -> int:
        position = self.column(self.till.price)
        assert position is not None
        return position

    def match(self, game: Game) -> tuple[list[int], list[int]]:
        """Pairs of a row's number and a good of the game, which is found as in a table of sales."""
        columns = [GOOD, Column("price", unit="money"), SKU, *VARIANTS, *EXPORT_COLUMNS]
        table = goods_rows(read_table(self.path, columns, ["good"], known=game.goods))
        found, goods = in_all_stores(table, replace(game, shop=replace(game.shop, other_goods="ignore")))
        if not goods.size:
            raise InputError(
                f"{self.path}: has none of the goods of {game.source}; give them the till's SKUs there"
            )
        for good in np.flatnonzero(np.bincount(goods) > 1)[:1].tolist():
            first, second = found[goods == good][:2].tolist()
            table.fail(
                second,
                f"could be {game.goods[good]!r} of {game.source}, and so could row {table.rows[first]}; "
                "give each its own row and SKU in the table of goods",
            )
        return table.rows[found].tolist(), goods.tolist()

    def put(self, row: int, column: int, price: float) -> bool:
        """Write the price as the export writes its own. Is it another?"""
        old = read_number(self.rows[row][column].strip())
        mark = old.mark if old and old.mark else "."
        if old and old.value(mark) == round(price, 2):
            return False
        self.rows[row][column] = f"{price:.2f}".replace(".", mark)
        return True

    def needed(self, priced: set[int]) -> list[int]:
        """The rows that go back: all of Square's, and every variant of a priced product of Shopify's."""
        key = self.column(self.till.key) or 0
        if self.till.kept == ".*":
            return [number for number, row in self.rows.items() if any(row)]
        products = {self.rows[number][key] for number in priced} - {""}
        options = [
            i for i, title in enumerate(self.titles) if re.fullmatch(r"option\dvalue", title_key(title))
        ]
        return [
            number
            for number, row in self.rows.items()
            if number in priced or (row[key] in products and any(row[i] for i in (self.prices, *options)))
        ]

    def as_csv(self, numbers: Sequence[int]) -> bytes:
        wanted = f"{self.till.key}|{self.till.kept}"
        columns = [
            i for i, t in enumerate(self.titles) if i == self.prices or re.fullmatch(wanted, title_key(t))
        ]
        for row in (
            self.rows.values() if self.till.name == "Shopify" else ()
        ):  # a spreadsheet may have saved it
            row[self.prices] = re.sub(r"^(\d+),(\d\d?)$", r"\1.\2", row[self.prices])
        text = io.StringIO()
        csv.writer(text).writerows(
            [row[i] for i in columns] for row in (self.titles, *map(self.rows.__getitem__, numbers))
        )
        return text.getvalue().encode(errors="replace")


def _text(cell: object) -> str:
    return cell if isinstance(cell, str) else as_text(as_cell(cell))


def _placed(
    export: _Export, game: Game, rows: Sequence[int], goods: Sequence[int], price: Vector
) -> dict[tuple[int, int], float]:
    """Each price by its row and column. Square has a column for each location."""
    own = {fold(title): i for i, title in enumerate(export.titles)} if export.till.name == "Square" else {}
    cells: dict[tuple[int, int], float] = {}
    for row, good in zip(rows, goods, strict=True):
        store = game.shop.stores[good] if game.shop.stores else ""
        column = own.get(fold(f"price {store}"), export.prices)
        if cells.setdefault((row, column), round(float(price[good]), 2)) != round(float(price[good]), 2):
            raise InputError(
                f"{export.path}, row {row}: has one price for {game.shop.products[good]!r}, whose prices "
                f"differ by store; name them as the till does, or put same_in_stores = true in {game.source}"
            )
    return cells


def _overruled(export: _Export, game: Game, goods: Mapping[int, int]) -> list[str]:
    """A sale price, or a location's own, is charged in place of the one that is set here."""
    stores = {fold(f"price {store}") for store in game.shop.stores}
    remarks = []
    for i, title in enumerate(export.titles):
        if re.fullmatch(r"sale price|online sale price|price .+", fold(title)) and fold(title) not in stores:
            names = [game.goods[good] for row, good in goods.items() if export.rows[row][i].strip()]
            remarks += [f"{title!r} stays, and overrules the new price of {some(names)}."] * bool(names)
    return remarks
