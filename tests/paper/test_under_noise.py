"""Under noise the paper's methods report means or nothing, and play the rounds that they always would."""

import math
from dataclasses import replace

import numpy as np
import pytest

from scripts.claims.games import APPENDIX_A, CES, CONTRACT, SLOPED
from tests.play import play
from watchlearn import Answer

TARGET = np.array([0.4, 0.5])
INDUCING = {"target": TARGET, "epsilon": 0.05}


def agent(sigma, seed=0):
    rng = np.random.default_rng(seed)
    return lambda price: CONTRACT.model.best_response(price) + sigma * rng.standard_normal(2)


def effect(result):
    return {result.payoff, result.gain, result.distance, result.given_up, result.action}


@pytest.mark.parametrize("answers", ["auto", "noisy"])
@pytest.mark.parametrize("method", ["opro", "learn-opt-ellipsoid"])
def test_a_solver_for_exact_answers_claims_no_gain_under_noise(method, answers):
    result = play(CONTRACT.game, agent(1.0), 200, method=method, answers=answers)
    assert effect(result) == {None} and result.answers == "noisy"
    assert sum("needs exact answers" in note and "opro-n" in note for note in result.notes) == 1
    assert not any("more rounds" in note for note in result.notes)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("method", ["learn-pe", "learn-price"])
def test_a_lucky_draw_is_not_convergence(method, seed):
    result = play(CONTRACT.game, agent(0.3, seed), 1000, method=method, **INDUCING)
    assert result.status != "converged" and effect(result) == {None}


def test_declared_noise_is_warned_of_before_the_first_round_is_answered():
    notes = []
    settings = {"method": "learn-pe", "answers": "noisy", **INDUCING}
    play(CONTRACT.game, agent(0), 1, watch=lambda driver, _: notes.extend(driver.result().notes), **settings)
    assert len(notes) == 1 and "declared noisy" in notes[0] and "learn-price-n" in notes[0]


@pytest.mark.parametrize("settings", [{"method": "opro"}, {"method": "learn-pe", **INDUCING}])
def test_the_warning_changes_no_round(settings):
    def run(answers):
        posted = []
        result = play(
            CONTRACT.game,
            agent(0.3),
            300,
            watch=lambda _, seen: posted.append(seen.price.tolist()),
            answers=answers,
            **settings,
        )
        return posted, result.price.tolist()

    assert run("noisy") == run("auto") == run("biased")


def test_the_papers_learn_price_n_does_not_report_its_last_draw():
    settings = {"method": "learn-price-n", "schedule": "paper", "target": TARGET, "epsilon": 0.3}
    result = play(CONTRACT.game, agent(1.0), **settings)
    assert (result.status, result.rounds, effect(result)) == ("finished", 4418, {None})
    assert CONTRACT.error(result.price, TARGET) < 0.3


def test_the_practical_learn_price_n_reports_means():
    result = play(CONTRACT.game, agent(1.0), method="learn-price-n", target=TARGET, epsilon=0.3)
    assert (result.status, result.answers) == ("converged", "noisy")
    assert result.start_payoff is None, "the start was played once"
    assert math.dist(result.action, CONTRACT.model.best_response(result.price)) < 0.2


@pytest.mark.parametrize("example", [CES, SLOPED, APPENDIX_A])
@pytest.mark.parametrize("method", ["opro", "learn-opt-ellipsoid"])
def test_exact_answers_raise_no_warning(example, method):
    result = play(example.game, example.answer, 300, method=method)
    assert not result.notes and result.payoff == pytest.approx(example.truth(result.price), abs=1e-6)


def test_an_adversary_within_the_assumed_zeta_raises_no_warning():
    rng = np.random.default_rng(0)
    game = replace(CONTRACT.game, constants={"zeta": 0.35 * 2 * 0.02**2})
    respond = lambda price: CONTRACT.model.best_response(price) + rng.uniform(-0.02, 0.02, 2)  # noqa: E731
    result = play(game, respond, 200, method="learn-lead", target=TARGET, epsilon=1e-4)
    assert not result.notes and result.distance is not None


@pytest.mark.parametrize("method", ["learn-price", "learn-pe"])
@pytest.mark.parametrize("sigma", [1e-3, 0.03])
def test_noise_too_slight_to_contradict_is_found_at_the_end(method, sigma):
    runs = [play(CONTRACT.game, agent(sigma, seed), 1000, method=method, **INDUCING) for seed in range(10)]
    assert {run.status for run in runs} == {"finished"}


def test_answers_that_are_declared_exact_are_not_repeated():
    checked, trusted = (
        play(CONTRACT.game, agent(0), method="learn-price", answers=answers, **INDUCING)
        for answers in ("auto", "exact")
    )
    assert (checked.status, trusted.status, checked.rounds) == ("converged", "converged", trusted.rounds + 7)


@pytest.mark.parametrize("settings", [{"method": "opro", "alpha": 0.05}, {"method": "learn-pe", **INDUCING}])
def test_an_answer_with_a_gap_changes_nothing_but_the_rounds(settings):
    rng = np.random.default_rng(0)

    def with_gaps(price):
        action, draw = CONTRACT.model.best_response(price), rng.random()
        if draw < 0.2:
            return Answer(action * [0, 1], missing=[0])
        return Answer(action * [1, 0.5], sold_out=[1]) if draw < 0.4 else action

    whole, gapped = (play(CONTRACT.game, respond, **settings) for respond in (agent(0), with_gaps))
    assert gapped.status == "converged" and np.array_equal(gapped.price, whole.price)
    assert gapped.rounds > whole.rounds and "posted again" in gapped.notes[0]


def test_an_entry_that_never_comes_is_named():
    result = play(CONTRACT.game, lambda price: Answer(price, missing=[1]), method="learn-pe", **INDUCING)
    assert result.status == "stalled" and "(tests)" in result.reason and result.distance is None
