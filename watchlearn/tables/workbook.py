"""The visible sheets of an xlsx workbook.

calamine reads the values. It shows an error as empty, an uncomputed formula as empty or 0, and 10% as 0.1, so
such cells are looked up in the sheet's XML and given as text.
"""

import html
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeAlias, cast

import numpy as np

from watchlearn.errors import InputError
from watchlearn.tables.cells import Uncomputed

MAX_UNPACKED_BYTES = 2**30
MAX_CELLS = 2**26  # between a sheet's corners, all of which calamine holds in memory

_ROOMY = 2**20  # cells between the corners; a smaller sheet is not searched for strays
_FAR = (1000, 100)  # empty rows, and columns, between a table and a stray cell
_MOST_STRAYS = 20

Rows: TypeAlias = Callable[[], Iterator[Sequence[object]]]
Merged: TypeAlias = tuple[int, int, int]  # a column from 0, and its first and last row from 1
_Texts: TypeAlias = dict[int, dict[int, str]]  # by row and column, from 0

_PERCENT_FORMATS = {"9", "10"}  # of those that every workbook has without listing them
_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_PLACE = re.compile(rb'\br="([A-Z]+)(\d+)"')
_STYLE = re.compile(rb'\bs="(\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f(?: [^>]*)?/?>([^<]*)")
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*)?>([^<]*)")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_ZERO = (b"0", b"0.0")


def worksheets(data: bytes, source: str) -> tuple[dict[str, tuple[Rows, list[Merged]]], int]:
    """The rows and merged cells of each visible sheet by its name, and how many sheets there are in all."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _readable(source), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // 2**20
            raise InputError(f"{source}: unpacks to over the limit of {limit:,} MiB; save it as CSV")
        parts, book = _parts(archive), CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {}
        for sheet in book.sheets_metadata:
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet:
                whole = archive.read(parts[sheet.name])
                xml, own = _without_strays(whole, source), book
                if xml is not whole:
                    own = CalamineWorkbook.from_filelike(_repacked(archive, parts[sheet.name], xml))
                rows = partial(_rows, own.get_sheet_by_name(sheet.name), _texts(archive, xml), source)
                merged = [(_column(at), int(top), int(end)) for at, top, end in _MERGED.findall(xml)]
                sheets[sheet.name] = (cast(Rows, rows), merged)
        return sheets, len(book.sheet_names)


@contextmanager
def _readable(source: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except BaseException as error:  # the zip and XML parsers raise all sorts, and a panic is no Exception
        cause = type(error).__name__
        if not isinstance(error, Exception) and cause != "PanicException":
            raise
        raise InputError(
            f"{source}: is not a readable xlsx workbook ({cause}); save it again as xlsx or CSV, "
            "or unpack it if it is a zip file"
        ) from None


def _rows(sheet: Any, texts: _Texts, source: str) -> Iterator[Sequence[object]]:
    margin = [""] * sheet.start[1] if sheet.start else []
    with _readable(source):
        for number, row in enumerate(sheet.iter_rows() if sheet.start else ()):
            cells = margin + row
            for column, text in texts.get(number, {}).items():
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
            yield cells


def _elements(archive: zipfile.ZipFile, part: str, path: str) -> list[dict[str, str]]:
    """The attributes of the elements at a path, whatever their namespaces."""
    from defusedxml.ElementTree import fromstring

    found = fromstring(archive.read(part)).iterfind(path) if part in archive.namelist() else ()
    return [{key.rpartition("}")[2]: value for key, value in element.attrib.items()} for element in found]


def _parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Where in the archive each sheet is."""
    targets = {link["Id"]: link["Target"] for link in _elements(archive, "xl/_rels/workbook.xml.rels", "*")}
    sheets = _elements(archive, "xl/workbook.xml", "{*}sheets/*")
    return {sheet["name"]: "xl/" + re.sub("^/?(xl/)?", "", targets[sheet["id"]]) for sheet in sheets}


