"""Whatever a method proposes, the driver keeps to the limits, the step, the move and the budget."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.play import play
from tests.runs.market import use_method
from watchlearn import InputError
from watchlearn.leader import pricing_game
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.game.allowed.grid import multiples
from watchlearn.leader.methods.base import Recommendation, Stop
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver


def scripted(batches, received=None):
    def steps(task):
        for batch in batches:
            answered = yield [np.array(price, dtype=float) for price in batch]
            if received is not None:
                received.append([seen.price.tolist() for seen in answered])
            if batch:
                task.recommendation = Recommendation(np.array(batch[-1], dtype=float))
        return Stop("finished", "the script ended")

    return use_method(steps)


def seen_at(price, payoff=0.0):
    return Observation(np.array(price, dtype=float), np.ones(len(price)), payoff)


wild_prices = st.lists(st.floats(-50, 50), min_size=2, max_size=2)


@given(
    batches=st.lists(st.lists(wild_prices, max_size=4), min_size=1, max_size=5),
    lower=st.floats(0, 3),
    width=st.floats(1, 9),
    step=st.sampled_from([0, 0.01, 0.05, 0.25, 1 / 3]),
    max_move=st.one_of(st.none(), st.floats(0.34, 4)),
    budget=st.integers(1, 60),
)
def test_every_posted_price_is_allowed(batches, lower, width, step, max_move, budget):
    game = pricing_game(
        2, start=lower + 0.5, min_price=lower, max_price=lower + width, step=step, max_move=max_move, cost=0
    )
    posted = [game.start]
    with scripted(batches):
        result = play(game, lambda price: posted.append(price) or np.ones(2), budget)
    assert result.rounds == len(posted) - 1 <= budget
    assert result.status == "finished" or result.rounds == budget
    for price in [*posted, result.price]:
        assert (price >= lower - 1e-9).all() and (price <= lower + width + 1e-9).all()
        if step:
            assert price / step == pytest.approx(np.round(price / step), abs=1e-9)
    for before, after in pairwise(posted):
        assert np.abs(after - before).max() <= (max_move or np.inf) + 1e-8


@given(cents=st.integers(0, 10**8), offset=st.floats(-0.49, 0.49))
def test_multiples_of_a_cent_print_as_cents(cents, offset):
    (price,) = multiples(np.round, np.array([(cents + offset) / 100]), np.array([0.01]))
    assert price == float(f"{cents // 100}.{cents % 100:02d}")


def test_a_method_gets_only_the_rounds_it_asked_for():
    game, received = pricing_game(1, start=1, max_move=1, cost=0), []
    posted = []
    with scripted([[[4.5], [3]]], received):
        result = play(game, lambda price: posted.append(price[0]) or np.ones(1))
    assert posted == [2, 3, 4, 4.5, 3.5, 3]
    assert received == [[[4.5], [3]]]
    assert result.rounds == 6


def test_the_walk_goes_on_from_the_price_that_was_really_posted():
    with scripted([[[4]]]):
        driver = Driver(pricing_game(1, start=1, max_move=1, cost=0), Settings())
    driver.tell(seen_at([0.5]))
    assert [price[0] for price in driver.ask()] == [1.5, 2.5, 3.5, 4]


def test_a_larger_budget_continues_inside_a_batch():
    with scripted([[[1], [2], [3]]]):
        driver = Driver(pricing_game(1, start=1, cost=0), Settings(), max_rounds=2)
    for price in driver.ask():
        driver.tell(seen_at(price))
    assert (driver.ask(), driver.result().status) == ([], "budget")
    driver.task.max_rounds = 9
    assert driver.ask() == [[3]]


def test_played_rounds_count_and_history_does_not():
    with scripted([[[5], [5], [5]]]):
        driver = Driver(pricing_game(1, start=1, cost=0), Settings(), 3, [seen_at([9])], [seen_at([1], 7.0)])
    assert len(driver.task.history) == len(driver.ask()) == 2
    assert (driver.result().rounds, driver.result().start_payoff) == (1, 7.0)


def test_given_up_is_measured_against_the_recommendation():
    def steps(task):
        answered = yield [np.array([1.0]), np.array([2.0]), np.array([4.0])]
        task.recommendation = Recommendation.of(answered[-1])
        return Stop("converged", "")

    with use_method(steps):
        result = play(pricing_game(1, start=1, cost=0), lambda price: np.ones(1))
    assert (result.start_payoff, result.payoff, result.gain, result.given_up) == (1, 4, 3, 5)


@pytest.mark.parametrize("price", [np.inf, np.nan])
def test_a_price_that_is_not_finite_is_never_posted(price):
    with scripted([[[price]]]):
        result = play(pricing_game(1, start=1, cost=0), pytest.fail)
    assert (result.status, result.rounds, result.price.tolist()) == ("stalled", 0, [1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_rounds": 0}, "max_rounds: is 0"),
        ({"max_rounds": 2.5}, "whole number"),
        ({"seed": -1}, "seed: is -1"),
        ({"alpha": float("nan")}, "alpha: is nan"),
        ({"method": "opr"}, "did you mean 'opro'"),
        ({"method": "learn-pe"}, "belongs to induce"),
        ({"answers": "noise"}, "did you mean 'noisy'"),
        ({"schedule": "paper"}, "needs one of the paper's methods"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(InputError, match=message):
        play(pricing_game(1, start=1, cost=0), pytest.fail, **options)
