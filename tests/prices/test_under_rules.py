"""Exact answers under the seller's rules, against closed forms for three goods with straight demand."""

import pytest

from tests.play import play
from tests.prices.test_behaviour import BEST, COST, INTERCEPT, SLOPE, demand
from watchlearn.leader import contract_game, pricing_game

GOODS = ["a", "b", "c"]


def run(*rules, respond=demand, trials="free", watch=None, **price):
    game = pricing_game(GOODS, **{"start": [3.1, 4.1, 5.1], "cost": COST, **price}, rule=list(rules))
    return play(game, respond, 150, watch=watch, trials=trials)


def test_a_cap_on_a_basket_is_kept_by_every_probe_and_priced():
    totals, multiplier = [], (BEST.sum() - 18) / (0.5 / SLOPE).sum()
    result = run({"prices": "all", "max": 18}, watch=lambda _, seen: totals.append(seen.price.sum()))
    assert max(totals) <= 18 + 1e-9
    assert result.price == pytest.approx(BEST - multiplier / 2 / SLOPE, rel=1e-3)
    assert result.binding[0]["shadow_price"] == pytest.approx(multiplier, rel=0.05)


def test_equal_prices():
    both = (SLOPE[:2] @ BEST[:2]) / SLOPE[:2].sum()
    assert run({"equal": ["a", "b"]}).price == pytest.approx([both, both, BEST[2]], rel=1e-3)


def test_a_good_that_never_sells_gives_way_on_a_ladder():
    result = run({"ladder": GOODS}, respond=lambda price: demand(price) * [1, 1, 0])
    assert result.price[:2] == pytest.approx(BEST[:2], rel=1e-3)


@pytest.mark.parametrize(("side", "total"), [("max", 80), ("min", 160)])
@pytest.mark.parametrize("trials", ["free", "real"])
def test_a_limit_on_total_sales_shifts_every_price_alike(side, total, trials):
    result = run({"sales": dict.fromkeys(GOODS, 1), side: total}, trials=trials)
    shift = (demand(BEST).sum() - total) / SLOPE.sum()
    assert result.status == "converged"
    assert result.price == pytest.approx(BEST + shift, rel=2e-3)
    assert result.action.sum() == pytest.approx(total, rel=1e-4)
    assert result.binding[0]["shadow_price"] == pytest.approx(2 * abs(shift), rel=0.05)


def test_real_trials_stay_near_a_limit_on_sales():
    totals = []
    run(
        {"sales": dict.fromkeys(GOODS, 1), "max": 80},
        trials="real",
        start=[8.1, 11.1, 12.1],
        watch=lambda _, seen: totals.append(seen.action.sum()),
    )
    assert 79.9 < max(totals) < 81


def test_a_floor_on_revenue_is_met_between_the_best_profit_and_the_best_revenue():
    price = (INTERCEPT / SLOPE + COST / 2) / 2
    assert run({"revenue": "all", "min": price @ demand(price)}).price == pytest.approx(price, rel=2e-3)


def test_a_floor_above_any_revenue_ends_at_the_most():
    result = run({"revenue": "all", "min": 2000})
    assert result.status == "unreachable"
    assert result.price == pytest.approx(INTERCEPT / SLOPE / 2, rel=5e-3)


def test_the_other_prices_are_still_the_best_where_one_volume_is_out_of_reach():
    result = run({"sales": {"a": 1}, "min": 89}, min_price=1)
    assert result.status == "unreachable"
    assert result.price == pytest.approx([1, *BEST[1:]], rel=2e-3)


def test_a_cap_on_total_pay():
    game = contract_game(2, value=[4, 8], start=1.1, rule=[{"pay": "all", "max": 5}])
    assert play(game, lambda pay: pay).price == pytest.approx([1, 2], rel=2e-3)


def test_endings_end_at_the_best_allowed_prices():
    result = run(endings=[0.49, 0.99], max_move="25%", start=[2.99, 3.99, 4.99])
    assert result.price == pytest.approx([5.49, 7.49, 8.99])
