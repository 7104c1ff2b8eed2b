"""Numbers that a person gives: a target, a history, and what a round by hand brought."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.errors import InputError, suggest

from ..data.observation import Observation
from ..data.observe import flaw, observe
from ..game import Game
from .journal import read_run
from .journal.lines import is_journal

File: TypeAlias = str | PathLike[str]
Values: TypeAlias = ArrayLike | Mapping[str, float]  # in the order of the goods, or by name
History: TypeAlias = File | Iterable[Sequence[Any] | Observation]


def vector(game: Game, name: str, values: Any) -> Vector:
    """One finite number for each good."""
    if hasattr(values, "keys") and any(isinstance(key, str) for key in values.keys()):  # noqa: SIM118
        values = _by_name(game, name, dict(values))
    try:
        given = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: must be numbers, one for each of {_named(game)}") from None
    if given.shape != (game.size,):
        raise InputError(f"{name}: has {given.size} entries; give {game.size}, for {_named(game)}")
    usable = np.abs(given) < 1e100
    if not usable.all():
        i = int(usable.argmin())
        raise InputError(f"{name} ({game.goods[i]}): is {given[i]}; give a finite number below 1e100")
    return given


def posted_price(game: Game, price: Values, planned: Vector) -> Vector:
    """What was really posted, which may lie outside the game's limits."""
    posted = vector(game, "price", price)
    if game.kind != "general" and (posted < 0).any():
        i = int(posted.argmin())
        raise InputError(f"price ({game.goods[i]}): is {posted[i]:g}; it must be 0 or more")
    return planned if reads_as(posted, planned) else posted


def reads_as(written: Vector, price: Vector) -> bool:
    """Whether they agree to the ten digits or so that a spreadsheet saves."""
    return bool(np.allclose(written, price, rtol=1e-8, atol=1e-9 * np.abs(price).max()))


def read_target(game: Game, target: Values | File) -> Vector:
    if isinstance(target, str | PathLike):
        from ..data import sales_table

        target = sales_table.read_target(Path(target), game)
    return vector(game, "target", target)


def read_history(game: Game, history: History, needs_payoff: bool) -> list[Observation]:
    """From a table of past sales, a journal, or rounds as (price, action) or (price, action, payoff)."""
    if isinstance(history, str | PathLike) and is_journal(Path(history)):
        earlier = read_run(history)
        if (earlier.game.kind, earlier.game.goods) != (game.kind, game.goods):
            raise InputError(
                f"{history}: its kind or goods differ from {game.source}'s; give a table instead"
            )
        history = [*earlier.history, *earlier.rounds]
    elif isinstance(history, str | PathLike):
        from ..data import sales_table

        return sales_table.read_history(Path(history), game, needs_payoff=needs_payoff)
    if not isinstance(history, Iterable):
        raise InputError(f"history: is {history!r}; give a file's path, or a list of (price, action)")
    rounds = []
    for i, past in enumerate(history, 1):
        if isinstance(past, Observation):
            past = (past.price, past.action, None if math.isnan(past.payoff) else past.payoff, past.latency)
        if not isinstance(past, Sequence) or not 2 <= len(past) <= 4:
            raise InputError(f"history, round {i}: must be (price, action) or (price, action, payoff)")
        try:
            rounds.append(entered(game, needs_payoff, vector(game, "price", past[0]), *past[1:]))
        except InputError as error:
            raise InputError(f"history, round {i}, {error}") from None
    return rounds


def entered(
    game: Game,
    needs_payoff: bool,
    price: Vector,
    action: Values | None,
    payoff: float | None = None,
    latency: Values | None = None,
) -> Observation:
    if payoff is not None and (isinstance(payoff, bool) or not isinstance(payoff, numbers.Real)):
        raise InputError(f"payoff: is {payoff!r}; give one number")
    if latency is not None and game.kind != "tolling":
        raise InputError(f"latency: belongs to a tolling game, not a {game.kind} game; leave it out")
    answer = Answer(
        vector(game, "action", action),
        None if payoff is None else float(payoff),
        None if latency is None else vector(game, "latency", latency),
    )
    if cause := flaw(game, answer, needs_payoff):
        raise InputError(cause)
    return observe(game, price, answer)


def _by_name(game: Game, name: str, values: Mapping[str, Any]) -> list[Any]:
    goods = set(game.goods)
    for key in values:
        if key not in goods:
            raise InputError(f"{name}: {key!r} is not in {game.source}; {suggest(str(key), game.goods)}")
    for good in game.goods:
        if good not in values:
            raise InputError(f"{name}: {good!r} is missing; add it")
    return [values[good] for good in game.goods]


def _named(game: Game) -> str:
    return ", ".join(game.goods[:4]) + (", ..." if game.size > 4 else "")
