"""A week of trade, to practise on: fills in the quantities in a CSV file from `watchlearn ask`.

Run it as `python till.py week.csv`. It stands in for a real shop, so it alone reads customers.toml.
"""

import csv
import sys
import uuid
from pathlib import Path

from watchlearn.follower import load_model, make_responder

GOODS = ["Espresso", "Latte", "Tea", "Croissant", "Cheesecake"]  # in the order of customers.toml


def trade(week: Path) -> None:
    with week.open(newline="", encoding="utf-8-sig") as file:
        prices = {row["good"]: float(row["price"]) for row in csv.DictReader(file)}
    posted = [prices[good] for good in GOODS]
    customers = make_responder(
        load_model(Path(__file__).with_name("customers.toml")), "poisson", seed=uuid.uuid4().int % 2**32
    )
    sold = customers.answer(posted, "", 0).action.astype(int).tolist()
    with week.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("good", "price", "quantity"), *zip(GOODS, posted, sold, strict=True)])
    print(", ".join(f"{count} {good}" for good, count in zip(GOODS, sold, strict=True)), "sold.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python till.py week.csv")
    trade(Path(sys.argv[1]))
