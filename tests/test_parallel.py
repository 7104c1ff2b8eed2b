"""The executor, and the processes behind it."""

import math
import os
import sys
import time
from functools import partial

import pytest

from tests.processes import reserved_address, started
from watchlearn import InputError, parallel
from watchlearn.worker import Worker, WorkerDied, WorkerHung


def test_a_failure_or_a_death_costs_only_its_own_work():
    with parallel.executor(2) as pool:
        dead, refused = pool.submit(os._exit, 3), pool.submit(math.sqrt, -1)
        assert list(pool.map(math.sqrt, [1, 4, 9])) == [1, 2, 3]
        assert pool.submit(os.getpid).result() != os.getpid()
        with pytest.raises(WorkerDied, match="exit code 3"):
            dead.result()
        with pytest.raises(ValueError, match=r"math domain|nonnegative"):
            refused.result()
        endless = pool.submit(time.sleep, 1000)
    assert endless.cancelled() or isinstance(endless.exception(0), WorkerDied)


def test_one_worker_is_the_caller():
    with parallel.executor(1) as pool:
        assert pool.submit(os.getpid).result() == os.getpid()
        assert isinstance(pool.submit(math.sqrt, -1).exception(), ValueError)


def test_a_worker_that_hangs_is_replaced():
    worker = Worker()
    first = worker.call(os.getpid)
    with pytest.raises(WorkerHung):
        worker.call(partial(time.sleep, 1000), seconds=0.05)
    assert worker.call(os.getpid) != first
    worker.close()


def test_a_busy_worker_ends_with_its_parent():
    program = (
        "import functools, os; from watchlearn.worker import Worker\n"
        "Worker().call(functools.partial(os.system, 'echo busy; sleep 100'))"
    )
    with started(sys.executable, "-c", program, stderr=-2) as parent:
        assert parent.stdout.readline() == "busy\n"
        parent.kill()
        assert parent.communicate(timeout=50)[0] == ""  # the pipe closes only once all who hold it are gone


@pytest.mark.parametrize(
    ("workers", "scheduler", "message"),
    [(0, None, "--workers: is 0"), (2, "127.0.0.1:1", "has no effect with --scheduler")],
)
def test_flags_that_make_no_sense_are_refused(workers, scheduler, message):
    with pytest.raises(InputError, match=message), parallel.executor(workers, scheduler):
        pass


def test_a_scheduler_that_is_not_there_or_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.2)
    with reserved_address() as address:
        with pytest.raises(InputError, match="no Dask scheduler"), parallel.executor(None, address):
            pass
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match=r"watchlearn\[chain\]"), parallel.executor(None, address):
            pass
