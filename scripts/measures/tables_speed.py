"""Time and memory of reading large exports.

One process runs `watchlearn init` on a made-up table, and another reads it as history for that game. Times
include the start of Python.
"""

import csv
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from .usage import cost, watchlearn

LINES = 2_000_000
SHEET_LINES = 200_000
_GOODS = 200
_READ = (
    "import sys; from watchlearn.leader import load_game; from watchlearn.leader.data.sales.table import "
    "read_past; read_past(sys.argv[1], load_game('game.toml'))"
)
_TITLES = (
    *("Created at", "Order ID", "Location", "Category", "Item", "Qty", "Price Point Name", "SKU"),
    *("Gross Sales", "Discounts", "Net Sales", "Tax", "Event Type", "Device Name"),
)


def receipt_lines(count: int) -> Iterator[tuple[object, ...]]:
    """Two years of a till, in which nearly every line has a time of its own, and one in 100 is a refund."""
    random = np.random.default_rng(0)
    for seconds in np.array_split(np.sort(random.integers(0, 730 * 86_400, count)), 100):
        times = (np.datetime64("2024-01-01T00:00:00") + seconds).astype(str).tolist()
        goods = random.integers(0, _GOODS, len(times))
        sold = random.integers(1, 4, len(times)) * np.where(random.random(len(times)) < 0.01, -1, 1)
        paid = sold * (2 + goods / 20) * (1 - 0.1 * ((goods + seconds // 604_800) % 5 == 0))
        for when, good, units, money in zip(times, goods.tolist(), sold.tolist(), paid.tolist(), strict=True):
            amount, event = f"${money:.2f}", "Payment" if units > 0 else "Refund"
            names = ("High Street", "Food", f"Article {good}", units, "Regular", f"A{good}")
            yield (when, f"#{when[2:]}", *names, amount, "$0.00", amount, "$0.00", event, "Till 1")


def write_csv(path: Path, count: int) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_TITLES)
        writer.writerows(receipt_lines(count))


def write_xlsx(path: Path) -> None:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in (_TITLES, *receipt_lines(SHEET_LINES)):
        sheet.append(row)
    book.save(path)


def write_parquet(path: Path) -> None:
    from pyarrow import csv, parquet

    write_csv(path, LINES)
    parquet.write_table(csv.read_csv(path), path)


def write_chain(path: Path) -> None:
    """100 stores, 100 goods and 104 weeks, with promotions."""
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("week,store,good,price,quantity,promo\n")
        for week in range(104):
            promo = random.random(10_000) < 0.1
            price = np.round(random.uniform(2, 4, 10_000) * (1 - 0.2 * promo), 2)
            rows = zip(price.tolist(), random.poisson(400 / price).tolist(), promo.tolist(), strict=True)
            file.writelines(
                f"{week},S{i // 100},G{i % 100},{p},{q},{x:d}\n" for i, (p, q, x) in enumerate(rows)
            )


TABLES: dict[str, tuple[str, Callable[[Path], None]]] = {
    "2 million receipt lines, 14 columns, CSV": ("lines.csv", lambda path: write_csv(path, LINES)),
    "the same as Parquet": ("lines.parquet", write_parquet),
    "200,000 of them, CSV": ("sheet.csv", lambda path: write_csv(path, SHEET_LINES)),
    "the same as xlsx": ("sheet.xlsx", write_xlsx),
    "100 stores, 100 goods, 104 weeks, CSV": ("chain.csv", write_chain),
}


def table() -> Iterator[list[str]]:
    yield ["made-up table", "`init`, CPU seconds", "read as history, CPU seconds", "peak MB"]
    for title, (name, write) in TABLES.items():
        with tempfile.TemporaryDirectory() as scratch:
            write((folder := Path(scratch)) / name)
            init = watchlearn(folder, "init", name)
            with (folder / "game.toml").open("a") as game:
                game.write("[cost]\nlinear = 1\n")
            read = cost(folder, "-c", _READ, name)
        peak = max(init.megabytes, read.megabytes)
        yield [title, f"{init.cpu_seconds:.1f}", f"{read.cpu_seconds:.1f}", f"{peak:,.0f}"]
