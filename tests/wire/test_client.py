"""The client against followers that are not ours, against replicas, and against nobody."""

import math
import signal
import threading
import uuid
from contextlib import ExitStack
from pathlib import Path

import grpc
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.processes import reserved_address, watchlearn
from tests.wire.support import GAME, chunks, counting, dead_end, foreign, once_each, play, prices, write_files
from watchlearn import Answer, FollowerError, InputError
from watchlearn.follower.faults import CRASH_EXIT_CODE
from watchlearn.follower.function import FunctionModel
from watchlearn.leader import pricing_game, solve
from watchlearn.leader.remote import Connection, connect, failures
from watchlearn.leader.remote.client import Pace
from watchlearn.returned import as_answer
from watchlearn.v1.follower_pb2 import RespondBatchResponse, RespondResponse
from watchlearn.v1.follower_pb2_grpc import FollowerServicer


class Plain(FollowerServicer):
    """Has only Respond. `script` holds its first replies: responses, or statuses to fail with."""

    def __init__(self, *script):
        self.script, self.asked, self.batches = list(script), [], []

    def Respond(self, request, context):
        assert 0 < context.time_remaining() < 1e7
        self.asked.append((request.run_id, request.round))
        reply = self.script.pop(0) if self.script else None
        if isinstance(reply, grpc.StatusCode):
            context.abort(reply, "\x1b[2Jscripted")
        return reply or RespondResponse(action=[request.round, *request.price[:-1]], payoff=0)

    def RespondBatch(self, request, context):
        self.batches.append(len(request.requests))
        context.abort(grpc.StatusCode.UNIMPLEMENTED, "")


class Batching(Plain):
    def __init__(self, most=math.inf, drops=0):
        super().__init__()
        self.most, self.drops = most, drops

    def RespondBatch(self, request, context):
        self.batches.append(len(request.requests))
        if len(request.requests) > self.most:
            context.abort(grpc.StatusCode.INVALID_ARGUMENT, "too many")
        return RespondBatchResponse(
            responses=[self.Respond(r, context) for r in request.requests[self.drops :]]
        )


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(failures, "_FIRST_PAUSE", 0.001)


def test_without_batches_it_asks_once_and_falls_back():
    with foreign(follower := Plain()) as address:
        assert play(address, 50) == once_each(50)
    assert follower.asked == [("run", n) for n in range(1, 51)] and len(follower.batches) == 1


def test_it_finds_a_followers_own_limit_on_batches():
    with foreign(follower := Batching(most=20)) as address:
        assert play(address, 500) == once_each(500)
    assert len(follower.asked) == 500 and len(follower.batches) < 100


def test_a_batch_with_a_response_missing_is_not_matched_to_the_wrong_rounds():
    with foreign(Batching(drops=1)) as address:
        assert play(address, 20) == once_each(20)


def test_wide_batches_stay_under_the_default_message_limit():
    game = pricing_game(10_000, start=1.0)
    with foreign(follower := Batching()) as address, connect(game, address, needs_payoff=True) as transport:
        assert sum(map(len, transport.respond([game.start] * 80, "run", 1))) == 80
    assert sum(follower.batches) >= 70 and max(follower.batches) * 2 * 80_000 < 4 * 2**20


@pytest.mark.parametrize("name", ["UNAVAILABLE", "DEADLINE_EXCEEDED", "RESOURCE_EXHAUSTED", "ABORTED"])
def test_transient_failures_are_retried_under_the_same_id_beyond_five_attempts(name):
    with foreign(follower := Plain(*[grpc.StatusCode[name]] * 7)) as address:
        assert play(address, 1) == once_each(1)
    assert follower.asked == [("run", 1)] * 8


