"""A policy resumes with one fit, whatever happened to its rounds."""

import numpy as np
import pytest

from tests.runs.market import GAME, Recorder, demand, records, use_method
from watchlearn.leader import Study, read_run, solve
from watchlearn.leader.methods.base import Inexact, Recommendation, post


@pytest.fixture
def fits():
    """The number of rounds in each fit of a method that first tests for noise, as `auto` does."""
    counts = []

    def policy(task):
        task.answers, task.why = "noisy", task.inexact.evidence
        rounds = [*task.history, *task.seen]
        counts.append(len(rounds))
        best = max(rounds, key=lambda seen: seen.payoff)
        task.recommendation = Recommendation.of(best)
        return [best.price + task.rng.normal(size=2)]

    def steps(task):
        if task.inexact is None:
            first, second = yield [task.game.start] * 2
            while (first.action == second.action).all():
                yield from post(task.game.start + 1)
            task.inexact = Inexact("noisy", "found")
        return policy

    with use_method(steps, rounds=8):
        yield counts


def noisy(price, round):
    return demand(price) + (round == 1)


def by_hand(journal, rounds):
    for round in rounds:
        Study(GAME, journal).tell(noisy(Study(GAME, journal).ask(), round))


def test_each_week_fits_once_and_the_run_is_that_of_solve(journal, fits):
    by_hand(journal, range(5))
    fits.clear()
    by_hand(journal, range(5, 8))
    assert fits == [6, 7, 8]
    posted = Recorder()
    expected = solve(GAME, lambda price: posted(price) + (len(posted.prices) == 2))
    assert [seen.price.tolist() for seen in read_run(journal).rounds] == posted.prices
    assert Study(GAME, journal).result().as_dict() == expected.as_dict()


def test_a_correction_needs_no_fresh_start_and_the_waiting_price_stays(journal, fits):
    by_hand(journal, range(6))
    waiting = Study(GAME, journal).ask()
    fits.clear()
    result = Study(GAME, journal).correct([900, 900], round=4, price=[8, 8])
    assert (fits, result.price.tolist(), records(journal, "switch")) == ([6], [8, 8], [])
    study = Study(GAME, journal)
    assert study.ask().tolist() == waiting.tolist()
    assert study.run(demand).rounds == 8
    assert not any("afresh" in note for note in study.result().notes)


def test_a_slip_that_was_taken_for_noise_is_taken_back(journal, fits):
    by_hand(journal, range(2))
    assert Study(GAME, journal).correct(demand(np.array([3, 3.5]))).answers is None
    assert Study(GAME, journal).ask().tolist() == [4, 4.5]


def test_a_shop_posts_the_same_prices_by_hand_as_in_one_call(journal):
    def shop():
        rng = np.random.default_rng(3)
        return lambda price: rng.poisson(20 * demand(price))

    sales, whole = shop(), journal.with_name("whole.jsonl")
    expected = solve(GAME, shop(), trials="real", max_rounds=6, journal=whole)
    while (price := Study(GAME, journal, max_rounds=6).ask()) is not None:
        result = Study(GAME, journal).tell(sales(price))
    assert not records(journal, "switch")
    assert [post["price"] for post in records(journal, "post")] == [
        post["price"] for post in records(whole, "post")
    ]
    assert result.as_dict() == expected.as_dict()
