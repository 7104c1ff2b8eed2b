"""An estimate as a table for a spreadsheet, or as a page."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from watchlearn.errors import InputError

if TYPE_CHECKING:
    from watchlearn.tables.cells import Cell

    from ..run.estimate import Estimate
    from ..run.estimate.fitted import Fitted

_TABLES, _PAGES = (".csv", ".tsv", ".xlsx"), (".html", ".htm")
_MEASURED = ("old_price", "elasticity", "elasticity_low", "elasticity_high", "old_sales")
_ADVISED = ("price", "price_low", "price_high", "new_sales")


def require_replaceable(output: Path, what_if: object) -> None:
    """Only an earlier estimate or report is replaced."""
    from watchlearn.tables import read_bare

    from ..report.markup import is_report

    suffix = output.suffix.lower()
    if suffix not in (*_TABLES, *_PAGES):
        raise InputError(f"--output: {output} is neither a table nor a page; end it in .csv, .xlsx or .html")
    if output.is_dir() or not output.absolute().parent.is_dir():
        raise InputError(f"--output: {output} can't be written; name a file in a folder that exists")
    if not output.is_file() or not output.stat().st_size:
        return
    if isinstance(what_if, Path) and what_if.resolve() == output.resolve():
        raise InputError(f"--output: {output} holds the prices of --what-if; name another file")
    if suffix in _PAGES:
        ours = is_report(output)
    else:
        rows = read_bare(output, ("store", "good", "sku", *_MEASURED, *_ADVISED))
        ours = rows is not None and all("old_price" in row for row in rows)
    if not ours:
        raise InputError(
            f"--output: {output} exists, and is not one that estimate wrote; "
            "name another file, or delete it first"
        )


def write_estimate(output: Path, fitted: "Fitted", found: "Estimate") -> None:
    from watchlearn.tables import write_file, write_table
    from watchlearn.tables.writer import tidy

    from ..data.export.prices import names, skus

    if output.suffix.lower() in _PAGES:
        from ..report.page import render_estimate

        write_file(output, render_estimate(fitted, found).encode(errors="replace"))
        return
    columns: dict[str, Sequence[Cell]] = names(fitted.game)
    measured = (found.start_price, found.elasticity, *found.elasticity_interval.T, found.start_action)
    columns |= dict(zip(_MEASURED, map(tidy, measured), strict=True))
    if found.price is not None and found.price_interval is not None and found.action is not None:
        advised = (found.price, *found.price_interval.T, found.action)
        columns |= dict(zip(_ADVISED, map(tidy, advised), strict=True))
    columns |= skus(fitted.game)
    write_table(output, list(columns), zip(*columns.values(), strict=True), fitted.game.csv_form)
