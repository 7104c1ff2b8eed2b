"""`auto` and `induce` against followers whose exact answers depend on the past, judged by closed forms."""

from collections import deque

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.play import play
from tests.prices.handover import until_handed_over
from watchlearn import Answer
from watchlearn.leader import contract_game, pricing_game
from watchlearn.leader.models.settling import find_limit

COST, START, POWER = np.array([1.0, 2.0, 0.5]), np.array([2.6, 2.7, 0.9]), np.array([2.5, 2.0, 3.0])
BEST = COST * POWER / (POWER - 1)


def game(**keys):
    return pricing_game(3, start=START, min_price=0.3, max_price=9, **{"cost": COST, **keys})


def demand(price):
    return 80.5 * (price / START) ** -POWER


def gain(price):
    return (price - COST) @ demand(price) - (START - COST) @ demand(START)


def slow(lasting=demand, start=START, speed=(0.15, 0.3, 0.5)):
    action = lasting(start)

    def respond(price):
        action[:] += speed * (lasting(price) - action)
        return action.copy()

    return respond


def late(rounds=3):
    prices = deque([START] * rounds)
    return lambda price: prices.append(price) or demand(prices.popleft())


def half_late():
    rest = late(4)
    return lambda price: (demand(price) + rest(price)) / 2


def loss_averse():
    usual = START.copy()

    def respond(price):
        felt = price * (price / usual) ** np.where(price > usual, 1.2, 0.4)
        usual[:] += 0.15 * (price - usual)
        return demand(felt)

    return respond


def hoarding():
    """A cut fills her pantry at once. She then eats through it, and buys nothing if it is full enough."""
    last, pantry = START.copy(), np.zeros(3)

    def respond(price):
        eaten = np.minimum(0.4 * pantry, demand(price))
        extra = 4 * demand(price) * np.maximum(1 - price / last, 0)
        last[:], pantry[:] = price, pantry + extra - eaten
        return demand(price) + extra - eaten

    return respond


def sulking():
    """After any rise she buys a fifth less for four rounds."""
    last, rounds = START.copy(), np.zeros(3)

    def respond(price):
        rounds[:], last[:] = np.where(price > last, 4, np.maximum(rounds - 1, 0)), price
        return demand(price) * np.where(rounds > 0, 0.8, 1.0)

    return respond


def changing(factor):
    """`factor` takes the round's number."""
    rounds = iter(range(1, 10_000))
    return lambda price: demand(price) * factor(next(rounds))


def codes(result):
    return [finding.code for finding in result.findings]


@pytest.mark.parametrize("follower", [slow, late, half_late, loss_averse, hoarding, sulking])
def test_the_lasting_optimum_is_found_and_its_gain_is_claimed(follower):
    result = play(game(), follower(), 200)
    assert gain(result.price) > 0.995 * gain(BEST)
    assert result.gain_interval[0] < gain(result.price) < result.gain_interval[1] < 1.05 * gain(BEST)
    assert (result.answers, codes(result)) == ("exact", ["memory"])


def test_it_says_how_much_of_the_effect_comes_at_once():
    (note,) = play(game(), slow(speed=0.4), 200).notes
    assert "40% of the effect on sales" in note and "about 6 rounds to settle" in note


@pytest.mark.parametrize("follower", [slow, late, loss_averse, hoarding])
def test_no_round_of_a_run_shows_a_gain_that_would_not_last(follower):
    def watch(driver, seen):
        result = driver.result()
        claimed = result.gain_interval[0] if result.gain_interval else result.gain or 0
        assert claimed <= gain(result.price) + 0.02 * gain(BEST)

    assert play(game(), follower(), 70, watch=watch).gain > 0


@pytest.mark.parametrize("factor", [0.6, 0.95, 1.5])
@pytest.mark.parametrize("number", [3, 5, 6, 8])
def test_no_gain_is_measured_across_a_shift(number, factor):
    result = play(game(), changing(lambda n: factor if n >= number else 1), 100)
    assert result.status == "converged" and result.rounds < 60
    assert result.gain == pytest.approx(factor * gain(BEST), rel=1e-3)
    assert number == 3 or codes(result) == ["shift"]


def test_a_drifting_optimum_is_followed_and_its_gain_is_of_the_last_rounds():
    levels = iter(np.linspace(60, 75, 150))
    result = play(game(), lambda price: next(levels) - 12 * price, 150)
    best = (75 / 12 + COST) / 2
    assert result.price == pytest.approx(best, rel=0.03) and codes(result) == ["drift"]
    true = (result.price - COST) @ (75 - 12 * result.price) - (START - COST) @ (75 - 12 * START)
    assert result.gain_interval[0] < true < result.gain_interval[1] < 1.05 * true


def test_a_drift_with_a_memory_goes_to_the_demand_model():
    follower = slow(changing(lambda n: 1 - 0.003 * n), speed=0.5)
    assert until_handed_over(game(), follower)[0] == "noisy"


@pytest.mark.parametrize("seed", range(4))
def test_noise_is_not_held_for_long(seed):
    rng = np.random.default_rng(seed)
    found, posted = until_handed_over(game(), lambda price: demand(price) * rng.normal(1, 0.03, 3))
    assert found == "noisy" and len(posted) <= 8


def test_without_memory_the_start_is_posted_twice_more_and_nothing_is_held():
    declared, posted = play(game(), demand, answers="exact"), []
    result = play(game(), lambda price: posted.append(price) or demand(price))
    assert result.rounds == declared.rounds + 2 and not result.findings and result.gain_interval is None
    assert sum(np.array_equal(price, START) for price in posted) == 3


def test_a_slow_agent_gets_the_contract_that_lasts():
    value, start = np.array([3.0, 5.0, 4.0]), np.ones(3)
    result = play(contract_game(3, value=value, start=start), slow(np.sqrt, start), 200)
    assert result.price == pytest.approx(value / 3, rel=0.03)


def test_an_unknown_cost_is_learned_from_held_prices():
    follower = slow()

    def respond(price):
        return Answer(sales := follower(price), float((price - COST) @ sales))

    assert gain(play(game(cost=None), respond, 200).price) > 0.99 * gain(BEST)


def test_steps_and_a_move_limit_are_kept_while_prices_are_held():
    result = play(game(step=0.01, max_move=0.3), loss_averse(), 200)
    assert gain(result.price) > 0.99 * gain(BEST) and result.gain == pytest.approx(
        gain(result.price), rel=0.02
    )


@pytest.mark.parametrize("follower", [slow, late, loss_averse, lambda: changing(lambda n: 1 + (n < 5) / 4)])
def test_a_target_is_met_for_good(follower):
    result = play(game(), follower(), 200, target=demand(BEST))
    assert (result.status, result.answers) == ("converged", "exact")
    assert np.linalg.norm(demand(result.price) - demand(BEST)) < 2e-4 * np.linalg.norm(demand(BEST))


@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 5))
def test_a_sum_of_geometric_terms_is_extrapolated_to_its_limit(seed, terms, goods):
    rng = np.random.default_rng(seed)
    limit, rates = rng.normal(size=goods), rng.permutation([-0.5, 0.3, 0.7, 0.9])[:terms]
    answers = limit + rates ** np.arange(2 * terms + 2)[:, None] @ rng.uniform(0.5, 2, (terms, goods))
    found = find_limit(answers)
    assert found.error < 1e-6 and found.of(answers) == pytest.approx(limit, abs=1e-6)
