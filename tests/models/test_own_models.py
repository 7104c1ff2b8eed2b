"""A user's function and a user's plug-in, each served by a real process."""

import os
import sys

import grpc
import numpy as np
import pytest

from tests.processes import address_of, serving, started
from watchlearn import Answer, InputError
from watchlearn.follower import FunctionModel, load_model, make_responder
from watchlearn.leader import pricing_game, solve
from watchlearn.leader.remote import Connection, connect
from watchlearn.leader.remote.link import open_link
from watchlearn.v1.follower_pb2 import RespondBatchRequest

SCRIPT = """\
from watchlearn.follower import Faults, serve

def demand(price):
    return 1000 / price**2

serve(demand, size=2, listen="127.0.0.1:0", {})
"""
FAULTS = "Faults(delay=0.001, hang=0.03, error=0.1, lose_reply=0.1, malformed=0.05, outliers=0.1)"
GAME = pricing_game(2, start=3.0, cost=[1.0, 2.0])


def demand(price):
    return 1000 / price**2


def script(folder, arguments):
    """Called follower.py, which must not shadow ours."""
    (folder / "follower.py").write_text(SCRIPT.format(arguments))
    return started(sys.executable, "follower.py", cwd=folder)


def test_five_lines_serve_a_function_until_its_crash(tmp_path):
    with script(tmp_path, "faults=Faults(crash_after=60)") as process:
        address = address_of(process)
        assert solve(GAME, address).price == pytest.approx([2, 4], rel=1e-2)
        with pytest.raises(grpc.RpcError), open_link(GAME, address) as link:
            link.stub.RespondBatch(RespondBatchRequest(requests=[{"price": [1, 1]}] * 60), timeout=60)
        assert process.wait(60) == 70


def test_a_noisy_function_comes_through_every_other_fault_unchanged(tmp_path):
    prices, patient = list(np.linspace([2, 3], [3, 5], 40)), Connection(timeout=0.5)
    with (
        script(tmp_path, f"answers='poisson', seed=4, faults={FAULTS}") as process,
        connect(GAME, address_of(process), needs_payoff=False, connection=patient) as transport,
    ):
        got = [next(iter(transport.respond([price], "run", n)))[0].action for n, price in enumerate(prices)]
    local = make_responder(FunctionModel(demand, 2), "poisson", seed=4)
    same = [np.array_equal(got[n], local.answer(price, "run", n).action) for n, price in enumerate(prices)]
    assert 30 <= sum(same) < 40  # the rest are the outliers


@pytest.fixture
def plug_ins(tmp_path, monkeypatch):
    (tmp_path / "bakery_models.py").write_text(
        "from watchlearn.follower import FunctionModel\n"
        "def bakery(keys, folder): return FunctionModel(lambda p, n=keys['loaves']: n / p**2, 1)\n"
        "def folder(keys, folder): return str(folder)\n"
    )
    (info := tmp_path / "bakery-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: bakery\nVersion: 1\n")
    names = "bakery = bakery_models:bakery\nfolder = bakery_models:folder\n"
    (info / "entry_points.txt").write_text(f"[watchlearn.models]\n{names}")
    monkeypatch.syspath_prepend(tmp_path)


def test_a_model_plugs_in_by_entry_point(plug_ins, tmp_path):
    (tmp_path / "hidden.toml").write_text('model = "bakery"\nloaves = 12\n')
    with serving(tmp_path / "hidden.toml", env={**os.environ, "PYTHONPATH": str(tmp_path)}) as address:
        assert solve(pricing_game(1, start=3.0, cost=1.0), address).price == pytest.approx([2], rel=1e-2)
    with pytest.raises(InputError, match=r"failed \(KeyError: 'loaves'"):
        load_model({"model": "bakery"})
    with pytest.raises(InputError, match="did you mean 'bakery'"):
        load_model({"model": "bakry"})
    with pytest.raises(InputError, match="gave a str; it must return a Model"):
        load_model({"model": "folder"})


def test_a_function_is_a_model_and_shares_no_array_with_its_answers():
    buffer = np.zeros(2)

    def simulate(price):
        buffer[:], price[:] = 1 / price, 0
        return Answer(buffer, 7, [1, 2])

    responder = make_responder(FunctionModel(simulate, 2))
    first = responder.answer([2, 4], "run", 0)
    responder.answer([1, 1], "run", 1)
    assert (first.action.tolist(), first.payoff, first.latency.tolist()) == ([0.5, 0.25], 7, [1, 2])


@pytest.mark.parametrize(("function", "size"), [(None, 2), (abs, 0), (abs, 2.5)])
def test_a_function_model_needs_a_function_and_a_size(function, size):
    with pytest.raises(InputError):
        FunctionModel(function, size)
