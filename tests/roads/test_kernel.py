"""Threads and the cache of compiled code change no result."""

import runpy
import sys
import threading
import types

import numba
import numpy as np
import pytest

from scripts.grids import grid
from scripts.measures.roads_equilibria import relative_gap
from watchlearn.roads import assignment, threads


def test_the_number_of_threads_changes_no_digit(monkeypatch):
    case, flows, before = grid(5, 1), [], threading.active_count()
    keys = {"value_of_time": {"car": 1, "van": 2}, "shares": {"car": 0.7, "van": 0.3}}
    whole = case.model(**keys).best_response(np.linspace(0, 3, 80))
    monkeypatch.setattr(assignment, "_LINKS_IN_BLOCK", 500)
    for cores in (1, 2, 5):
        monkeypatch.setattr(threads, "usable_cores", lambda cores=cores: cores)
        flows.append(case.model(**keys).best_response(np.linspace(0, 3, 80)).tolist())
    assert flows[0] == flows[1] == flows[2] == pytest.approx(whole, abs=0.01)
    assert threading.active_count() <= before


@pytest.mark.parametrize(("asked", "limits"), [("1", True), ("1,4", True), ("0", False), ("many", False)])
def test_the_usual_variable_limits_the_threads(monkeypatch, asked, limits):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    cores = threads.usable_cores()
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    assert threads.usable_cores() == (1 if limits else cores)


def test_only_the_default_gap_gives_way_on_a_hard_network(monkeypatch):
    monkeypatch.setattr(assignment, "_PATIENCE", 0)
    usual, asked = grid(5).model(), grid(5).model(gap=1e-10)
    assert 1e-10 < relative_gap(usual, usual.best_response(np.zeros(80))) < 1e-6
    assert relative_gap(asked, asked.best_response(np.zeros(80))) < 1.1e-10


@pytest.mark.parametrize(
    ("ending", "damage"),
    [
        ("nbi", lambda data: data[:40]),
        ("nbc", lambda data: b""),
        ("nbc", lambda data: data[:600] + bytes(900) + data[1500:]),
    ],
)
def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch, ending, damage):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "doubling", types.ModuleType("doubling"))
    source = tmp_path / "doubling.py"
    source.write_text(
        "from watchlearn.roads.kernel.compiling import compiled\n@compiled\ndef twice(x): return 2 * x\n"
    )

    def hits():
        twice = runpy.run_path(str(source), run_name="doubling")["twice"]
        assert twice(4) == 8
        return sum(twice.stats.cache_hits.values())

    assert (hits(), hits()) == (0, 1)
    (stored,) = tmp_path.rglob(f"*.{ending}")
    stored.write_bytes(damage(stored.read_bytes()))
    assert (hits(), hits()) == (0, 1)
