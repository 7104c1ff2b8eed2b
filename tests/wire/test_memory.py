import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.wire.support import calling, refusal, request
from watchlearn.follower import FunctionModel, make_responder
from watchlearn.follower.faults import Faults
from watchlearn.follower.server import service
from watchlearn.follower.server.listener import Listener, read_endpoint
from watchlearn.follower.server.memory import Played, RoundMemory


@given(st.lists(st.tuples(st.sampled_from("abc"), st.integers(1, 40)), max_size=200))
def test_each_round_is_remembered_or_known_to_be_forgotten_within_the_bounds(plays):
    memory = RoundMemory(max_rounds=20, max_bytes=300)
    kept = {(run, n): Played(b"", bytes(size)) for n, (run, size) in enumerate(plays)}
    for name, played in kept.items():
        assert not memory.may_have_forgotten(*name)
        memory.keep(*name, played)
        assert memory.recall(*name) == played
    recalled = [played for name, played in kept.items() if memory.recall(*name) == played]
    assert len(recalled) == memory.rounds <= 20
    assert sum(len(played.reply) for played in recalled) == memory.bytes <= 300
    assert all(bool(memory.recall(*name)) != memory.may_have_forgotten(*name) for name in kept)


def test_a_busy_run_does_not_push_out_a_slow_one():
    memory, played = RoundMemory(max_rounds=100), Played(b"", b"x")
    memory.keep("slow", 1, played)
    for n in range(5000):
        memory.keep("busy", n, played)
    assert memory.recall("slow", 1) and memory.recall("busy", 4999) and not memory.recall("busy", 0)


def test_the_longest_idle_run_goes_first():
    memory, played = RoundMemory(max_runs=2), Played(b"", b"x")
    for n, run in enumerate("abac"):
        memory.keep(run, n, played)
    assert memory.recall("a", 0) and not memory.recall("b", 1) and memory.rounds == 3


@pytest.fixture
def forgetful(monkeypatch):
    monkeypatch.setattr(service, "RoundMemory", lambda: RoundMemory(max_rounds=3))
    responder = make_responder(FunctionModel(lambda price: price, 2))
    listener = Listener(service.FollowerService(responder, Faults(), 0, None), read_endpoint("127.0.0.1:0"))
    yield str(listener.address)
    listener.drain()


def test_a_forgotten_round_is_refused_rather_than_played_again(forgetful):
    with calling(forgetful) as link:
        for n in range(5):
            link.stub.Respond(request(run_id="a", round=n), timeout=60)
        assert refusal(link.stub.Respond, request(run_id="a", round=0))[0] == "OUT_OF_RANGE"
