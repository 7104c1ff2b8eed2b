"""Local processes and a real Dask cluster on loopback."""

import os
import signal
import socket
import sys
from pathlib import Path

import pytest

from scripts.chain.made_up import Chain
from watchlearn.errors import InputError, WatchlearnError
from watchlearn.leader import Study, estimate
from watchlearn.leader.commands.cli import main
from watchlearn.leader.run.estimate import in_parts
from watchlearn.workers import Workers

CHAIN = Chain(10, 9, 3, weeks=20)


def dying_once(work, marker):
    """Its process is killed in its first call, once that has fitted and before it can answer."""

    def dying(*job):
        done = work(*job)
        try:
            Path(marker).touch(exist_ok=False)
        except FileExistsError:
            return done
        os.kill(os.getpid(), signal.SIGKILL)

    return dying


def test_a_cluster_that_loses_a_worker_in_mid_fit_gives_what_local_processes_do(
    large_from, monkeypatch, tmp_path
):
    distributed = pytest.importorskip("distributed")
    large_from(60)
    game, history = CHAIN.game(), CHAIN.history()
    local = estimate(game, history, workers=1).as_dict()
    monkeypatch.setattr(in_parts, "_measure", dying_once(in_parts._measure, str(tmp_path / "killed")))
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        assert estimate(game, history, scheduler=cluster.scheduler_address).as_dict() == local
    assert (tmp_path / "killed").exists()


def test_the_job_of_a_local_process_that_dies_is_done_again_once(tmp_path):
    once = "import os, pathlib; p = pathlib.Path(%r); p.exists() or (p.touch(), os._exit(1))"
    assert Workers(1).map("testing", exec, [(once % str(tmp_path / "died"), {})], 1, 1) == [None]
    with pytest.raises(WatchlearnError, match=r"a worker failed while testing .* give fewer --workers"):
        Workers(1).map("testing", os._exit, [(1,)], 1, 1)


def test_an_unreachable_scheduler_or_a_missing_extra_loses_nothing(tmp_path, monkeypatch, capsys):
    CHAIN.write(tmp_path)
    journal = tmp_path / "run.jsonl"
    CHAIN.write_week(tmp_path / "week.parquet", Study(tmp_path / "game.toml", journal).ask(), 0)
    before = journal.read_bytes()
    tell = [
        "tell",
        str(tmp_path / "game.toml"),
        "--journal",
        str(journal),
        "--action",
        str(tmp_path / "week.parquet"),
    ]
    monkeypatch.setattr("watchlearn.parallel._CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        flag = ["--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}"]
        assert main([*tell, *flag]) == 2
        assert "no Dask scheduler can be reached" in capsys.readouterr().err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert main([*tell, *flag]) == 2
        assert "pip install 'watchlearn[chain]'" in capsys.readouterr().err
    assert journal.read_bytes() == before
    assert main([*tell, "--workers", "2"]) == 0


def test_a_count_of_workers_is_checked_before_any_work():
    with pytest.raises(InputError, match="--workers: is 0"):
        estimate("no such game.toml", workers=0)
