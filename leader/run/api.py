"""A whole run in one call."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from watchlearn.errors import InputError

from .entry import File, Values
from .history import History
from .result import Result
from .study import GameSource, Study, run_once

if TYPE_CHECKING:
    from ..remote import Connection, Follower


def solve(
    game: GameSource,
    follower: "Follower",
    *,
    method: str | Callable[..., Any] | None = None,
    max_rounds: int | None = None,
    seed: int | None = None,
    alpha: float | None = None,
    schedule: str | None = None,
    answers: str | None = None,
    trials: str | None = None,
    parallel: int | None = None,
    history: History | None = None,
    journal: File | None = None,
    connection: "Connection | None" = None,
    progress: bool = False,
) -> Result:
    """Find the prices, tolls or contract with the best payoff.

    `game` is a `Game`, a game file or a mapping with its keys. `follower` is an address, a list of replicas'
    addresses, a `Spawn`, or a function from a price to an action or an `Answer`. With a `journal`, the same
    call resumes. `parallel` rounds are played at once, a function's in threads. An exception that ends the
    run early has the best price so far as its `result`.
    """
    study = Study(
        game,
        journal,
        method=method,
        max_rounds=max_rounds,
        seed=seed,
        alpha=alpha,
        schedule=schedule,
        answers=answers,
        trials=trials,
        parallel=parallel,
        history=history,
        progress=progress,
    )
    return run_once(study, follower, connection)


def induce(
    game: GameSource,
    follower: "Follower",
    target: Values | File,
    *,
    method: str | Callable[..., Any] | None = None,
    max_rounds: int | None = None,
    seed: int | None = None,
    epsilon: float | None = None,
    schedule: str | None = None,
    answers: str | None = None,
    trials: str | None = None,
    parallel: int | None = None,
    history: History | None = None,
    journal: File | None = None,
    connection: "Connection | None" = None,
    progress: bool = False,
) -> Result:
    """Find the prices at which the follower's action is within `epsilon` of `target`; see `solve`."""
    if target is None:
        raise InputError("target: is missing; give the action to induce")
    study = Study(
        game,
        journal,
        target=target,
        method=method,
        max_rounds=max_rounds,
        seed=seed,
        epsilon=epsilon,
        schedule=schedule,
        answers=answers,
        trials=trials,
        parallel=parallel,
        history=history,
        progress=progress,
    )
    return run_once(study, follower, connection)
