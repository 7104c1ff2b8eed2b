"""Stores that differ, and stores that don't."""

from dataclasses import replace

import numpy as np
import pytest

from scripts.chain.made_up import Chain
from watchlearn.leader import estimate
from watchlearn.leader.models.demand import fit_demand


def one_good(seed, spread, stores=12):
    return Chain(stores, 1, 1, weeks=80, spread=spread, sales=900, scatter=0.05, diversion=0, seed=seed)


def test_each_store_gets_its_own_elasticity_and_an_interval_that_holds_it():
    errors, held = [], []
    for seed in range(4):
        chain = one_good(seed, spread=0.3)
        found = estimate(chain.game(), chain.history())
        low, high = found.elasticity_interval.T
        errors += list(np.abs(found.elasticity - chain.elasticity))
        held += list((low < chain.elasticity) & (chain.elasticity < high))
    assert np.mean(errors) < 0.1
    assert np.mean(held) > 0.85


def test_stores_that_are_alike_are_told_one_elasticity():
    chain = one_good(0, spread=0)
    found = estimate(chain.game(), chain.history())
    assert np.ptp(found.elasticity) < 0.03
    assert found.elasticity == pytest.approx(chain.elasticity, rel=0.04)


def test_two_unlike_stores_are_priced_apart_for_a_true_gain():
    chain = one_good(0, spread=0, stores=2)
    vars(chain).update(own=np.array([[-1.5], [-4.0]]), cost=0.6 * chain.start)
    found = estimate(chain.game(), chain.history())
    assert found.elasticity == pytest.approx([-1.5, -4.0], abs=0.2)
    assert found.price[0] > found.start_price[0] > found.price[1]
    gain = chain.profit(found.price) - chain.profit(found.start_price)
    assert 0 < found.gain_interval[0] < gain < found.gain_interval[1]


def test_a_store_whose_price_never_moved_is_judged_by_its_other_goods():
    chain = Chain(8, 6, 1, weeks=40, sales=900, scatter=0.05, diversion=0)
    vars(chain)["own"] = -np.outer(np.linspace(1.5, 4, 8), np.ones(6))
    prices = [chain.past_price(week) for week in range(-40, 0)]
    for price in prices:
        price[[0, -6]] = chain.start[0, 0]
    found = estimate(chain.game(), [chain.seen(price, week) for week, price in enumerate(prices, -40)])
    assert found.elasticity[[0, -6]] == pytest.approx([-1.5, -4], abs=0.4)
    widths = np.ptp(found.elasticity_interval, axis=1)
    assert widths[0] > widths[1]


@pytest.mark.parametrize("lasts", [True, False])
def test_trials_show_whether_the_differences_of_the_past_last(lasts):
    past, now = (Chain(12, 3, 1, spread=spread, sales=900, scatter=0.05) for spread in (0.3, 0.3 * lasts))
    rounds = [replace(now.seen(now.past_price(n), n), number=n + 1, purpose="trial") for n in range(8)]
    found = fit_demand(past.game(), past.history(), rounds).elasticity_draws(past.start.ravel())
    assert np.abs(found.mean(axis=0) - now.elasticity).mean() < 0.2


def test_the_misfit_of_a_long_history_is_not_taken_for_memory(large_from):
    large_from(1000)
    chain = Chain(200, 8, 1, spread=0)
    found = estimate(chain.game(), chain.history())
    assert np.abs(found.elasticity - chain.elasticity).mean() < 0.06
    assert not {"memory", "past-cannot-tell"} & {one.code for one in found.findings}
