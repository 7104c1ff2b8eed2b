"""A café goes through a year by `ask` and `tell`, with every ordinary event, in one journal."""

from pathlib import Path

import numpy as np
import pytest

from tests.runs.cafe import GOODS, Cafe, week
from tests.runs.market import records
from watchlearn.leader import read_run

RUN = ("game.toml", "--journal", "run.jsonl")
RULE = '\n[[rule]]\nname = "soup above pie"\nprices = { Soup = 1, Pie = -1 }\nmin = 0.5\n'


class Year:
    def __init__(self, command):
        self.command, self.cafe, self.number = command, Cafe(seed=11), 0
        self.earned, self.shelf = 0.0, {}

    def ask(self, *flags):
        asked = self.command("ask", *RUN, *flags)
        self.prices = dict(zip(asked["goods"], asked["price"], strict=True))
        return asked

    def sell(self, prices=None, days=range(7), promoted=(), counts=True):
        """The next week's rows. No regular price has moved by more than 5%."""
        prices, cafe, self.number = prices or self.prices, self.cafe, self.number + 1
        for name in prices.keys() - set(promoted):
            assert abs(prices[name] / self.shelf.get(name, GOODS[name][0]) - 1) <= 0.05 + 1e-9
            self.shelf[name] = prices[name]
        old = {name: GOODS[name][0] for name in prices}
        gain = cafe.profit(prices, self.number, promoted) - cafe.profit(old, self.number, promoted)
        self.earned += counts * gain * len(days) / 7
        return cafe.rows(prices, self.number, days, promoted)

    def tell(self, *rows, flags=(), code=0):
        return self.command("tell", *RUN, "--action", self.cafe.export(*rows), *flags, code=code)

    def until(self, number):
        while self.number < number:
            self.ask()
            told = self.tell(self.sell())
        return told

    def edit(self, *words):
        self.cafe.save()
        said = " ".join(one["text"] for one in self.ask()["findings"] if one["code"] == "changed")
        assert all(word in said for word in words), said


def test_a_year_with_every_event(command):
    year = Year(command)
    cafe = year.cafe
    year.ask("--date", week(1), "--max-rounds", 52)
    year.until(5)

    cafe.costs["Tea"] = 0.9
    year.edit("unit cost of Tea from 0.8 to 0.9")
    year.until(8)

    Path("plan.csv").write_text("good,promo,price\nTea,1,1.40\n")
    asked = year.ask("--plan", "plan.csv")
    assert (year.prices["Tea"], asked["pinned"]) == (1.4, ["Tea"])
    year.tell(year.sell(promoted=["Tea"]))
    year.until(11)  # which checks that tea is back at once

    cafe.costs["Soup"] = 2.0
    year.edit("lists Soup")
    year.until(14)

    year.ask()  # a holiday: three weeks in one export, with the week before them
    assert len(year.tell(year.sell(), year.sell(), last := year.sell())["all_recorded"]) == 3
    year.ask()
    assert "already recorded, as round 17" in year.tell(last, code=2)["error"]
    assert year.tell(last, year.sell())["rounds"] == 18

    year.ask()
    slip = year.sell()
    assert year.tell(slip[:20])["recorded"]["part"] == pytest.approx(5 / 7)
    year.until(21)
    assert year.tell(slip, flags=["--correct"])["recorded"]["round"] == 19

    year.ask()
    year.sell(counts=False)
    command("tell", *RUN, "--void")
    year.ask()
    year.sell(counts=False)
    command("tell", *RUN, "--failed")

    with open("game.toml", "a") as game:
        game.write(RULE)
    cafe.most["Tea"] = 2.6
    year.edit("adds the rule", "highest price of Tea from 4 to 2.6")
    year.until(27)

    waiting = year.ask("--count", 3)["open"]
    assert [(one["round"], one["date"]) for one in waiting] == [(n, str(week(n))) for n in (28, 29, 30)]
    weeks = [year.sell(dict(zip(year.prices, one["price"], strict=True))) for one in waiting]
    assert [year.tell(weeks[i])["recorded"]["round"] for i in (2, 0, 1)] == [30, 28, 29]

    del cafe.costs["Bun"]
    year.edit("drops Bun")
    year.until(40)
    cafe.costs["Bun"] = 0.6
    del year.shelf["Bun"]
    year.edit("lists Bun")
    result = year.until(52)

    run = read_run("run.jsonl")
    assert (result["status"], result["rounds"]) == ("budget", 52)
    assert [seen.date for seen in run.rounds] == [week(n) for n in range(1, 53)]
    assert [seen.number for seen in run.rounds if seen.state == "void"] == [22, 23]
    assert not run.history and not records(Path("run.jsonl"), "switch")
    low, high = result["earned_interval"]
    assert low <= year.earned <= high and result["earned"] > 0

    old = {name: GOODS[name][0] for name in cafe.costs}
    best = {  # of a linear demand: halfway between the cost and the price at which nothing sells
        name: min((cost + old[name] * (1 - 1 / GOODS[name][3])) / 2, cafe.most.get(name, np.inf))
        for name, cost in cafe.costs.items()
    }
    start, found, most = (
        cafe.profit(prices, 0)
        for prices in (old, dict(zip(result["goods"], result["price"], strict=True)), best)
    )
    assert (most - found) / (most - start) < 0.6  # usually under 0.2, but a year has its luck
