"""Rounds that are void, fail, wait side by side, or are played at once."""

import threading
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.runs.market import BEST_PAYOFF, BEST_PRICE, GAME, Recorder, demand, records, search, use_method
from watchlearn import Answer, InputError
from watchlearn.leader import Spawn, Study, read_run, solve
from watchlearn.leader.methods.base import Recommendation, at_once

NONE = Answer([0, 0], missing=[0, 1])


def walk():
    """A policy whose prices depend on all the rounds, and on those that wait."""

    def policy(task):
        rounds = [*task.history, *task.seen]
        best = max(rounds, key=lambda seen: seen.payoff, default=None)
        task.recommendation = best and Recommendation.of(best)
        return [(best.price if best else task.game.start) + 0.2 * task.rng.normal(size=2)]

    return use_method(lambda task: at_once(policy), rounds=40)


@pytest.mark.parametrize("void", range(1, 7))
def test_a_void_round_costs_one_round(void):
    study, clean = Study(GAME), solve(GAME, demand)
    while (price := study.ask()) is not None:
        result = study.void(void) if study.result().rounds + 1 == void else study.tell(demand(price))
    assert (result.rounds, result.answers, result.payoff) == (clean.rounds + 1, "exact", clean.payoff)


def test_a_slip_is_voided_afterwards_and_a_correction_brings_a_round_back(journal):
    study = Study(GAME, journal)
    for _ in range(2):
        study.tell(demand(study.ask()))
    price = study.ask()
    study.tell([999, 1])
    study.void(3)
    with pytest.raises(InputError, match="void already"):
        study.void(3)
    study.ask()
    study.correct(demand(price), round=3)
    assert study.run(demand).as_dict() == solve(GAME, demand).as_dict()


@pytest.mark.parametrize(
    ("fails", "best"),
    [
        (lambda price: price[1] > 6, [5.5, 6]),
        (lambda price: price[0] > 4.2 or price[1] > 6.5, [4.2, 6.5]),
        (lambda price: price[0] > 8, BEST_PRICE),
        (lambda price: price[1] < 4, BEST_PRICE),  # and so at the start
    ],
)
def test_a_region_without_answers_is_avoided(journal, fails, best):
    result = solve(
        GAME, lambda price: NONE if fails(price) else demand(price), max_rounds=60, journal=journal
    )
    assert result.price == pytest.approx(best, abs=0.03) and not fails(result.price)
    assert result.status == "converged"
    assert sum(seen.state == "failed" for seen in read_run(journal).rounds) <= 20


@settings(max_examples=8)
@given(
    weights=st.tuples(st.floats(0, 1), st.floats(0.1, 1)), budget=st.integers(2, 50), cut=st.integers(2, 30)
)
def test_no_price_that_fails_is_recommended_and_a_resume_finds_the_same(
    tmp_path_factory, weights, budget, cut
):
    def simulator(price):
        return NONE if price @ weights > np.dot([4.5, 5], weights) else demand(price)

    whole, journal = solve(GAME, simulator, max_rounds=budget), tmp_path_factory.mktemp("fails") / "run.jsonl"
    assert simulator(whole.price) is not NONE
    calls = Recorder(fail_at=cut)
    with suppress(KeyboardInterrupt):
        solve(GAME, lambda price: (calls(price), simulator(price))[1], max_rounds=budget, journal=journal)
    assert solve(GAME, simulator, journal=journal).price.tolist() == whole.price.tolist()


def test_a_fluke_costs_one_round_and_no_answer_at_all_stalls():
    calls = iter(range(99))
    result, clean = (
        solve(GAME, lambda price: NONE if next(calls) == 4 else demand(price)),
        solve(GAME, demand),
    )
    assert (result.rounds, result.payoff) == (clean.rounds + 1, clean.payoff)
    result = solve(GAME, lambda price: NONE)
    assert result.status == "stalled" and "no answer" in result.reason and result.rounds < 10


def test_noisy_answers_keep_out_of_the_region_too():
    rng = np.random.default_rng(5)
    result = solve(
        GAME, lambda price: NONE if price[1] > 6 else demand(price) + rng.normal(0, 0.1, 2), max_rounds=90
    )
    assert result.price[1] <= 6 and result.price == pytest.approx([5.5, 6], abs=0.25)


