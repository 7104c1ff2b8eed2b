"""Tables for spreadsheets: a name stays text, and the file appears whole or not at all."""

import csv
import io
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from watchlearn.errors import InputError
from watchlearn.tables.cells import Cell
from watchlearn.tables.names import clean, guard


def write_table(path: Path, titles: Sequence[str], rows: Iterable[Sequence[Cell]], form: str = ",.") -> None:
    """Write xlsx where the path ends so, and otherwise CSV with the separator and decimal mark in `form`."""
    suffix = path.suffix.lower()
    if suffix in (".xls", ".xlsm", ".ods"):
        raise InputError(f"{path}: {suffix} files can't be written; end the name in .csv or .xlsx")
    table = [[clean(cell) if isinstance(cell, str) else cell for cell in row] for row in (titles, *rows)]
    separator = "\t" if suffix == ".tsv" else form[0]
    write_file(path, _xlsx(table) if suffix == ".xlsx" else _csv(table, separator, form[1]))


def tidy(values: Iterable[float]) -> list[float]:
    """Without the digits of rounding error."""
    return [float(f"{value:.10g}") for value in values]


def write_file(path: Path, data: bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{secrets.token_hex(6)}.part"
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            path.write_bytes(data)
            return
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"{path}: can't be written ({error.strerror}); check the folder, and that no program has it open"
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _csv(table: list[list[Cell]], separator: str, mark: str) -> bytes:
    text = io.StringIO()
    plain = csv.writer(text, delimiter=separator, lineterminator="\n")
    quoted = csv.writer(text, delimiter=separator, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in table:
        # A spreadsheet that expects another separator would split a bare name there.
        splits = any(isinstance(cell, str) and re.search(r"[;|]|, *[^\w ]", cell) for cell in row)
        (quoted if splits else plain).writerow(_written(cell, separator, mark) for cell in row)
    # Excel takes a file without a byte-order mark for a legacy code page.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", errors="replace")


def _written(cell: Cell, separator: str, mark: str) -> Cell:
    if isinstance(cell, str):
        return guard(cell)
    # Only between commas does 1.125 plainly mean a fraction.
    if separator + mark == ",.":
        return cell
    return re.sub(r"(\.\d{3})$", r"\g<1>0", str(cell)).replace(".", mark)


def _xlsx(table: list[list[Cell]]) -> bytes:
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    sheet = book.active
    for number, row in enumerate(table, 1):
        for column, value in enumerate(row, 1):
            cell = sheet.cell(number, column, None if value == "" else value)
            if isinstance(value, str) and value:
                cell.data_type, cell.number_format = "s", "@"
    for cell in sheet[1]:
        cell.font = Font(bold=True)
        longest = max(len(str(row[cell.column - 1])) for row in table)
        sheet.column_dimensions[cell.column_letter].width = min(max(longest + 2, 12), 50)
    sheet.freeze_panes = "A2"
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
