"""A large run keeps its long lists beside the journal, as safely as the journal itself."""

import os
import shutil

import numpy as np
import pytest

from tests.runs.market import GAME, demand, use_method
from watchlearn import InputError, WatchlearnError
from watchlearn.leader import Study, read_run, solve
from watchlearn.leader.methods.base import Recommendation, at_once
from watchlearn.leader.run.journal import arrays, columns, lines

SIZE = 12_000
LARGE = {"kind": "pricing", "goods": SIZE, "price": {"start": 3, "step": 0.01}, "cost": {"linear": 1}}
SOLD = np.random.default_rng(0).poisson(40, (4, SIZE)).astype(float)


@pytest.fixture(autouse=True)
def method():
    def policy(task):
        task.recommendation = Recommendation(task.game.start + 0.5, action=task.game.start)
        return [task.game.start + 0.1 * task.rng.normal(size=task.game.size)]

    with use_method(lambda task: at_once(policy)):
        yield


@pytest.fixture
def folder(journal):
    study = Study(LARGE, journal, history=[(np.full(SIZE, 3.1), SOLD[0])])
    study.ask()
    study.tell(SOLD[1], missing=np.arange(SIZE) > 5)
    study.ask()
    return journal.with_name("run.jsonl.columns")


def test_a_large_run_reads_back_whole_and_its_journal_stays_small(journal, folder):
    waiting = Study(LARGE, journal, history=[(np.full(SIZE, 3.1), SOLD[0])]).ask()
    Study(LARGE, journal).tell(SOLD[2])
    Study(LARGE, journal).correct(SOLD[3])
    run = read_run(journal)
    assert (run.history[0].action == SOLD[0]).all() and run.rounds[0].missing.sum() == SIZE - 6
    assert (run.rounds[1].price == waiting).all() and (run.rounds[1].action == SOLD[3]).all()
    assert (run.result.price == 3.5).all() and run.game.goods[-1] == f"good {SIZE}" and not run.changes
    assert "lists good 12001" in Study(LARGE | {"goods": SIZE + 1}, journal).result().notes[0]
    assert journal.stat().st_size < 20_000


def test_a_small_run_keeps_its_one_file(journal):
    solve(GAME, demand, journal=journal, max_rounds=3)
    assert os.listdir(journal.parent) == [journal.name]


def test_a_journal_that_holds_its_long_lists_itself_goes_on(journal, monkeypatch):
    with monkeypatch.context() as older:
        for module in (arrays, columns, lines):
            older.setattr(module, "LONG", np.inf)
        waiting = Study(LARGE, journal).ask()
    assert os.listdir(journal.parent) == [journal.name]
    assert (Study(LARGE, journal).ask() == waiting).all() and not read_run(journal).changes


def test_a_failure_before_the_line_is_written_loses_nothing(journal, folder, monkeypatch):
    before = journal.read_bytes()
    with monkeypatch.context() as full, pytest.raises(WatchlearnError, match="can't be written"):
        full.setattr(os, "replace", lambda *_: (_ for _ in ()).throw(OSError(28, "No space left on device")))
        Study(LARGE, journal).tell(SOLD[2])
    assert journal.read_bytes() == before
    assert Study(LARGE, journal).tell(SOLD[2]).rounds == 2


def test_a_column_that_is_damaged_or_left_behind_is_named(journal, folder):
    for path in folder.glob("*.npy"):
        path.write_bytes(path.read_bytes()[:-1] + b"\7")
    with pytest.raises(InputError, match=r"run.jsonl.columns/\w+.npy: is damaged"):
        read_run(journal)
    shutil.rmtree(folder)
    with pytest.raises(InputError, match=r"is missing.*together with its journal"):
        Study(LARGE, journal).ask()