@pytest.mark.parametrize("trials", ["real", "free"])
def test_open_rounds_told_backwards_reach_the_best_prices(journal, trials):
    while waiting := Study(GAME, journal, trials=trials, max_rounds=60).ask_several(3):
        assert len(waiting) == 3 or trials == "free"
        for round in reversed(waiting):
            result = Study(GAME, journal).tell(demand(waiting[round]), round=round)
    assert (result.status, result.answers) == ("converged", "exact") and not records(journal, "switch")
    assert result.payoff == pytest.approx(BEST_PAYOFF, rel=1e-3)


@settings(max_examples=25)
@given(
    policy=st.booleans(),
    deeds=st.lists(
        st.tuples(st.sampled_from(["ask", "tell", "void", "pin", "cost", "correct"]), st.integers(0, 3)),
        max_size=14,
    ),
)
def test_whatever_is_done_a_new_process_sees_the_same_run(tmp_path_factory, policy, deeds):
    journal, game = (
        tmp_path_factory.mktemp("deeds") / "run.jsonl",
        GAME | {"price": GAME["price"] | {"max_move": 0.5}},
    )
    with walk() if policy else search(spread=0.1):
        study, told = Study(game, journal, max_rounds=60), {}
        waiting = study.ask_several(1)
        for i, (deed, n) in enumerate(deeds):
            round = [*waiting][n % len(waiting)]
            if deed == "ask":
                study.ask_several(n + 1)
            elif deed == "tell":
                study.tell(told.setdefault(round, demand(waiting[round]) + i), round=round)
            elif deed == "void":
                study.void(round)
            elif deed == "pin":
                assert study.ask(pinned={"tea": 1 + n})[0] == 1 + n
            elif deed == "cost":
                study = Study(game := game | {"cost": {"linear": [1 + i / 10, 2]}}, journal)
            elif told:
                last = max(told)
                told[last] = told[last] + 1
                study.correct(told[last], round=last)
            study.ask()
            run = read_run(journal)
            waiting = {post.number: post.price for post in run.open}
            again = Study(game, journal).ask_several(len(waiting))
            assert {n: price.tolist() for n, price in again.items()} == {
                n: p.tolist() for n, p in waiting.items()
            }
            assert {s.number: s.action.tolist() for s in run.answered} == {
                n: x.tolist() for n, x in told.items()
            }
            shelves = [one.shelf for one in sorted([*run.rounds, *run.open], key=lambda one: one.number)]
            assert np.abs(np.diff([run.game.start, *shelves], axis=0)).max() <= 0.5 + 1e-9


def test_parallel_rounds_of_a_function_are_in_flight_together(journal):
    together = threading.Barrier(4, timeout=30)
    with walk():
        result = solve(GAME, lambda price: (together.wait(), demand(price))[1], parallel=4, journal=journal)
    assert result.rounds == 40 and len({tuple(post["price"]) for post in records(journal, "post")}) == 40


def test_parallel_rounds_over_grpc_are_those_of_a_function(command, journal):
    with walk():
        expected = solve(GAME, demand, parallel=3, max_rounds=9)
        result = solve(GAME, Spawn("follower.toml"), parallel=3, max_rounds=9)
    assert result.price == pytest.approx(expected.price)


def test_the_commands_void_fail_and_keep_rounds_open(command):
    run = ("game.toml", "--journal", "run.jsonl")
    assert [one["round"] for one in command("ask", *run, "--count", 3, "--trials", "real")["open"]] == [
        1,
        2,
        3,
    ]
    assert command("tell", *run, "--void", "--round", 2)["recorded"]["state"] == "void"
    assert command("tell", *run, "--failed", "--round", 3)["recorded"]["state"] == "void"  # the shop was shut
    assert "can't go with --action" in command("tell", *run, "--void", "--action", "1,2", code=2)["error"]
    assert "round 9 is not asked yet" in command("tell", *run, "--void", "--round", 9, code=2)["error"]
    assert "count: is 0" in command("ask", *run, "--count", 0, code=2)["error"]
    assert command("tell", *run, "--action", "7,17")["recorded"]["round"] == 1
