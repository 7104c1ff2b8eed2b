"""A café with a known demand, its files, and its till's exports."""

import datetime
from pathlib import Path

import numpy as np

MONDAY = datetime.date(2026, 1, 5)
GAME = """kind = "pricing"
goods = "goods.csv"
round = "week"
no_row = "unsold"
context = ["promo"]

[price]
step = 0.01
max_move = "5%"
"""
#       price, cost, sales a day at that price, elasticity
GOODS = {
    "Tea": (2.0, 0.8, 60, -1.2),
    "Pie": (4.0, 2.0, 30, -3.5),
    "Bun": (1.5, 0.6, 45, -2.6),
    "Soup": (5.0, 2.0, 25, -2.0),
}


def week(number):
    return MONDAY + datetime.timedelta(7 * (number - 1))


class Cafe:
    """Sales are linear in price, which is not the form of the demand model, and follow a season."""

    def __init__(self, names=("Tea", "Pie", "Bun"), seed=0):
        self.rng = np.random.default_rng(seed)
        self.costs = {name: GOODS[name][1] for name in names}
        self.most = {}
        Path("game.toml").write_text(GAME)
        self.save()

    def save(self):
        rows = (
            f"{name},{GOODS[name][0]},{cost},{GOODS[name][0] / 2},{self.most.get(name, GOODS[name][0] * 2)}\n"
            for name, cost in self.costs.items()
        )
        Path("goods.csv").write_text("good,price,unit_cost,min_price,max_price\n" + "".join(rows))

    def daily(self, name, price, number, promo=0):
        start, _, sales, elasticity = GOODS[name]
        season = 1 + 0.2 * np.sin(number / 8)
        return max(sales * (1 + elasticity * (price / start - 1)), 0) * season * (1 + 0.4 * promo)

    def profit(self, prices, number, promoted=()):
        """Expected, in a whole week."""
        return sum(
            7 * (price - self.costs[name]) * self.daily(name, price, number, name in promoted)
            for name, price in prices.items()
        )

    def rows(self, prices, number, days=range(7), promoted=()):
        return [
            f"{week(number) + datetime.timedelta(day)},{name},"
            f"{self.rng.poisson(self.daily(name, price, number, name in promoted))},{int(name in promoted)}\n"
            for day in days
            for name, price in prices.items()
        ]

    def export(self, *rows, name="sales.csv"):
        Path(name).write_text("date,good,quantity,promo\n" + "".join(row for some in rows for row in some))
        return name