@pytest.mark.parametrize("name", ["INVALID_ARGUMENT", "UNIMPLEMENTED", "PERMISSION_DENIED", "NOT_FOUND"])
def test_a_refusal_is_final_and_its_text_is_made_harmless(name):
    with foreign(follower := Plain(grpc.StatusCode[name])) as address, pytest.raises(FollowerError) as caught:
        play(address, 1)
    assert len(follower.asked) == 1 and f"{name}: [2Jscripted" in str(caught.value)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"action": [1, math.nan], "payoff": 0}, r"action 2 \(coffee\) is nan"),
        ({"action": [math.inf, 1], "payoff": 0}, r"action 1 \(tea\) is inf"),
        ({"action": [1], "payoff": 0}, "action has 1 entries"),
        ({"action": [1, 1]}, "payoff is missing"),
        ({"action": [1, 1], "payoff": math.nan}, "payoff is nan"),
    ],
)
def test_an_unusable_answer_is_retried_and_then_named(fields, words):
    bad = RespondResponse(**fields)
    with foreign(Plain(*[bad] * 5, None, *[bad] * 6)) as address:
        answered = chunks(address, prices(2))
        assert next(answered)[0].action.tolist() == [1, 1]
        with pytest.raises(FollowerError, match=f"round 2: .*{words}"):
            next(answered)
    with pytest.raises(FollowerError, match=f"round 1: .*{words}"):
        play(lambda _: Answer(**fields), 1)


def test_a_follower_once_reached_gets_the_longer_patience(monkeypatch):
    monkeypatch.setattr(failures, "FIRST_CONTACT", 0.0)
    away = [grpc.StatusCode.UNAVAILABLE] * 5
    with foreign(Plain(None, *away)) as address:
        assert play(address, 2) == once_each(2)
    with dead_end() as address, pytest.raises(FollowerError, match="can't be reached after 0 s"):
        play(address, 1)


def test_no_follower_is_exit_3(tmp_path):
    with dead_end() as address:
        done = watchlearn("solve", write_files(tmp_path)[0], "--follower", address, "--retry-for", 0.2)
    assert done.returncode == 3 and f"{address} can't be reached" in done.stderr
    assert done.stderr.count("\n") == 1


def test_proxy_variables_are_ignored(monkeypatch):
    with dead_end() as proxy, foreign(Plain()) as address:
        for name in ("grpc_proxy", "http_proxy", "https_proxy"):
            monkeypatch.setenv(name, f"http://{proxy}")
        assert play(address, 1, retry_for=1) == once_each(1)


@pytest.mark.parametrize("listening", [False, True], ids=["in a pause", "in a call"])
@pytest.mark.parametrize("replicas", [1, 2])
def test_a_signal_handler_that_raises_ends_any_wait(listening, replicas):
    def handle(*_):
        raise KeyboardInterrupt

    with ExitStack() as stack:
        addresses = [stack.enter_context(dead_end(listening)) for _ in range(replicas)]
        stack.callback(signal.signal, signal.SIGUSR1, signal.signal(signal.SIGUSR1, handle))
        timer = threading.Timer(0.3, signal.pthread_kill, (threading.get_ident(), signal.SIGUSR1))
        stack.callback(timer.cancel)
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            play(addresses, 4, timeout=3600, retry_for=3600)


def test_replicas_share_a_batch():
    followers = [Batching() for _ in range(3)]
    with ExitStack() as stack:
        addresses = [stack.enter_context(foreign(follower)) for follower in followers]
        addresses[0] = addresses[0].replace("127.0.0.1", "localhost")
        transport = stack.enter_context(connect(GAME, ",".join(addresses), needs_payoff=True))
        while not all(follower.asked for follower in followers):  # until each has connected
            list(transport.respond(prices(3), "", 1))
        answered = transport.respond(prices(3000), "run", 1)
        assert [a.action.tolist() for chunk in answered for a in chunk] == once_each(3000)
    shares = [sum(run == "run" for run, _ in follower.asked) for follower in followers]
    assert sum(shares) == 3000 and min(shares) > 700


def test_losing_a_replica_in_mid_call_loses_nothing():
    with (
        reserved_address() as first,
        counting("--crash-after", 20, "--listen", first) as (doomed, _),
        counting() as (_, second),
        dead_end() as third,
        connect(GAME, [first, second, third], needs_payoff=True) as transport,
    ):
        while doomed.poll() is None:
            answered = transport.respond(prices(500), uuid.uuid4().hex, 1)
            assert [a.action[0] for chunk in answered for a in chunk] == list(range(1, 501))
    assert doomed.returncode == CRASH_EXIT_CODE


@pytest.mark.parametrize("trial", range(3))  # the round robin starts at random
def test_a_replica_that_always_fails_is_worked_around(trial):
    with foreign(Plain(*[grpc.StatusCode.INTERNAL] * 1000)) as bad, foreign(Plain()) as good:
        assert play([bad, good], 30) == once_each(30)


