"""The game file and its table of goods, changed as a person would, and checked before they are saved."""

import secrets
from collections.abc import Callable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import Any

import tomlkit

from watchlearn.cost import QuadraticCost
from watchlearn.errors import InputError, place_of, placed
from watchlearn.tables import Table, write_file, write_table
from watchlearn.tables.cells import Cell
from watchlearn.tables.columns import unit_of
from watchlearn.tables.names import as_text
from watchlearn.tables.products import VARIANTS
from watchlearn.tables.sheets import read_sheets
from watchlearn.text import read_text

from ..game import Game
from ..game.files.goods_rows import EXPORT_COLUMNS
from ..game.files.goods_table import read_goods
from ..game.files.load import load_game
from ..game.shop import labels
from .folder import Folder
from .visit import written

Keys = MutableMapping[str, Any]

_KEYS = {  # that a column stands for
    "price": ("price", "start"),
    "min_price": ("price", "min"),
    "max_price": ("price", "max"),
    "unit_cost": ("cost", "linear"),
}


@dataclass(eq=False)
class Sheet:
    """A row for each price. Columns go by our names, and any others by their positions."""

    columns: dict[str, list[Cell]]
    titles: dict[str, str] = field(default_factory=dict)  # where they are not our names
    form: str = ",."
    path: Path | None = None  # None where saving to the same file would lose a part of it

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return labels(self.texts("good"), self.texts("store") if "store" in self.columns else ())

    def texts(self, column: str) -> list[str]:
        cells = self.columns.get(column, [""] * len(self.columns["good"]))
        return [cell if isinstance(cell, str) else written(cell) for cell in cells]

    def put(self, column: str, row: int, cell: Cell) -> None:
        self.columns.setdefault(column, [""] * len(self.columns["good"]))[row] = cell

    def add(self, cells: Mapping[str, Cell]) -> int:
        for column in self.columns.values():
            column.append("")
        row = len(self.columns["good"]) - 1
        for name, cell in cells.items():
            self.put(name, row, cell)
        return row

    def copy(self) -> "Sheet":
        return Sheet(
            {name: list(cells) for name, cells in self.columns.items()}, self.titles, self.form, self.path
        )


def read_sheet(folder: Folder) -> Sheet:
    if (path := folder.goods_file) is None:
        return _of_game(folder.game())
    return folder.remembered(
        "sheet", [Path(folder.keys().source), path], lambda: _of_table(read_goods(folder.keys()), path)
    )


def _of_table(table: Table, path: Path) -> Sheet:
    spent = [column.name for column in (*VARIANTS, *EXPORT_COLUMNS)]  # on the goods' names
    ours = {name: list(map(_kept, table.column(name))) for name in table.cells if name not in spent}
    sheet = next((one for one in read_sheets(path) if one.separator == (table.separator or "")), None)
    header, *rows = [row for _, row in sheet.rows() if any(cell != "" for cell in row)] if sheet else [[]]
    whole = len(rows) == len(table) and len(ours) == len(table.cells) and path.suffix.lower() == ".csv"
    if not whole or not all(table.titles[name] in header for name in ours):
        units = {name: unit_of(table.titles[name]) for name in ours}
        titles = {
            name: f"{name} ({unit.word or '%'})" for name, unit in units.items() if unit.word or unit.percent
        }
        return Sheet(ours, titles, table.form)
    names, made = {header.index(table.titles[name]): name for name in ours}, Sheet({}, {}, table.form, path)
    for i, (title, *cells) in enumerate(zip_longest(header, *rows, fillvalue="")):
        name = names.get(i, str(i))
        made.columns[name], made.titles[name] = ours.get(name) or list(map(_kept, cells)), str(title)
    return made


def _kept(cell: Cell) -> Cell:
    """A negative number must not be written back as a name."""
    if (
        isinstance(cell, str)
        and cell[:1] == "-"
        and cell[1:].replace(",", ".").replace(".", "", 1).isdecimal()
    ):
        return float(cell.replace(",", "."))
    return as_text(cell) if isinstance(cell, str) else cell


def _of_game(game: Game) -> Sheet:
    """For a game file that lists its goods itself."""
    box = game.rulebook.box if game.rulebook else game.limits
    shop, today = game.shop, game.old_price
    amounts = {"price": today, "min_price": box.lower.clip(max=today), "max_price": box.upper.clip(min=today)}
    if isinstance(game.cost, QuadraticCost):
        amounts["unit_cost"] = game.cost.linear
    names = {"store": shop.stores, "good": shop.products or game.goods, "category": shop.categories}
    columns: dict[str, list[Cell]] = {title: list(cells) for title, cells in names.items() if cells}
    return Sheet(columns | {title: list(map(written, values.tolist())) for title, values in amounts.items()})


def save_sheet(folder: Folder, sheet: Sheet, rows: Sequence[int]) -> None:
    """Write these rows. An error has the position in `sheet` of the row that it is about."""
    document, target = _document(folder), sheet.path or folder.unused("goods.csv")
    costs = sheet.texts("unit_cost")
    if folder.goods_file is None:
        for key in ("store", "category"):
            document.pop(key, None)
    for column, (heading, key) in _KEYS.items():  # a key only fills empty cells
        if folder.goods_file is None or "" not in sheet.texts(column):
            document.get(heading, {}).pop(key, None)
    if len(rows) < len(sheet.labels) or (sheet.path is None and folder.goods_file):
        document.setdefault("other_goods", "ignore")  # the till will go on selling those that are left out
    if not document.get("cost", True):
        del document["cost"]
    draft, titles = (
        folder.file(f".{secrets.token_hex(6)}.csv"),
        [sheet.titles.get(name, name) for name in sheet.columns],
    )
    try:
        write_table(draft, titles, ([cells[i] for cells in sheet.columns.values()] for i in rows), sheet.form)
        _check(folder, document.unwrap() | {"goods": str(draft)}, not all(costs[i] for i in rows))
        write_file(target, draft.read_bytes())
    except InputError as error:
        row, _ = place_of(error)
        message = str(error).replace(str(draft), target.name)
        if row is None or not 0 <= row - 2 < len(rows):
            raise InputError(message) from None
        raise placed(InputError(message.partition(": ")[2]), row=rows[row - 2]) from None
    finally:
        draft.unlink(missing_ok=True)
    if sheet.path is None:
        document["goods"] = target.name
    _write(folder, document)


def change_game(folder: Folder, change: Callable[[Keys], None]) -> None:
    """Comments and all other keys stay as they are."""
    document = _document(folder)
    change(document)
    goods = folder.goods_file
    _check(
        folder, document.unwrap() | ({"goods": str(goods)} if goods else {}), bool(goods and lacking(folder))
    )
    _write(folder, document)


def lacking(folder: Folder) -> list[int]:
    """The rows without a cost, unless the game file gives one for them."""
    if folder.goods_file and "linear" in folder.keys().section("cost"):
        return []
    return [i for i, cost in enumerate(read_sheet(folder).texts("unit_cost")) if not cost]


def _check(folder: Folder, keys: dict[str, Any], incomplete: bool) -> None:
    """Until a trial begins, costs may be given a few at a time."""
    if incomplete and folder.journal_file is None:
        keys["cost"] = {"linear": 0} | keys.get("cost", {})
    load_game(keys)


def _document(folder: Folder) -> tomlkit.TOMLDocument:
    return tomlkit.parse(read_text(Path(folder.keys().source)))


def _write(folder: Folder, document: tomlkit.TOMLDocument) -> None:
    if (text := document.as_string()) != _document(folder).as_string():
        write_file(Path(folder.keys().source), text.encode())
