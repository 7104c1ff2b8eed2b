"""`--schedule paper`: the printed formulas, the count before the first round, and the refusals."""

import math
from dataclasses import replace

import numpy as np
import pytest

from scripts.claims.games import CONTRACT, EXAMPLE_1, SLOPED, quadratic_buyer
from tests.play import play
from watchlearn.errors import InputError
from watchlearn.leader import load_game
from watchlearn.leader.methods.base import Coming, Task
from watchlearn.leader.methods.paper.learn_lead import learn_lead
from watchlearn.leader.methods.paper.learn_opt import learn_opt
from watchlearn.leader.methods.paper.learn_pe import learn_pe
from watchlearn.leader.methods.paper.learn_price import learn_price
from watchlearn.leader.methods.paper.learn_te import learn_te
from watchlearn.leader.methods.paper.opro import opro
from watchlearn.leader.methods.paper.opro_n import opro_n
from watchlearn.leader.methods.paper.zoo import most_calls
from watchlearn.leader.methods.registry import INDUCE, SOLVE
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver

TARGET = np.array([0.4, 0.6])


def assuming(**constants):
    return replace(CONTRACT.game, constants=CONTRACT.game.constants | constants)


def start(game, method, budget=None, **settings):
    target = TARGET[: game.size] if method in INDUCE[1:] else None
    return Driver(game, Settings(method, target=target, schedule="paper", **settings), budget)


def test_the_inducers_take_the_printed_number_of_steps():
    game = assuming(**{"lambda": 2.0, "beta": 0.5, "sigma": 0.5, "gamma": 3.0, "zeta": 0.001})
    bound = 2**2 * 4 / (0.5**2 * 0.5)
    assert learn_price(game, 0.5).rounds == 32 * 2 * bound**2 * 9 / (0.5**4 * 0.5**2) + 1
    assert learn_lead(game, 0.5).rounds == math.ceil((16 * 2 * 2 * 3 / (0.125 - 0.004)) ** 2) + 1
    assert learn_pe(game, 0.5).rounds == math.ceil(400 * math.log(2 * 2 * 3 / 0.25))
    printed = replace(SLOPED.game, constants={"sigma": 0.05})
    assert learn_te(printed, 0.1).rounds == math.ceil(3600 * math.log(6 / 0.005))


def test_the_solvers_take_the_printed_accuracies():
    task = Task(
        assuming(gamma=3.0, beta=0.5, lambda_leader=2.0),
        Settings(),
        np.random.default_rng(0),
        1,
        Coming(np.zeros(0)),
    )
    plan = opro(learn_pe, task, 0.27)
    assert plan.epsilon == pytest.approx((0.27 / (3 * (3 + 6))) ** 2)
    assert plan.accuracy == pytest.approx(2 * 0.01 * 3)
    assert plan.body.holds(np.full(2, 4.01e-4)) and not plan.body.holds(np.full(2, 3.99e-4))
    plan = learn_opt(learn_lead, task, 0.6)
    assert (plan.epsilon, plan.accuracy) == pytest.approx((0.1, 0.4))
    assert plan.body.holds(np.zeros(2))
    plan = opro_n(task, 0.42)
    assert (plan.epsilon, plan.accuracy) == pytest.approx((0.01, 0.06))
    assert plan.body.holds(np.full(2, 0.0201)) and not plan.body.holds(np.full(2, 0.0199))
    failure = 0.05 / (2 * most_calls(2, plan.spread, 0.06))
    assert plan.samples == pytest.approx(4 * math.log(2 / failure) / (math.log(2) / math.tau * 1e-4), abs=1)


def test_descent_posts_the_printed_prices_and_returns_their_mean():
    prices = []
    settings = {"method": "learn-price", "schedule": "paper", "target": TARGET, "epsilon": 0.6}
    result = play(CONTRACT.game, lambda p: prices.append(p) or p / 0.7, **settings)
    steps = math.ceil(32 * 2 * 2 / (0.6**4 * 0.7**2))
    eta = math.sqrt(2) / (2 * math.sqrt(steps))
    assert result.rounds == steps + 1
    assert np.array(prices[:2]) == pytest.approx(np.array([0 * TARGET, eta * TARGET]))
    assert result.price == pytest.approx(np.mean(prices[:-1], axis=0))
    assert result.status == "converged" and result.distance < 0.05


@pytest.mark.parametrize("method", INDUCE[1:])
def test_an_inducer_plays_the_count_that_it_showed(method):
    game, respond = quadratic_buyer(0, 1)
    if method in ("learn-price", "learn-lead"):  # an overstated σ makes the schedule short
        game = replace(game, constants=game.constants | {"sigma": 30.0})
    (note,) = start(game, method, epsilon=0.3).result().notes
    result = play(game, respond, method=method, schedule="paper", target=TARGET[:1], epsilon=0.3)
    assert f"takes {result.rounds:,} rounds" in note
    assert result.distance <= 0.3


