"""The page of costs and limits."""

import csv
import re
from collections.abc import Iterator

from watchlearn.errors import InputError, place_of, suggest
from watchlearn.tables import Names
from watchlearn.tables.cells import Cell
from watchlearn.tables.names import clean

from ..report.wording import sentence
from . import rules
from .sheet import Sheet, lacking, read_sheet, save_sheet
from .trial import after_change
from .visit import Page, Refused, Visit, typed_number

_AMOUNTS = {
    "unit_cost": "Cost of a unit",
    "price": "Your price",
    "min_price": "Lowest",
    "max_price": "Highest",
}
_TITLES = _AMOUNTS | {"not_above": "Never dearer than"}
_PASTED = ("unit_cost", "min_price", "max_price")
_MOST_MESSAGES = 5


def view(visit: Visit) -> Page:
    sheet = read_sheet(visit.folder)
    texts = {column: sheet.texts(column) for column in _TITLES}
    costless = lacking(visit.folder)
    rows = visit.rows(sheet.labels, costless if visit.get("lacking") else None)
    shown = {
        f"{column}/{sheet.labels[i]}": _with_cents(cells[i]) if column in _AMOUNTS else cells[i]
        for i in rows.shown
        for column, cells in texts.items()
    }
    shown |= {f"drop/{sheet.labels[i]}": "" for i in rows.shown}
    body = visit.render(
        "goods.html",
        names=sheet.labels,
        rows=rows,
        shown=shown,
        titles=_TITLES,
        amounts=_AMOUNTS,
        lacking=len(costless),
        chain="store" in sheet.columns,
        rules=rules.form(visit),
    )
    return Page("Costs and rules", body)


def save(visit: Visit) -> str:
    sheet = read_sheet(visit.folder).copy()
    rows, dropped, fields = {label: i for i, label in enumerate(sheet.labels)}, set(), {}
    for name, text in visit.changed().items():
        column, _, label = name.partition("/")
        if (row := rows.get(label)) is None:  # dropped in the meantime
            continue
        if column == "drop":
            dropped.add(row)
        elif column in _TITLES:
            sheet.put(column, row, _amount(visit, name) if column in _AMOUNTS else clean(text))
            fields[row] = name
    new = {column: _amount(visit, f"new-{column}") for column in _AMOUNTS}
    names = {column: name for column in ("good", "store") if (name := clean(visit.get(f"new-{column}")))}
    if "good" in names:
        fields[sheet.add(names | new)] = "new-good"
    elif any(cell != "" for cell in new.values()):
        visit.errors["new-good"] = "Give the new good its name, as your till writes it."
    visit.refuse_errors()
    if not (kept := [i for i in range(len(sheet.columns["good"])) if i not in dropped]):
        raise InputError("That would leave no good to price. Keep at least one.")
    try:
        save_sheet(visit.folder, sheet, kept)
    except InputError as error:
        if (row := place_of(error)[0]) is None:
            raise
        if row in fields:
            raise Refused({fields[row]: _in_our_words(error)}) from None
        raise InputError(f"{sheet.labels[row]}: {_in_our_words(error)}") from None
    return _saved(visit)


def drop_costless(visit: Visit) -> str:
    sheet, costless = read_sheet(visit.folder), set(lacking(visit.folder))
    if not (kept := [i for i in range(len(sheet.labels)) if i not in costless]):
        raise InputError("That would leave no good to price. Give at least one its cost.")
    save_sheet(visit.folder, sheet, kept)
    return _saved(visit)


def paste(visit: Visit) -> str:
    sheet, wrong = read_sheet(visit.folder).copy(), []
    try:
        lines = [(number, cells) for number, cells in enumerate(_lines(visit.get("paste")), 1) if any(cells)]
    except csv.Error:
        raise InputError("This is no table. Copy the names and the costs from your spreadsheet.") from None
    rows = _Rows(sheet)
    for number, (name, *amounts) in lines:
        found = rows.of(name)
        if (number, [name, *amounts]) == lines[0] and not found and not re.search(r"\d", "".join(amounts)):
            continue  # the titles
        try:
            if not found:
                raise ValueError(f"There is no good “{name[:60]}”; {suggest(name, sheet.labels[:2000])}")
            if not 1 <= len(amounts) <= len(_PASTED):
                raise ValueError(
                    "Give the name, then the cost, and perhaps the lowest and the highest price."
                )
            for column, text in zip(_PASTED, amounts, strict=False):
                for row in found if (value := typed_number(text)) is not None else ():
                    sheet.put(column, row, value or 0.0)
        except ValueError as error:
            wrong.append(f"Line {number}: {error}")
    if wrong or not lines:
        more = f" And {len(wrong) - _MOST_MESSAGES:,} more." * (len(wrong) > _MOST_MESSAGES)
        raise InputError(" ".join(wrong[:_MOST_MESSAGES]) + more or "Paste a line for each good first.")
    try:
        save_sheet(visit.folder, sheet, range(len(sheet.labels)))
    except InputError as error:
        if (at := place_of(error)[0]) is None:
            raise
        raise InputError(f"{sheet.labels[at]}: {_in_our_words(error)}") from None
    return _saved(visit)


class _Rows:
    """In a chain, a good's plain name stands for it in every store."""

    def __init__(self, sheet: Sheet) -> None:
        self._rows = {label: [i] for i, label in enumerate(sheet.labels)}
        for i, name in enumerate(sheet.texts("good")):
            if name != sheet.labels[i]:
                self._rows.setdefault(name, []).append(i)
        self._names = Names(list(self._rows))

    def of(self, name: str) -> list[int]:
        found = self._names.find(name)
        return [] if found is None else self._rows[self._names.names[found]]


def _lines(text: str) -> Iterator[list[str]]:
    """Cells between tabs, as a spreadsheet copies them, or semicolons, or just a name and a cost."""
    separator = next((mark for mark in "\t;" if mark in text), "")
    if separator:
        yield from (
            [cell.strip() for cell in row] for row in csv.reader(text.splitlines(), delimiter=separator)
        )
        return
    for line in map(str.strip, text.splitlines()):
        found = re.fullmatch(r"(.*?[^\s,])[\s,]+(\d+(?:[.,]\d+)?)", line[:500])
        yield list(found.groups()) if found else [line]


def _with_cents(text: str) -> str:
    return text + "0" if re.fullmatch(r"\d+[.,]\d", text) else text


def _amount(visit: Visit, name: str) -> Cell:
    value = visit.number(name)
    return "" if value is None else value


def _in_our_words(error: InputError) -> str:
    """The page has other titles than the file."""
    words = {
        "unit_cost": "the cost",
        "min_price": "the lowest price",
        "max_price": "the highest price",
        "not_above": "this",
    }
    return sentence(re.sub("|".join(words), lambda found: words[found[0]], str(error)))


def _saved(visit: Visit) -> str:
    after_change(visit.folder)
    return visit.url("/goods", done="saved", find=visit.get("find"), page=visit.get("page"))
