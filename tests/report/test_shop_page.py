"""What the page says of a real shop, whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from scripts.shops.made_up import Plan
from tests.report.runs import HOSTILE, Page, figures, tried
from watchlearn.leader import load_game, pricing_game, read_run, solve
from watchlearn.leader.game.route import route
from watchlearn.leader.report.page import render
from watchlearn.leader.report.prices import recommendation
from watchlearn.leader.report.story import Story
from watchlearn.leader.report.summary import header
from watchlearn.leader.report.takings import rules, takings

HEALTHY = Plan(goods=3, off=0.25, scatter=0.03, footfall=0.03, promotions=0.15, missing=0.05, short=0.05)


def part(markup):
    return Page(f"<html><body>{markup}</body></html>")


@pytest.fixture(scope="module")
def healthy():
    shop, run = tried(HEALTHY, 40, goods=HOSTILE[:3])
    return shop, run, Page(render(run))


def test_each_good_has_its_elasticity_price_and_takings(healthy):
    shop, run, page = healthy
    assert figures(page.column("Elasticity")) == pytest.approx(np.diag(shop.elasticities), abs=0.5)
    assert figures(page.column("New price")) == pytest.approx(run.result.price)
    assert len(page.column("The best price is within")) == 3
    assert sum(figures(page.column("Old profit"))) == pytest.approx(run.result.start_payoff, rel=1e-3)
    revenue = run.result.price @ shop.mean_sales(run.result.price)[0]
    assert sum(figures(page.column("New revenue"))) == pytest.approx(revenue, rel=0.1)
    assert "Level of demand" in page.charts() and "The profit curve" in page.text


def test_a_healthy_run_has_no_warning_and_explains_its_gaps(healthy):
    _, _, page = healthy
    assert page.warnings() == []
    assert "A gap is a round in which the good was missing or sold out." in page.text


def test_no_name_enters_a_script(healthy):
    _, _, page = healthy
    page.require_offline()
    assert [row[0] for row in page.rows()] == HOSTILE[:3]
    numbers, script = page.texts("script")
    assert not any(name in numbers or name in script for name in HOSTILE)


def test_a_rising_season_is_a_warning():
    _, run = tried(Plan(goods=3, trend=0.02, scatter=0.03, footfall=0.03), 40)
    story = Story(run)
    assert "Demand has drifted" in part(header(story)).text and part(header(story)).warnings() == ["Warning"]


def test_a_recorded_gain_that_the_rounds_rule_out_is_not_the_headline():
    _, run = tried(Plan(goods=3, off=0, trend=0.02, scatter=0.03, footfall=0.03))
    claim = {"price": 1.2 * run.game.start, "gain": 900.0, "gain_interval": (800.0, 1000.0)}
    top = part(header(Story(replace(run, result=replace(run.result, **claim)))))
    assert top.texts("h1") == ["Go back to the old prices"]
    assert "The run recorded a gain that" in top.text and "900" not in top.text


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


def test_the_decision_says_week_and_old_prices_are_those_charged():
    today = [2.2, 3.1, 3.6]
    _, run = tried(HEALTHY, 4, round="week", price={"start": today, "max": 9, "endings": [0.49, 0.99]})
    story = Story(replace(run, result=replace(run.result, status="running", max_rounds=12)))
    assert part(header(story)).texts("h1") == ["Keep testing: week 5 of 12 is next"]
    assert "round" not in part(header(story)).text
    assert figures(part(recommendation(story)).column("Old price")) == today


def test_a_shops_gain_is_over_the_prices_that_it_charged(tmp_path):
    """The endings move the start to 2.99, which by itself loses over a quarter of the profit."""
    rng, game = (
        np.random.default_rng(0),
        pricing_game(["tea"], start=2.6, cost=1, max_price=6, endings=[0.99]),
    )

    def profit(price):
        return float((price[0] - 1) * 90_000 * np.exp(-price[0] / 0.7))

    def sales(price):
        return rng.poisson(90_000 * np.exp(-price / 0.7))

    history = [(price, sales(price)) for price in rng.uniform(1.8, 3.2, (30, 1))]
    solve(
        game, sales, history=history, answers="noisy", trials="real", max_rounds=8, journal=tmp_path / "run"
    )
    run = read_run(tmp_path / "run")
    assert game.start == [2.99] and run.result.start_price == [2.6]
    low, high = run.result.gain_interval
    over_charged, over_start = (profit(run.result.price) - profit(old) for old in ([2.6], [2.99]))
    assert low < over_charged < high and run.result.gain < (over_charged + over_start) / 2
    page = part(recommendation(Story(run)))
    assert figures(page.column("Gain a round")) == pytest.approx([run.result.gain], abs=1)


def test_a_walk_under_the_move_limit_is_spelt_out():
    price = {"start": [3.2, 2], "max": 9, "step": 0.01, "max_move": "10%"}
    game = load_game({"kind": "pricing", "goods": ["Tea", "Pie"], "round": "week", "price": price})
    assert route(game, game.start, np.array([2.9, 2.1])) == ""
    assert route(game, game.start, np.array([2.7, 2])) == "Tea takes 2 weeks to get there: 2.88, then 2.70."