@pytest.mark.parametrize(
    ("method", "alpha", "sigma"),
    [
        ("opro", 1.0, 500),
        ("learn-opt", 0.2, 150),
        ("opro-n", 7.0, 2),
        ("opro-ellipsoid", 1.0, 20),
        ("learn-opt-ellipsoid", 0.2, 3),
    ],
)
def test_a_solver_runs_its_schedule_within_the_count_that_it_showed(method, alpha, sigma):
    """An overstated σ and a large α make the schedule short enough to run."""
    constants = {"lambda": 1.0, "sigma": sigma, "lambda_leader": 0.6}
    file = {"kind": "contract", "goods": 1, "value": 0.8, "price": {"max": 1, "start": 0}}
    game = load_game({**file, "action": {"max": 1}, "constants": constants})
    (note,) = start(game, method, 10**7, alpha=alpha).result().notes
    result = play(game, lambda p: p, 10**7, method=method, schedule="paper", alpha=alpha)
    assert result.rounds <= int(note.split("up to ")[1].split()[0].replace(",", ""))
    assert result.status == "converged"
    assert result.payoff == pytest.approx(0.16, abs=0.04)


def test_example_1_is_refused_with_its_count():
    with pytest.raises(InputError, match=r"1\.3e\+21 rounds.*over the budget of 100,000"):
        start(EXAMPLE_1.game, "learn-price", epsilon=0.01)


@pytest.mark.parametrize("method", [*INDUCE[1:], *SOLVE[1:]])
def test_refusals(method):
    with pytest.raises(InputError, match=r"rounds .* over the budget of 50;"):
        start(CONTRACT.game, method, 50, epsilon=0.1, alpha=0.1)
    with pytest.raises(InputError, match=r"constants\.zeta: .*2√\(2ζ/σ\) = 0\.107"):
        start(assuming(zeta=0.001), method, 10**30, epsilon=0.1, alpha=0.1)
    with pytest.raises(InputError, match=r"constants\.\w+: is missing"):
        start(replace(CONTRACT.game, constants={}), method, epsilon=0.1, alpha=0.1)
    with pytest.raises(InputError, match="schedule: "):
        start(CONTRACT.game, method, epsilon=1e-300, alpha=1e-300)


@pytest.mark.parametrize(
    ("method", "own", "other"), [("opro", "alpha", "epsilon"), ("learn-price", "epsilon", "alpha")]
)
def test_a_refusal_offers_only_what_can_help(method, own, other):
    for game, accuracy in ((CONTRACT.game, 1e-4), (CONTRACT.game, 1e-300), (assuming(zeta=0.001), 0.1)):
        with pytest.raises(InputError, match=f"; raise {own}, or use the practical") as refusal:
            start(game, method, **{own: accuracy})
        assert other not in str(refusal.value)


def test_a_larger_budget_is_offered_where_it_could_be_played():
    with pytest.raises(
        InputError, match=r"the paper's schedule takes [\d,]+ rounds.*raise max_rounds or eps"
    ):
        start(CONTRACT.game, "learn-pe", 50, epsilon=0.1)


@pytest.mark.parametrize(
    ("written", "target", "remedy"),
    [
        ("LearnPrice", None, "did you mean 'learn-price', which belongs to induce?"),
        ("LearnPriceN", TARGET, "did you mean 'learn-price-n'?"),
        ("LearnTE", TARGET, "did you mean 'learn-te'?"),
        ("OproN", None, "did you mean 'opro-n'?"),
        ("Opro", TARGET, "did you mean 'opro', which belongs to solve?"),
        ("simplex", TARGET, f"use one of {', '.join(INDUCE)}, or FILE.py:NAME for your own"),
    ],
)
def test_the_papers_spelling_leads_to_the_method_and_its_command(written, target, remedy):
    with pytest.raises(InputError) as refusal:
        Driver(CONTRACT.game, Settings(written, target=target))
    assert str(refusal.value).endswith(remedy)


def test_the_floor_itself_is_refused_and_just_above_it_is_not():
    game = assuming(sigma=2.0, zeta=1 / 64)
    with pytest.raises(InputError, match="needs ε above"):
        start(game, "learn-lead", 10**9, epsilon=0.25)
    assert start(game, "learn-lead", 10**9, epsilon=0.2501).ask()


@pytest.mark.parametrize(
    ("game", "method", "settings", "message"),
    [
        (CONTRACT.game, "opro", {}, "alpha: is missing"),
        (CONTRACT.game, "auto", {}, "needs one of the paper's methods"),
        (assuming(beta=1.5), "learn-price", {}, r"constants\.beta"),
        (assuming(confidence=0.95), "learn-price-n", {}, "the chance of failure"),
        (replace(CONTRACT.game, actions=None), "learn-price", {}, r"constants\.gamma: is missing"),
    ],
)
def test_what_the_schedule_lacks_is_named(game, method, settings, message):
    with pytest.raises(InputError, match=message):
        start(game, method, **settings)


@pytest.mark.parametrize(
    ("example", "method", "target"),
    [
        (CONTRACT, "learn-pe", TARGET),
        (EXAMPLE_1, "learn-pe", [1 / 16]),
        (SLOPED, "learn-te", [0.6, 0.4, 0.3, 0.7, 0.1, 0.2]),
    ],
)
def test_the_ellipsoid_stays_sound_long_after_it_has_converged(example, method, target):
    target, errors = np.array(target), []
    steps = 3000 if example is SLOPED else 10**4

    def watch(driver, seen):
        errors.append(math.dist(seen.action, target))
        driver.task.max_rounds = steps

    settings = {"method": method, "schedule": "paper", "target": target, "epsilon": 1e-7}
    result = play(example.game, example.model.best_response, 10**6, watch=watch, **settings)
    assert result.rounds > 1500
    assert result.distance < 1e-7
    assert max(errors[-300:]) < 1e-6
