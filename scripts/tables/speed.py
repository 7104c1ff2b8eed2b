"""Time and memory of reading large exports: `python -m scripts.tables.speed [NAME ...]`.

Each table is made up in a temporary folder. A process of its own then runs `watchlearn init` on it, and
another reads it as history for that game. Times include the start of Python.
"""

import argparse
import csv
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from watchlearn.tables.sheets import MAX_ROWS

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


def write_too_many(path: Path) -> None:
    path.write_text("date,good,price,quantity\n" + "2025-01-06 10:00:00,Tea,3.00,1\n" * (MAX_ROWS + 1))


TABLES: dict[str, Callable[[Path], None]] = {
    "lines.csv": lambda path: write_csv(path, LINES),
    "lines.parquet": write_parquet,
    "chain.csv": write_chain,
    "sheet.csv": lambda path: write_csv(path, SHEET_LINES),
    "sheet.xlsx": write_xlsx,
    "too-many.csv": write_too_many,
}


def measure(folder: str, *arguments: str) -> tuple[bool, str]:
    """Whether a Python process succeeded, and what it took."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    cpu, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    return status == 0, f"{time.perf_counter() - began:.1f} s ({cpu:.1f} s of CPU), {megabytes:.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(TABLES))
    for name in parser.parse_args().names or TABLES:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            # A child's peak memory starts from its parent's, so the table is written by a process too.
            writer = multiprocessing.get_context("fork").Process(target=TABLES[name], args=(path,))
            writer.start()
            writer.join()
            read, cost = measure(folder, "-m", "watchlearn.leader", "init", name)
            print(f"{name}, {path.stat().st_size / 1e6:.0f} MB: {'init' if read else 'refused'} in {cost}")
            if read:
                with Path(folder, "game.toml").open("a") as game:
                    game.write("[cost]\nlinear = 1\n")
                print(f"    history in {measure(folder, '-c', _READ, name)[1]}", flush=True)


if __name__ == "__main__":
    main()
