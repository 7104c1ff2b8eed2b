"""Prices as a file: a plain table, or the import file of a till."""

import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.tables import write_file

from ..data.export.prices import write_prices
from ..data.export.tills import FORMATS, till_file
from .trial import is_edited, open_round, recorded
from .visit import Download, Refused, Visit

_NAMES = {format: {"woocommerce": "WooCommerce"}.get(format, format.capitalize()) for format in FORMATS}


@dataclass(frozen=True)
class Till:
    """One whose export of products is in the folder."""

    format: str
    name: str
    advice: str = ""
    trouble: str = ""


def tills(visit: Visit, which: str) -> dict[str, Any]:
    def till(format: str, products: Path) -> Till:
        try:
            made = till_file(format, products, visit.folder.game(), _prices(visit, which)[1])
        except InputError as error:
            return Till(format, _NAMES[format], trouble=str(error).removeprefix("--format: "))
        return Till(format, _NAMES[format], made.advice)

    stamp = visit.folder.stamp()
    ready = [
        visit.folder.remembered((format, which, stamp), [path], partial(till, format, path))
        for format in FORMATS
        if (path := _products(visit, format)).is_file()
    ]
    return {"names": _NAMES, "ready": ready}


def receive(visit: Visit) -> str:
    """It replaces the earlier list only if it can be used."""
    folder, format, upload = visit.folder, visit.get("format"), visit.upload("products")
    if format not in FORMATS:
        raise Refused({"products": "Choose your till first."})
    try:
        till_file(
            format,
            folder.table(folder.keep(upload.name, upload.data)),
            folder.game(),
            folder.game().old_price,
        )
    except InputError as error:
        raise Refused(
            {"products": str(error).removeprefix("--format: ").partition(", and give it as --")[0]}
        ) from None
    write_file(_products(visit, format), upload.data)
    return visit.url("/")


def prices(visit: Visit) -> Download:
    folder, format, which = visit.folder, visit.get("format"), visit.get("which")
    name, price = _prices(visit, which)
    if format in FORMATS:
        return Download(
            f"{name}-{format}.csv", till_file(format, _products(visit, format), folder.game(), price).data
        )
    with tempfile.TemporaryDirectory(dir=folder.path, prefix=".") as scratch:
        path = Path(scratch) / f"{name}.{'xlsx' if format == 'xlsx' else 'csv'}"
        write_prices(path, folder.game(), price, fill_in=which == "week")
        return Download(path.name, path.read_bytes())


def _products(visit: Visit, format: str) -> Path:
    return visit.folder.file(f"products-{format}.csv")


def _prices(visit: Visit, which: str) -> tuple[str, Vector]:
    """The file's name, and the prices."""
    run = recorded(visit.folder)
    if is_edited(visit.folder):
        raise InputError(
            "The game's files have been edited. Take the changes into the trial on the first page."
        )
    if which in ("new", "old"):
        return f"{which}-prices", run.result.price if which == "new" else run.game.old_price
    if (waiting := open_round(visit.folder)) is None:
        raise InputError("No prices wait to be posted. Get them on the first page.")
    return f"prices-{visit.folder.round}-{waiting.number}", waiting.price
