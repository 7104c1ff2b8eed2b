"""A small shop's files."""

import datetime

import numpy as np

from watchlearn.leader import Study

GAME = """kind = "pricing"
goods = "goods.csv"  # my own remark
round = "week"
no_row = "unsold"

[price]
step = 0.01
"""
GOODS = """good,price,min_price,max_price,unit_cost,supplier
Tea,3.00,2.00,4.00,0.50,Lee
Pie,4.00,3.00,5.00,2.00,Kim
"""
MONDAY = datetime.date(2026, 1, 5)


def export(weeks, price=None, titles="Date,Item,Qty,Price", names=("Tea", "Pie")):
    """Daily sales of weeks that are counted from MONDAY. Without a `price`, each week has its own."""
    lines = [titles]
    for week in weeks:
        rng = np.random.default_rng(week + 100)
        posted = np.round([3, 4] * rng.uniform(0.85, 1.15, 2), 1) if price is None else np.array(price)
        for day in range(7):
            date, sold = (
                MONDAY + datetime.timedelta(7 * week + day),
                rng.poisson(900 * np.exp(-posted / [1.2, 2.6])),
            )
            lines += [f"{date},{name},{x},{p:.2f}" for name, x, p in zip(names, sold, posted, strict=True)]
    return "\n".join(lines).encode()


def stocked(folder, goods=GOODS, game=GAME):
    (folder / "game.toml").write_text(game)
    (folder / "goods.csv").write_text(goods, "utf-8")
    (folder / "history.csv").write_bytes(export(range(-20, 0)))


def begun(folder, rounds=6):
    """As the commands would begin it. Returns the study, and the first week's prices."""
    stocked(folder)
    study = Study(
        folder / "game.toml",
        folder / "mine.jsonl",
        history=folder / "history.csv",
        answers="noisy",
        max_rounds=rounds,
    )
    return study, study.ask(date=MONDAY)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
