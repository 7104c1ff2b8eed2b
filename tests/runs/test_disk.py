"""When the disk fails, the message and the journal agree."""

import errno
import fcntl
import os

import pytest

from tests.runs.market import GAME, search
from watchlearn import WatchlearnError
from watchlearn.leader import Study, read_run


@pytest.fixture
def study(journal):
    with search():
        study = Study(GAME, journal)
        study.ask()
        study.tell([7, 17])
        study.ask()
        yield study


def failing(number=errno.EIO, after=0):
    calls = iter(range(after))

    def call(*_):
        if next(calls, None) is None:
            raise OSError(number, os.strerror(number))

    return call


@pytest.mark.parametrize("enter", [Study.tell, Study.correct])
def test_an_entry_that_is_not_synced_is_not_recorded(study, journal, monkeypatch, enter):
    before = journal.read_bytes()
    with monkeypatch.context() as patch, pytest.raises(WatchlearnError, match="entry is not recorded"):
        patch.setattr(os, "fsync", failing())
        enter(study, [6, 16])
    assert journal.read_bytes() == before
    enter(study, [6, 16])
    assert read_run(journal).rounds[-1].action.tolist() == [6, 16]


def test_an_entry_that_is_synced_is_no_failure(study, journal, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(after=1))
    assert "The round is recorded" in study.tell([6, 16]).notes[-1]
    assert len(read_run(journal).rounds) == study.result().rounds == 2


def test_an_entry_that_cannot_be_taken_back_is_not_denied(study, journal, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing())
    monkeypatch.setattr(os, "ftruncate", failing())
    with pytest.raises(WatchlearnError, match="may be in it"):
        study.tell([6, 16])
    assert len(read_run(journal).rounds) == study.result().rounds == 2


def test_macos_gets_a_full_sync_where_the_disk_has_one(study, monkeypatch):
    calls = []
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda _, command: calls.append(command))
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("fsync"))
    study.tell([6, 16])
    assert set(calls) == {51}
    monkeypatch.setattr(fcntl, "fcntl", failing(errno.ENOTSUP))
    study.ask()
    assert calls[-1] == "fsync"
    monkeypatch.setattr(fcntl, "fcntl", failing())
    with pytest.raises(WatchlearnError, match="Input/output error"):
        study.tell([5, 15])