@given(st.floats(1e-6, 1e3), st.floats(0.01, 1e5))
def test_a_batch_fits_a_tenth_of_the_deadline_and_a_second(round_seconds, timeout):
    pace = Pace(20, timeout)
    for _ in range(10):
        pace.succeeded(pace.rounds, pace.rounds * round_seconds)
        assert pace.rounds == 1 or pace.rounds * round_seconds <= min(1, timeout / 10) * 1.001
    assert pace.rounds >= min(1000, min(1, timeout / 10) / round_seconds) - 1.001


@pytest.mark.parametrize(
    ("returned", "size", "expected"),
    [
        ((1, 2), 2, ([1, 2], None, None)),
        (([1, 2], 3), 2, ([1, 2], 3, None)),
        ((np.ones(2), None, [4, 5]), 2, ([1, 1], None, [4, 5])),
        (Answer([1, 2], np.array([3.0])), 2, ([1, 2], 3, None)),
        (0.5, 1, ([0.5], None, None)),
        ((0.5, 3), 1, ([0.5], 3, None)),
    ],
)
def test_the_forms_that_a_function_may_return(returned, size, expected):
    answer = as_answer(returned, size)
    latency = None if answer.latency is None else answer.latency.tolist()
    assert (answer.action.tolist(), answer.payoff, latency) == expected


def test_a_function_can_spoil_neither_the_price_nor_an_earlier_answer():
    reused = np.zeros(2)

    def careless(price):
        reused[:], price[:] = price[0], -1
        return reused, 0.0

    posted = prices(3)
    assert [chunk[0].action.tolist() for chunk in list(chunks(careless, posted))] == once_each(3)
    assert posted[0].tolist() == [1, 0]


@pytest.mark.parametrize("returned", [None, "many", {"tea": 1}, [[1], [2, 3]]])
def test_a_function_that_returns_no_action(returned):
    with pytest.raises(FollowerError, match="round 1: the follower returned"):
        play(lambda _: returned, 1)


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        ((np.ones(2), np.ones(2)), "several numbers as the payoff"),
        ([np.ones(2), None, np.ones(2)], "a list of parts, not a tuple"),
        ([np.ones(2), np.ones(2)], "a list of parts, not a tuple"),
        (np.ones(2), "report the link times, or minus the total travel time"),
        ((np.ones(3), None, np.ones(3)), "action has 3 entries"),
    ],
)
def test_a_fault_of_shape_costs_one_call_and_shows_the_right_form(returned, cause):
    calls = []
    roads = {"kind": "tolling", "network": {"links": [{"from": "a", "to": "b"}] * 2}}
    with pytest.raises(FollowerError, match=rf"{cause}.*\(flows, None, link_times\)"):
        solve(roads, lambda toll: calls.append(toll) or returned)
    assert len(calls) == 1


def test_a_served_function_refuses_a_fault_of_shape():
    with pytest.raises(InputError, match=r"several numbers as the payoff.*\(flows, None, link_times\)"):
        FunctionModel(lambda toll: (toll, toll), 2).best_response(np.ones(2))


def test_a_function_is_asked_again_after_a_nan():
    returns = iter([([math.nan, 1], 0), ([2, 1], 0)])
    ((answer,),) = chunks(lambda _: next(returns), prices(1))
    assert answer.action.tolist() == [2, 1]


def test_a_follower_file_in_place_of_an_address(tmp_path):
    for file in ("dr.toml", Path("dr.toml")):
        with pytest.raises(InputError, match=r"^follower: .*pass Spawn\('dr.toml'\)"):
            play(file, 1)
    game, _ = write_files(tmp_path)
    done = watchlearn("solve", game, "--follower", "dr.toml")
    assert done.returncode == 2 and "write --spawn dr.toml" in done.stderr


@pytest.mark.parametrize(
    "follower", ["", "localhost", "http://localhost:1", "localhost:0", "localhost:70000", "::1:5", [], 50051]
)
def test_what_is_not_an_address(follower):
    with pytest.raises(InputError, match="follower: "):
        play(follower, 1)


@pytest.mark.parametrize("bad", [{"timeout": 0}, {"timeout": math.inf}, {"retry_for": math.nan}])
def test_every_wait_is_bounded(bad):
    with pytest.raises(InputError, match="give seconds"):
        Connection(**bad)
