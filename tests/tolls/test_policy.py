"""The next toll follows from the game and the rounds, so a run can be resumed, changed or played in waves."""

from dataclasses import replace

import numpy as np
import pytest

from scripts.grids import bridge_and_ring, grid
from tests.tolls.setups import Setup, run
from watchlearn.follower import load_model, make_responder
from watchlearn.leader import solve
from watchlearn.leader.data.observe import observe
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver

NOISE = {"answers": "gaussian", "sigma": 0.02, "relative": True}


@pytest.mark.parametrize("setup", [Setup(), Setup(trips=False), Setup(answers=NOISE)])
def test_any_round_is_proposed_again_from_those_before_it(setup):
    """Their last digits differ, as on another processor."""
    case = grid(3, 50)
    game, drivers = setup.game(case), make_responder(load_model(setup.drivers(case)), seed=0, **setup.answers)
    posted = run(case, setup, 30).posted
    rounds = [observe(game, toll, drivers.answer(toll, "arena", n)) for n, toll in enumerate(posted, 1)]
    for count in (1, 3, len(rounds) - 1):
        played = [
            replace(seen, number=number, purpose="trial", action=seen.action * (1 + 1e-14))
            for number, seen in enumerate(rounds[:count], 1)
        ]
        (toll,) = Driver(game, Settings(), 30, played=played).ask(1)
        assert toll == pytest.approx(rounds[count].price, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("times", [True, False])
def test_a_run_that_is_resumed_in_every_round_ends_as_an_unbroken_one(tmp_path, times):
    case, setup = bridge_and_ring(), Setup(link_times=times)
    drivers = load_model(setup.drivers(case))

    def answer(toll):
        return drivers.report(toll, drivers.best_response(toll))

    whole = solve(case.game, answer)
    for budget in range(1, whole.rounds + 3):
        resumed = solve(case.game, answer, journal=tmp_path / "run.jsonl", max_rounds=budget)
    assert (resumed.status, resumed.notes) == ("converged", ())
    assert case.share_left(resumed.price) < 1e-3


def test_a_changed_game_goes_on_with_its_rounds(tmp_path):
    case, journal = grid(3, 52), tmp_path / "run.jsonl"
    drivers = case.model()

    def answer(toll):
        return drivers.report(toll, drivers.best_response(toll))

    free = solve(case.game, answer, journal=journal)
    stepped = solve(case.game | {"price": {"step": 0.1}}, answer, journal=journal)
    assert stepped.status == "converged"
    assert free.rounds < stepped.rounds <= free.rounds + 2
    assert stepped.price * 10 == pytest.approx(np.round(stepped.price * 10))
    assert case.share_left(stepped.price) < 0.01


@pytest.mark.parametrize(
    ("setup", "level", "share"), [(Setup(), 1e-3, 1), (Setup(answers=NOISE), 0.1, 1 / 2)]
)
def test_four_rounds_at_once_take_fewer_waves(setup, level, share):
    case = grid(4, 50)
    alone, together = (run(case, setup, 60, parallel=n).rounds_to(level) for n in (1, 4))
    waves = 1 + np.ceil((together - 2) / 4)  # the first is the start twice
    assert waves <= share * alone < np.inf


def test_a_short_noisy_run_spends_few_rounds_at_the_start():
    trial = run(bridge_and_ring(), Setup(answers=NOISE), 16, seed=2)
    assert sum(not toll.any() for toll in trial.posted) <= 4
    assert trial.result.gain_interval is not None
