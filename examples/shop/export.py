"""Makes up history.csv: a year of daily sales, as a café's till would export it.

Run it as `python export.py`. It is seeded, so it writes the same file each time.
"""

import csv
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from till import GOODS, WEEKS_PAST, customers

TODAY = np.array([2.20, 3.00, 3.20, 2.00, 3.50])
FIRST_MONDAY = date(2024, 12, 30)
WEEKDAYS = np.array([12, 12, 13, 13, 16, 20, 14]) / 100  # their shares of a week's trade
CUT = 0.9  # a promoted good's price, as a share of its usual one
SETTLED = 8  # the last weeks, in which today's prices held


def export(path: Path) -> None:
    random, shop, usual, rows = np.random.default_rng(1), customers(), TODAY, []
    for week in range(WEEKS_PAST):
        # Now and then the owner tries another price.
        tried = TODAY * random.uniform(0.88, 1.12, len(GOODS))
        usual = np.where(random.random(len(GOODS)) < 0.25, tried, usual)
        usual = TODAY if week >= WEEKS_PAST - SETTLED else usual
        promo = shop.answer(usual, "café", week).context["promo"]
        price = np.round(usual * np.where(promo, CUT, 1), 1)
        sold = random.multinomial(shop.answer(price, "café", week).action.astype(int), WEEKDAYS)
        for weekday in range(7):
            day = FIRST_MONDAY + timedelta(weeks=week, days=weekday)
            for good, units, each, promoted in zip(GOODS, sold[:, weekday], price, promo, strict=True):
                rows.append((day, good, units, f"{units * each:.2f}", "yes" if promoted else "no"))
        rows.append((day, "Gift card", 2, "40.00", "no"))
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(("Date", "Item", "Qty", "Gross Sales", "Promo"))
        writer.writerows(row for row in rows if row[0].year == 2025)


if __name__ == "__main__":
    export(Path(__file__).with_name("history.csv"))
