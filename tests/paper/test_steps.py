"""The steps of the proofs, each by itself. A theorem's own bound is loose enough to forgive a missing one."""

import math
from dataclasses import replace

import numpy as np
import pytest

from scripts.breaks import BREAKS, PAPER
from scripts.claims.games import ONE_TASK
from tests.play import play
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.methods.base import post
from watchlearn.leader.methods.induce.goal import Goal
from watchlearn.leader.methods.induce.span import Span
from watchlearn.leader.methods.paper.learn_pe import learn_pe
from watchlearn.leader.methods.paper.opro import opro
from watchlearn.leader.methods.paper.opro_n import opro_n
from watchlearn.leader.methods.paper.practical_queries import ExactQueries, NoisyQueries
from watchlearn.leader.methods.paper.schedule import Inducer
from watchlearn.leader.methods.paper.search import search
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver

# The agent works as much as she is paid, so paying the target induces it.
PERFECT = Inducer(lambda goal: post(goal.target), 1, "")


def task_of(game=ONE_TASK.game):
    return Driver(game, Settings("opro"), 10**30).task


def answered(prices, noise=0.0):
    """The rounds of the one-task game at these prices."""
    prices = np.asarray(prices)
    actions = prices.clip(0, 1) + noise
    return [Observation(p, x, float((1 - p) @ x)) for p, x in zip(prices, actions, strict=True)]


def test_the_mean_price_averages_out_the_noise_that_the_last_one_keeps():
    """Of 946 prices, the mean is off by about 1/√946 = 0.03, and each one by √(η/2) = 0.1."""
    rng, settings = (
        np.random.default_rng(0),
        {"schedule": "paper", "target": np.array([0.5]), "epsilon": 0.25},
    )
    runs = [
        play(ONE_TASK.game, lambda p: p + rng.normal(), method="learn-price-n", **settings) for _ in range(6)
    ]
    assert math.sqrt(np.mean([(run.price - 0.5) ** 2 for run in runs])) < 0.06


def test_zoo_climbs_to_the_edge_of_the_shrunk_set_and_never_beyond():
    """With a value of 3 the payoff rises all the way to the boundary, where no price is identified."""
    task, posted, seen = task_of(replace(ONE_TASK.game, value=np.array([3.0]))), [], None
    plan = opro(learn_pe, task, 0.2)
    steps, delta = search(task, replace(plan, inducer=PERFECT)), 4 * plan.epsilon
    with pytest.raises(StopIteration):
        while prices := steps.send(seen):
            posted += prices
            seen = [Observation(price, price, float((3 - price) @ price)) for price in prices]
    assert delta - 1e-9 <= min(posted) and max(posted) <= 1 - delta + 1e-9
    assert task.recommendation.price > 1 - 2 * delta


def test_the_practical_search_keeps_off_the_boundary_too(monkeypatch):
    targets, price = [], ExactQueries.price
    monkeypatch.setattr(ExactQueries, "price", lambda *args: targets.append(args[1].target) or price(*args))
    game = replace(ONE_TASK.game, value=np.array([3.0]))
    play(game, lambda price: price.clip(0, 1), method="opro", alpha=0.1, answers="exact")
    assert 0.95 < max(targets) <= 1 - 0.1 / (8 * 2)  # δ = α / (8·spread), and the spread is at most 2


def test_opro_n_knows_each_payoff_to_within_epsilon():
    """One round is off by up to 1 here, which is 10 times ε."""
    task, rng = task_of(), np.random.default_rng(0)
    plan = opro_n(task, 1.5)
    steps, seen, rounds = search(task, replace(plan, inducer=PERFECT)), None, 0
    while task.recommendation is None:
        prices = steps.send(seen)
        seen, rounds = answered(prices, rng.normal(size=(len(prices), 1))), rounds + len(prices)
    (pay,) = task.recommendation.price
    assert rounds > plan.samples > 10_000
    assert task.recommendation.payoff == pytest.approx((1 - pay) * pay, abs=plan.epsilon)


def test_the_practical_opro_n_knows_a_payoff_as_well_as_it_is_asked_to():
    task, rng = task_of(), np.random.default_rng(0)
    queries, errors = NoisyQueries(task), []

    def finish(steps, seen=None):
        try:
            while True:
                prices = steps.send(seen)
                seen = answered(prices, rng.normal(size=(len(prices), 1)))
        except StopIteration as end:
            return end.value

    finish(queries.begin())
    for _ in range(8):
        found = finish(queries.price(Goal(Span(task.game), np.array([0.3]), 0.5), accuracy=0.025))
        errors.append(found.payoff - (1 - found.price[0]) * found.price[0])
    assert math.sqrt(np.mean(np.square(errors))) < 0.06


@pytest.mark.parametrize("name", BREAKS)
def test_each_break_still_has_its_place_in_the_source(name):
    file, right, _ = BREAKS[name]
    assert (PAPER / file).read_text("utf-8").count(right) == 1
