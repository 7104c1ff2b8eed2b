"""What the page says of a real shop, whose truth is known."""

import json
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from scripts.estimate import true_elasticities
from scripts.shops.made_up import Plan
from tests.report.runs import HOSTILE, Page, figures, tried
from watchlearn import Answer
from watchlearn.leader import contract_game, load_game, pricing_game
from watchlearn.leader.data.observe import observe
from watchlearn.leader.report import what_if
from watchlearn.leader.report.earned import earned
from watchlearn.leader.report.page import render
from watchlearn.leader.report.prices import recommendation
from watchlearn.leader.report.story import Story
from watchlearn.leader.report.summary import header
from watchlearn.leader.report.takings import rules, takings
from watchlearn.leader.run.estimate.fitted import Fitted

HEALTHY = Plan(goods=3, off=0.25, scatter=0.03, footfall=0.03, promotions=0.15, missing=0.05, short=0.05)


def part(markup):
    return Page(f"<html><body>{markup}</body></html>")


@pytest.fixture(scope="module")
def healthy():
    shop, run = tried(HEALTHY, 40, goods=HOSTILE[:3])
    return shop, run, Page(render(run))


def test_each_good_has_its_elasticity_price_and_takings(healthy):
    shop, run, page = healthy
    assert figures(page.column("Elasticity")) == pytest.approx(np.diag(true_elasticities(shop)), abs=0.5)
    assert figures(page.column("New price")) == pytest.approx(run.result.price)
    assert len(page.column("The best price is within")) == 3
    assert sum(figures(page.column("Old profit"))) == pytest.approx(run.result.start_payoff, rel=1e-3)
    revenue = run.result.price @ shop.mean_sales(run.result.price)[0]
    assert sum(figures(page.column("New revenue"))) == pytest.approx(revenue, rel=0.1)
    assert {"Level of demand", "Gain so far"} < set(page.charts()) and "The profit curve" in page.text


def test_a_healthy_run_has_no_warning_and_explains_its_gaps(healthy):
    _, _, page = healthy
    assert page.warnings() == []
    assert "A gap is a round in which the good was missing or sold out." in page.text
    assert page.text.count("Trials included") == 1


def test_no_name_enters_a_script(healthy):
    _, _, page = healthy
    page.require_offline()
    assert [row[0] for row in page.rows()] == HOSTILE[:3]
    numbers, script = page.texts("script")
    assert set(re.findall(r'"(.*?)"', numbers)) == json.loads(numbers).keys()
    assert script == what_if.SCRIPT.read_text("utf-8")


def test_a_rising_season_is_a_warning_and_no_earning():
    shop, run = tried(Plan(goods=3, trend=0.02, scatter=0.03, footfall=0.03), 40)
    story = Story(run)
    assert "Demand has drifted" in part(header(story)).text and part(header(story)).warnings() == ["Warning"]
    level = np.exp(0.02 * np.arange(40)) / np.exp(0.02 * np.arange(52)).mean()
    truth = level @ [shop.profit(seen.price) - shop.profit(shop.game.start) for seen in run.rounds]
    low, high = earned(story).interval
    assert low < truth < high < 0.02 * 40 * run.result.start_payoff


def test_a_recorded_gain_that_the_rounds_rule_out_is_not_the_headline():
    _, run = tried(Plan(goods=3, off=0, trend=0.02, scatter=0.03, footfall=0.03))
    claim = {"price": 1.2 * run.game.start, "gain": 900.0, "gain_interval": (800.0, 1000.0)}
    top = part(header(Story(replace(run, result=replace(run.result, **claim)))))
    assert top.texts("h1") == ["No gain over the old prices is shown"]
    assert "The run recorded a gain of 900" in top.text


def test_history_that_disagrees_is_a_warning():
    _, run = tried(Plan(goods=3, history=60, promotions=0.3, declared=False, scatter=0.03), 60)
    quiet = [replace(seen, action=seen.action * (seen.price / run.game.start) ** -3) for seen in run.history]
    assert "history disagrees" in part(header(Story(replace(run, history=quiet)))).text


def test_a_chain_is_summed_up_by_good():
    _, run = tried(Plan(goods=3, stores=12), 4)
    story = Story(run)
    prices = part(recommendation(story))
    assert [len(prices.rows(table)) for table in (0, 1)] == [3, 36]
    sold = run.result.action.reshape(12, 3).sum(axis=0)
    assert figures(part(takings(story)).column("New sales")) == pytest.approx(sold, rel=1e-3)


def test_a_rule_that_binds_has_its_cost():
    shop, _ = tried(replace(HEALTHY, promotions=0), 2)
    least = float(shop.game.start[0])
    _, run = tried(
        replace(HEALTHY, promotions=0),
        30,
        rule=[{"sales": {"good 1": 1}, "max": 0.8 * shop.mean_sales(shop.game.start)[0][0]}],
    )
    assert run.result.price[0] > least
    costs = figures(part(rules(Story(run))).column("Profit it costs a round"))
    assert costs == pytest.approx([run.result.binding[0]["cost"]], rel=1e-3)


def fitted_to(game, payoff=None):
    rng = np.random.default_rng(0)
    prices = game.start * rng.uniform(0.7, 1.3, (20, game.size))
    sales = 99 * (prices / prices.mean(axis=1, keepdims=True) ** 0.3) ** (-2 * game.sign)
    rounds = [
        observe(game, p, Answer(x, payoff and payoff(p, x))) for p, x in zip(prices, sales, strict=True)
    ]
    return Fitted(game, [], rounds)


@pytest.mark.skipif(not shutil.which("node"), reason="needs Node.js")
@pytest.mark.parametrize(
    "fitted",
    [
        fitted_to(
            pricing_game(
                ["a", "b", "c"] * 2,
                start=[2, 3, 4] * 2,
                cost=1,
                store=list("xxxyyy"),
                category=list("ppqppq"),
            )
        ),
        fitted_to(pricing_game(40, start=3, cost=1)),
        fitted_to(
            load_game(
                {
                    "kind": "pricing",
                    "goods": 2,
                    "price": {"start": 3},
                    "cost": {"quadratic": 0.01, "cross": [[0, 0.002], [0.002, 0]]},
                }
            )
        ),
        fitted_to(contract_game(2, value=8, start=[2, 3])),
        fitted_to(pricing_game(2, start=3), lambda price, sales: (price - 1) @ sales - 5),
    ],
    ids=["chain", "many goods", "shared cost", "contract", "learned cost"],
)
def test_the_pages_arithmetic_is_pythons(fitted):
    game = fitted.game
    spreads = [[0.1], [0.3], [2]] if game.knows_payoff else [[0.1]]
    prices = game.start * np.exp(spreads * np.random.default_rng(1).normal(size=(len(spreads), game.size)))
    model = json.dumps(what_if.numbers(fitted, game.start))
    call = f"console.log(JSON.stringify({prices.tolist()}.map((prices) => predict({model}, prices))))"
    program = what_if.SCRIPT.read_text("utf-8") + call
    done = subprocess.run(
        ["node"], input=program, capture_output=True, encoding="utf-8", timeout=60, check=True
    )
    for price, found in zip(prices, json.loads(done.stdout), strict=True):
        assert found["sales"] == pytest.approx(fitted.expected.predict(price), rel=1e-4)
        assert found["total"] == pytest.approx(
            fitted.forecast.value(price), rel=1e-4 if game.knows_payoff else 1e-2
        )