def _texts(archive: zipfile.ZipFile, xml: bytes) -> _Texts:
    percent = _percent_styles(archive)
    texts: _Texts = defaultdict(dict)
    signs = (b"<f>", b"<f ", b":f>", b' t="e"', *(b' s="%s"' % style for style in percent))
    if not any(sign in xml for sign in signs):
        return texts
    formulas = []
    for cell in _CELL.finditer(xml):
        formula, saved = _FORMULA.search(cell[2]), _VALUE.search(cell[2])
        value, style = saved[1] if saved else b"", _STYLE.search(cell[1])
        if formula:
            formulas.append((cell[1], formula[1], value))
        if b't="e"' in cell[1]:
            _put(texts, cell[1], value.decode())
        elif value and style and style[1] in percent and not re.search(rb'\bt="[^n]', cell[1]):
            _put(texts, cell[1], f"{100 * float(value):.12g}%")
    stale = _never_computed(archive, [value for *_, value in formulas])
    for attributes, text, value in formulas:
        if (stale and value in (b"", *_ZERO)) or (not value and b't="str"' not in attributes):
            _put(texts, attributes, Uncomputed("=" + html.unescape(text.decode())))
    return texts


def _never_computed(archive: zipfile.ZipFile, values: Sequence[bytes]) -> bool:
    """Are the formulas' zeros a program's placeholders?

    Most such programs ask for a calculation on loading, and a spreadsheet takes that request out as it saves.
    Failing that, all values are 0, and nothing shows that Excel or LibreOffice has been at work.
    """
    settings = _elements(archive, "xl/workbook.xml", "{*}calcPr")
    if any(setting.get("fullCalcOnLoad") in ("1", "true") for setting in settings):
        return True
    computed = "xl/calcChain.xml" in archive.namelist() or b"LibreOffice" in archive.read("xl/workbook.xml")
    return not computed and all(value in (b"", *_ZERO) for value in values)


def _percent_styles(archive: zipfile.ZipFile) -> set[bytes]:
    formats = _PERCENT_FORMATS | {
        own["numFmtId"]
        for own in _elements(archive, "xl/styles.xml", "{*}numFmts/*")
        if "%" in re.sub(r'".*?"|[\\_*].', "", own["formatCode"])  # a sign that is quoted or pads is no scale
    }
    styles = _elements(archive, "xl/styles.xml", "{*}cellXfs/*")
    return {b"%d" % i for i, style in enumerate(styles) if style.get("numFmtId") in formats}


def _without_strays(xml: bytes, source: str) -> bytes:
    """A few cells far from the table would take all the memory."""
    if _area(xml) <= max(_ROOMY, len(xml)):
        return xml
    cells = [(cell, place) for cell in _CELL.finditer(xml) if (place := _PLACE.search(cell[1]))]
    places = np.array([(int(place[2]), _column(place[1])) for _, place in cells]).reshape(-1, 2)
    stray = np.zeros(len(cells), dtype=bool)
    for along, far in zip(places.T, _FAR, strict=True):
        used = np.unique(along)
        stray |= along > used[:-1][np.diff(used) > far].min(initial=used[-1])
    if stray.sum() <= _MOST_STRAYS:
        for i in np.flatnonzero(stray)[::-1].tolist():
            xml = xml[: cells[i][0].start()] + xml[cells[i][0].end() :]
        places = places[~stray]
    if places.max(axis=0, initial=0).prod() > MAX_CELLS:
        raise InputError(
            f"{source}: spans over the limit of {MAX_CELLS:,} cells; "
            "delete what lies far from the table, or save it as CSV"
        )
    return re.sub(rb"<(?:\w+:)?dimension [^>]*/>", b"", xml, count=1)


def _area(xml: bytes) -> int:
    """Of the cells that hold something, roughly."""
    widest = max(map(_column, set(re.findall(rb'c r="([A-Z]+)\d+"[^>/]*>', xml))), default=-1)
    last = _PLACE.search(xml, max(xml.rfind(b'c r="'), 0))
    return (widest + 1) * int(last[2]) if last else 0


def _repacked(archive: zipfile.ZipFile, part: str, xml: bytes) -> io.BytesIO:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, xml if name == part else archive.read(name))
    data.seek(0)
    return data


def _put(texts: _Texts, attributes: bytes, text: str) -> None:
    if place := _PLACE.search(attributes):
        texts[int(place[2]) - 1][_column(place[1])] = text


def _column(letters: bytes) -> int:
    """A is 0, and AA is 26."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1
