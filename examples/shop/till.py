"""A week of trade, to practise on: fills in sales and promotions in a CSV file from `watchlearn ask`.

Run it as `python till.py week.csv ROUND`, with the number that `ask` gave; 1 if it is left out. It stands in
for a real shop, so it reads customers.toml, which Watchlearn never sees.
"""

import csv
import sys
from pathlib import Path

from watchlearn.follower import load_model, make_responder

GOODS = ["Espresso", "Latte", "Tea", "Croissant", "Cheesecake"]  # in the order of customers.toml
WEEKS_PAST = 52  # those of history.csv


def customers():
    return make_responder(load_model(Path(__file__).with_name("customers.toml")), "poisson", seed=1)


def trade(week: Path, round: int) -> None:
    with week.open(newline="", encoding="utf-8-sig") as file:
        prices = {row["good"]: float(row["price"]) for row in csv.DictReader(file)}
    posted = [prices[good] for good in GOODS]
    answer = customers().answer(posted, "café", WEEKS_PAST + round - 1)
    sold, promo = answer.action.astype(int).tolist(), answer.context["promo"].astype(int).tolist()
    with week.open("w", newline="", encoding="utf-8") as file:
        rows = zip(GOODS, posted, sold, promo, strict=True)
        csv.writer(file).writerows([("good", "price", "quantity", "promo"), *rows])
    print(", ".join(f"{count} {good}" for good, count in zip(GOODS, sold, strict=True)), "sold.")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3) or not all(word.isdigit() for word in sys.argv[2:]):
        sys.exit("usage: python till.py week.csv [ROUND]")
    trade(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 1)
