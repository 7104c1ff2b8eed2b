"""After a change of the game, the exact method goes on from the run's own earlier answers."""

from dataclasses import replace

import numpy as np
import pytest

from tests.prices.test_memory import BEST, COST, POWER, START, demand, game, slow
from watchlearn import Answer
from watchlearn.leader import pricing_game
from watchlearn.leader.data.observe import observe
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver


def run(game, respond, earlier=(), rounds=300):
    """The result and all rounds. The earlier ones are scored at this game's costs."""
    played = [replace(seen, payoff=game.payoff(seen.price, seen.action)) for seen in earlier]
    driver = Driver(game, Settings(), rounds, played=played)
    while prices := driver.ask(1):
        driver.tell(observe(game, prices[0], Answer(respond(prices[0]))))
    return driver.result(), [*played, *driver.task.seen]


@pytest.mark.parametrize("keys", [{}, {"max_move": 0.1}])
def test_a_cost_rise_takes_fewer_rounds_than_a_new_run(keys):
    first, rounds = run(game(**keys), demand)
    result, _ = run(game(cost=1.05 * COST, **keys), demand, rounds)
    assert result.price == pytest.approx(1.05 * BEST, rel=2e-3) and not result.findings
    assert result.start_payoff == pytest.approx((START - 1.05 * COST) @ demand(START))
    assert result.rounds - first.rounds <= min(9, first.rounds - 1)


def test_narrower_limits_rule_out_the_old_best():
    _, rounds = run(game(), demand)
    narrow = pricing_game(3, start=START, min_price=0.3, max_price=[9, 3, 9], cost=COST)
    assert run(narrow, demand, rounds)[0].price == pytest.approx(np.minimum(BEST, 3), rel=2e-3)


def test_a_new_good_is_no_gap_in_the_sales():
    _, rounds = run(game(), demand)
    new = np.array([False, False, True])
    result, _ = run(
        game(), demand, [replace(seen, action=seen.action * ~new, missing=new) for seen in rounds]
    )
    assert (result.status, result.answers) == ("converged", "exact")
    assert result.price == pytest.approx(BEST, rel=2e-3)


def test_answers_from_before_a_good_was_dropped_are_not_believed():
    first, rounds = run(game(), demand)
    result, _ = run(game(), lambda price: 1.1 * demand(price), rounds)
    assert result.start_payoff == pytest.approx(1.1 * (START - COST) @ demand(START))
    assert result.answers == "exact" and result.rounds - first.rounds <= 12


def test_a_memory_need_not_be_found_again():
    follower = slow()
    first, rounds = run(game(), follower)
    result, _ = run(game(cost=1.1 * COST), follower, rounds)
    assert result.price == pytest.approx(1.1 * COST * POWER / (POWER - 1), rel=0.02)
    assert result.gain_interval and result.rounds - first.rounds < 0.8 * first.rounds
    assert [finding.code for finding in result.findings] == ["memory"]
