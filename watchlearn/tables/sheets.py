"""A file as rows of cells, before anything is known of its columns."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any, TypeAlias

from watchlearn.errors import InputError
from watchlearn.tables.encoding import decode_table
from watchlearn.text import read_bytes

MAX_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 512 * 2**20
MAX_ROWS = 1_048_576  # a full worksheet

Cell: TypeAlias = str | float  # "" where empty
Row: TypeAlias = tuple[int, Sequence[Cell]]  # numbered as a spreadsheet shows it


@dataclass(frozen=True)
class Sheet:
    """A worksheet, or a text file split at one of the separators that it might use."""

    source: str
    rows: Callable[[], Iterator[Row]]
    separator: str | None = None  # None for a worksheet
    alone: bool = True  # the file has no other sheet, not even a hidden one


def read_sheets(path: Path, known: Sequence[str] = (), names_matter: bool = True) -> list[Sheet]:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(data, str(path))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an xls or password-protected workbook; save it as plain xlsx or CSV")
    text = decode_table(data, str(path), known, names_matter)
    declared = re.match(r'"?sep=(.)', text, re.IGNORECASE)
    separators = declared[1] if declared and declared[1] in ",;\t|: " else ",;\t|"
    return [Sheet(str(path), partial(_split, text, mark, str(path)), mark) for mark in separators]


def _split(text: str, separator: str, source: str) -> Iterator[Row]:
    number = 0
    lines = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for number, cells in enumerate(lines, 1):
            _limit(number, source)
            yield number, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(
            f"{source}, row {number + 1}: can't be split into cells ({error}); "
            "close each quote right before the separator, and double any quote inside"
        ) from None


def _limit(row: int, source: str) -> None:
    if row > MAX_ROWS:
        raise InputError(f"{source}: is over the limit of {MAX_ROWS:,} rows; remove what isn't needed")


def _worksheets(data: bytes, source: str) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                limit = MAX_UNPACKED_BYTES // 2**20
                raise InputError(f"{source}: unpacks to over the limit of {limit} MiB; save the table alone")
            parts = (name for name in archive.namelist() if "worksheets/" in name)
            computed = any(re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in parts)
        with warnings.catch_warnings(action="ignore"):
            load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
            values = load(io.BytesIO(data), data_only=True)
            formulas = load(io.BytesIO(data)) if computed else None
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise _damaged(source, error) from None
    shown = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
    sheets = []
    for sheet in shown:
        name = source if len(shown) == 1 else f"{source}, sheet {sheet.title!r}"
        rows = partial(_cells, sheet, formulas[sheet.title] if formulas else None, name)
        sheets.append(Sheet(name, rows, alone=len(values.sheetnames) == 1))
    return sheets


def _cells(values: Any, formulas: Any, source: str) -> Iterator[Row]:
    """A formula gives its saved value. One that has none gives its text, so that it can't pass for empty."""
    rows = zip_longest(_raw(values, source), _raw(formulas, source) if formulas else (), fillvalue=())
    for number, (saved, written) in enumerate(rows, 1):
        _limit(number, source)
        cells = []
        for cell, formula in zip_longest(saved, written):
            unsaved = formula is not None and cell.value is None and cell.data_type != "str"
            cells.append(_cell(formula.value if unsaved else cell.value))
        yield number, cells


def _raw(sheet: Any, source: str) -> Iterator[Any]:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
    rows = sheet.iter_rows()
    while True:
        try:
            with warnings.catch_warnings(action="ignore"):
                row = next(rows, None)
        except Exception as error:
            raise _damaged(source, error) from None
        if row is None:
            return
        yield row


def _cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308:
        return float(value) if isinstance(value, float) or abs(value) < 2**53 else str(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).strip()


def _damaged(source: str, error: Exception) -> InputError:
    cause = type(error).__name__
    return InputError(f"{source}: is not a readable xlsx workbook ({cause}); save it again as xlsx or CSV")
