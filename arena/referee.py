"""Plays one run. The truth stays in the referee's process; leader and follower each have another."""

import atexit
import threading
from collections.abc import Callable
from functools import partial

from watchlearn.leader.remote import Connection
from watchlearn.worker import Worker, WorkerDied, WorkerHung

from . import sides
from .run import Following, Run
from .score import Outcome, Scorer
from .sides import Ending, Report, explain

# A call that hangs on purpose is given up soon. A retry is safe, since rounds have ids.
_HUNG_CALL_SECONDS = 0.5
_CRASH_PATIENCE = 1.0

_own = threading.local()  # a Dask worker may have several threads


def play(run: Run) -> Outcome:
    """Whatever goes wrong fails this run alone. The two processes are kept for the next run."""
    if not hasattr(_own, "sides"):
        _own.sides = Worker(), Worker()
        for side in _own.sides:
            atexit.register(side.close)
    leader, follower = _own.sides
    remote = run.following.needs_server or not run.in_process
    for side in (leader, follower)[: 1 + remote]:
        side.start()
    scorer = None
    try:
        game = run.game()
        scorer = Scorer(run, game)
        reached: str | Following = run.following
        if remote:
            reached = _serve(follower, run, game.size)
        leader.call(partial(sides.begin, run.leading, reached, _connection(run)))
        outcome = scorer.outcome(*watch(partial(leader.call, sides.report, run.round_limit), run, scorer))
    except Exception as error:
        outcome = Outcome("failed", explain(error), scorer.rounds if scorer else 0)
    if outcome.status == "failed":  # she may have died, or be stuck in a round
        follower.close()
    return outcome


def _serve(follower: Worker, run: Run, size: int) -> str:
    serve = partial(sides.serve, run.following, size)
    try:
        return follower.call(serve)
    except WorkerDied:  # perhaps since the last run, as `crash_after` can have it
        return follower.call(serve)


def watch(next_report: Callable[[], Report], run: Run, scorer: Scorer) -> tuple[Ending, float]:
    """Score the rounds as they come. Returns how the run ended, and the method's CPU seconds."""
    seconds, scoring = 0.0, run.scoring
    while True:
        try:
            report = next_report()
        except WorkerHung:
            cause = f"no round ended within {run.round_limit:g} s, so the method or the follower hangs"
            return Ending("failed", f"{cause}; raise round_limit if one of them is only slow"), seconds
        except WorkerDied as error:
            return Ending("failed", str(error).replace("a worker's", "the method's")), seconds
        seconds = report.seconds
        for posted, recommended, wave in zip(report.posted, report.recommended, report.waves, strict=True):
            scorer.add(posted, recommended, wave)
            if scorer.reached:
                return Ending("reached", f"it left no more than {scoring.until:g}"), seconds
        if report.ending:
            return report.ending, seconds
        if scoring.cpu_limit and seconds > scoring.cpu_limit:
            return Ending("capped", f"it took over {scoring.cpu_limit:g} CPU seconds"), seconds


def _connection(run: Run) -> Connection:
    faults, limit = run.following.faults, min(run.round_limit, 1e6)
    timeout = _HUNG_CALL_SECONDS + 2 * faults.delay if faults.hang else max(limit, 1.0)
    return Connection(timeout=timeout, retry_for=limit if faults.crash_after is None else _CRASH_PATIENCE)
