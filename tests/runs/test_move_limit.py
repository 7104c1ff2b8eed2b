"""No price moves further in a round than the game allows, however the run was left and taken up."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.runs.market import BEST_PAYOFF, GAME, Recorder, demand, search
from watchlearn.leader import Study, induce, read_run, solve


def limited(move, **price):
    return GAME | {"price": GAME["price"] | {"max_move": move, **price}}


def largest_moves(prices):
    return np.abs(np.diff([GAME["price"]["start"], *prices], axis=0)).max(axis=0)


@pytest.mark.parametrize("step", [0, 0.01])
def test_auto_converges_within_the_limit_and_counts_what_it_gave_up(step):
    follower = Recorder()
    result = solve(limited([0.25, 0.5], step=step), follower)
    assert (largest_moves(follower.prices) <= np.array([0.25, 0.5]) + 1e-9).all()
    assert BEST_PAYOFF - result.payoff < 1e-2 * result.gain
    earned = sum((np.array(price) - [1, 2]) @ demand(price) for price in follower.prices)
    assert result.given_up == pytest.approx(result.rounds * result.payoff - earned, rel=1e-3)


@pytest.mark.parametrize("options", [{"answers": "noisy"}, {"target": [2, 4]}])
def test_probes_and_resumed_runs_keep_to_it(journal, options):
    call, game = induce if "target" in options else solve, limited(0.3)
    for rounds, seed in ((4, 0), (7, 0), (5, 1)):
        with pytest.raises(KeyboardInterrupt):
            call(game, Recorder(fail_at=rounds), journal=journal, max_rounds=40, seed=seed, **options)
    call(game, demand, journal=journal, **options)
    assert largest_moves([seen.price for seen in read_run(journal).rounds]).max() <= 0.3 + 1e-9


@settings(max_examples=12)
@given(deeds=st.lists(st.sampled_from(["tell", "other", "correct", "crash", "seed"]), max_size=12))
@example(deeds=["crash", "other", "seed", "crash", "seed", "other", "correct"])
def test_each_asked_price_is_one_move_from_what_was_really_posted(tmp_path_factory, deeds):
    journal, game = tmp_path_factory.mktemp("moves") / "run.jsonl", limited(0.5, step=0.1)
    rng = np.random.default_rng(0)
    with search(spread=0.2):
        study = Study(game, journal, max_rounds=100)
        for i, deed in enumerate(["tell", *deeds]):
            price, other = study.ask(), rng.uniform(1, 8, 2)
            if deed == "tell":
                study.tell(demand(price), round=study.result().rounds + 1)
            elif deed == "other":
                study.tell(demand(other), price=other)
            elif deed == "correct":
                study.correct(demand(other), price=other)
            elif deed == "crash":
                with suppress(KeyboardInterrupt):
                    study.run(Recorder(fail_at=4))
            else:
                study = Study(game, journal, seed=i)
            asked = study.ask()
            assert np.abs(asked - read_run(journal).rounds[-1].price).max() <= 0.5 + 1e-9
            assert asked.tolist() == Study(game, journal).ask().tolist()


def test_a_tiny_limit_costs_the_budget_and_no_more():
    with search():
        assert solve(limited(1e-12), demand).rounds == 12


def test_a_recommendation_out_of_reach_says_so():
    notes = []
    for move in (0.1, 9):
        with search(batch=1):
            found = solve(limited(move), demand, max_rounds=60).findings
        notes.append(" ".join(one.text for one in found if one.code == "beyond-one-move"))
    assert "rounds to get there" in notes[0] and not notes[1]
