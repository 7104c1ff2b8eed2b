"""A large game, fitted and priced by category. The size from which a game is large is lowered here."""

from dataclasses import replace

import numpy as np
import pytest

from scripts.chain.made_up import Chain
from tests.chain.weeks import by_store, play
from watchlearn import Answer, workers
from watchlearn.errors import InputError
from watchlearn.leader import Study, estimate, solve
from watchlearn.leader.models.demand import fit_demand, size
from watchlearn.leader.report.page import render_estimate
from watchlearn.leader.run.estimate.fitted import Fitted
from watchlearn.leader.run.estimate.summary import summarise

CHAIN = Chain(10, 9, 3, weeks=20, sales=200)
HISTORY, START = CHAIN.history(), CHAIN.start.ravel()


@pytest.fixture(autouse=True)
def in_three_parts(large_from):
    large_from(60)


@pytest.fixture
def here(monkeypatch):
    """Without the start of a process for each call."""
    monkeypatch.setattr(
        workers.Workers, "map", lambda _, step, work, jobs, *more: [work(*job) for job in jobs]
    )


def test_the_parts_give_each_price_its_own_figures(here):
    found = estimate(CHAIN.game(), HISTORY)
    assert np.abs(found.elasticity - CHAIN.elasticity).mean() < 0.3
    assert [good["good"] for good in found.by_good] == CHAIN.names["good"][:9]
    assert [good["price"] for good in found.by_good] == pytest.approx(found.price.reshape(10, 9).mean(axis=0))
    assert found.start_payoff == pytest.approx(CHAIN.profit(START), rel=0.08)
    assert max(found.gain_interval[0], 0) < CHAIN.profit(found.price) - CHAIN.profit(START)
    same = found.what_if(found.price)
    assert (same.gain, *same.gain_interval) == pytest.approx((found.gain, *found.gain_interval), rel=1e-4)
    dearer = found.what_if({"good 1": 1.1 * START[0]})
    assert dearer.action[::9] / found.start_action[::9] == pytest.approx(
        1.1 ** CHAIN.elasticity[::9], abs=0.07
    )
    assert dearer.action[8::9] == pytest.approx(found.start_action[8::9])


def test_no_digit_depends_on_the_number_of_workers():
    one, two = (estimate(CHAIN.game(), HISTORY, workers=count).as_dict() for count in (1, 2))
    assert one == two


def test_rules_that_span_the_categories_hold(here):
    free = estimate(CHAIN.game(), HISTORY)
    mean, units = free.price.mean() - 0.1, free.action[::9].sum() + free.action[8::9].sum()
    rules = [
        {"mean_price": "all", "max": mean},
        {"sales": ["good 1", "good 9"], "per": "chain", "max": 0.9 * units},
        {"ladder": ["good 4", "good 5"] if START[3] < START[4] else ["good 5", "good 4"]},
    ]
    game = CHAIN.game(rule=rules)
    found = estimate(game, HISTORY)
    assert game.limits.allows(found.price) and found.price.mean() == pytest.approx(mean, abs=0.01)
    assert found.action[::9].sum() + found.action[8::9].sum() == pytest.approx(0.9 * units, rel=0.01)
    assert {one["rule"][:6] for one in found.binding} >= {"rule 1", "rule 2"}
    posted, _ = play(Study(game, history=HISTORY), CHAIN, 2)
    assert all(map(game.limits.allows, posted))


def test_weeks_with_zones_controls_and_few_changes(here, tmp_path):
    game = CHAIN.game({"max_changes": 4}, zone=by_store(CHAIN, [*"AAABBBCC", "", ""]), control=["store 10"])
    posted, result = play(Study(game, tmp_path / "run.jsonl", history=HISTORY), CHAIN, 5)
    assert all(map(game.limits.allows, posted)) and (posted[:, -9:] == START[-9:]).all()
    assert (np.diff([START, *posted], axis=0) != 0).reshape(5, 10, 9).sum(axis=2).max() == 4
    earned = sum(CHAIN.profit(price) - CHAIN.profit(START) for price in posted)
    assert result.earned_interval[0] < earned < result.earned_interval[1]
    assert CHAIN.profit(result.price) > CHAIN.profit(START)
    assert Study(game, tmp_path / "run.jsonl").result().earned == pytest.approx(result.earned)


def test_conditions_and_pins_reach_their_part(here):
    promoted = [np.random.default_rng(week).random(90) < 0.2 for week in range(20)]
    history = [
        (seen.price, Answer(np.round(seen.action * (1 + 0.5 * promo)), context={"promo": 1.0 * promo}))
        for seen, promo in zip(HISTORY, promoted, strict=True)
    ]
    game = CHAIN.game(context=["promo"])
    assert estimate(game, history).context["promo"]["effect"] == pytest.approx(0.5, abs=0.05)
    study, plan = Study(game, history=history), {"promo": 1.0 * (np.arange(90) == 8)}
    price = study.ask(context=plan, pinned={"good 9 (store 1)": 4.44})
    assert price[8] == 4.44
    assert study.tell(CHAIN.sold(price, 0)).earned is not None


def test_free_trials_come_in_stages_for_all_parts(here):
    weeks = iter(range(100))
    result = solve(CHAIN.game(), lambda price: CHAIN.sold(price, next(weeks)), answers="noisy", max_rounds=22)
    assert CHAIN.profit(result.price) > 1.02 * CHAIN.profit(START)


def test_a_category_that_was_never_on_sale_keeps_its_prices(here):
    new = np.tile(np.arange(9) >= 6, 10)
    history = [(seen.price, Answer(seen.action, missing=new)) for seen in HISTORY]
    found, result = estimate(CHAIN.game(), history), Study(CHAIN.game(), history=history).result()
    for price in (found.price, result.price):
        assert (price[new] == START[new]).all() and (price[~new] != START[~new]).any()


def test_without_costs_there_are_elasticities_and_a_page(here):
    history = [replace(seen, payoff=np.nan) for seen in HISTORY]
    for fitted in (Fitted(replace(CHAIN.game(), cost=None), history, []), Fitted(CHAIN.game(), HISTORY, [])):
        found = summarise(fitted)
        assert fitted.in_parts and (found.price is None) == (fitted.game.cost is None)
        assert "good 9" in render_estimate(fitted, found)


def test_totals_agree_with_the_table_of_draws():
    demand = fit_demand(CHAIN.game(), HISTORY)
    money, price = (START - CHAIN.cost.ravel()) * demand.sales, START * np.linspace(0.9, 1.1, 90)
    quick, full = demand.total_error_draws(price[None], money[None])[0], demand.error_draws(price) @ money
    assert np.corrcoef(quick, full)[0, 1] > 0.99 and quick.std() == pytest.approx(full.std(), rel=0.03)


def test_a_fit_past_the_memory_is_refused_with_the_size_that_would_fit(monkeypatch):
    monkeypatch.setattr(size, "free_memory", lambda: 4e9)
    assert size.fits_at_once(CHAIN.game(), 6000, 52) >= 4
    with pytest.raises(
        InputError, match=r"600,000 prices in 52 periods.* 4.0 GB is free. That holds [\d,]+ pr"
    ):
        size.fits_at_once(CHAIN.game(), 600_000, 52)
