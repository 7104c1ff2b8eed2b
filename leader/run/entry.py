"""Numbers that a person gives: a target, and what a round by hand brought."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from watchlearn.answer import Answer, Positions
from watchlearn.arrays import Mask, Vector
from watchlearn.errors import InputError, suggest
from watchlearn.returned import FormError, positions
from watchlearn.tables.names import Names

from ..data.observation import Observation
from ..data.observe import answer_of, flaw
from ..game import Game

File: TypeAlias = str | PathLike[str]
Values: TypeAlias = ArrayLike | Mapping[str, float]  # in the order of the goods, or by name
Places: TypeAlias = Positions | Iterable[str]  # positions from 0, a mask, or names


def vector(game: Game, name: str, values: Any, missing: Sequence[int] = ()) -> Vector:
    """One finite number for each good. Whatever stands at the `missing` positions becomes 0."""
    given = _floats(game, name, values, missing)
    given[list(missing)] = 0.0
    usable = np.abs(given) < 1e100
    if not usable.all():
        i = int(usable.argmin())
        otherwise = ", or name it as missing" if name == "action" else ""
        raise InputError(
            f"{name} ({game.goods[i]}): is {given[i]}; give a finite number below 1e100{otherwise}"
        )
    return given


def _floats(game: Game, name: str, values: Any, missing: Sequence[int]) -> Vector:
    values = _in_order(game, name, values, missing, np.nan)
    try:
        given = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: must be numbers, one for each of {_named(game)}") from None
    if given.shape != (game.size,):
        raise InputError(f"{name}: has {given.size} entries; give {game.size}, for {_named(game)}")
    return given


def some_prices(game: Game, name: str, values: Any) -> Vector:
    """By name, or one for each good. NaN stands for those that are left out, or None."""
    if hasattr(values, "keys") and not len(values):
        return np.full(game.size, np.nan)
    return _floats(game, name, values, range(game.size))


def posted_price(game: Game, price: Values, planned: Vector) -> Vector:
    """What was really posted, which may lie outside the game's limits."""
    posted = vector(game, "price", price)
    if game.kind != "general" and (posted < 0).any():
        i = int(posted.argmin())
        raise InputError(f"price ({game.goods[i]}): is {posted[i]:g}; it must be 0 or more")
    return planned if reads_as(posted, planned) else posted


def reads_as(written: Vector, price: Vector) -> bool:
    return bool(same_digits(written, price).all())


def same_digits(written: Vector, price: Vector) -> Mask:
    """Where they agree to the ten digits or so that a spreadsheet saves."""
    return np.isclose(written, price, rtol=1e-8, atol=1e-9 * np.abs(price).max())


def read_target(game: Game, target: Values | File) -> tuple[Vector, tuple[str, ...]]:
    """The target, and notes on how its table was read."""
    notes: tuple[str, ...] = ()
    if isinstance(target, str | PathLike):
        from ..data.sales.table import read_target as read_table

        target, notes = read_table(Path(target), game)
    return vector(game, "target", target), notes


def given_parts(**parts: Any) -> dict[str, Any]:
    return {name: part for name, part in parts.items() if part is not None}


def parts_of(answer: Answer) -> dict[str, Any]:
    return given_parts(**{part.name: getattr(answer, part.name) for part in fields(Answer)})


def layered(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """The parts of both, where `above` wins. Each name of the context counts as a part."""
    parts = {**below, **above}
    if all(hasattr(layer.get("context"), "keys") for layer in (below, above)):
        parts["context"] = {**below["context"], **above["context"]}
    return parts


def standing(game: Game, seen: Observation, new: Mapping[str, Any]) -> dict[str, Any]:
    """The parts of a round that outlast a correction by `new`.

    A payoff that came from the link times is worked out again, and a good that now has sales is not missing.
    """
    parts = parts_of(answer_of(seen))
    if seen.state != "answered" and not seen.action.any() and "action" in new:
        return {"context": seen.context}
    if seen.latency is not None and seen.payoff == -(seen.action @ seen.latency):
        del parts["payoff"]
    if seen.missing is not None and "action" in new and "missing" not in new:
        action = _floats(game, "action", new["action"], np.flatnonzero(seen.missing).tolist())
        parts["missing"] = seen.missing & (np.nan_to_num(action) == 0)
    return parts


def entered(game: Game, needs_payoff: bool, parts: Mapping[str, Any]) -> Answer:
    """A flawless answer, from its fields as a person gives them: by name, or in the game's order."""
    payoff, latency = parts.get("payoff"), parts.get("latency")
    if payoff is not None and (isinstance(payoff, bool) or not isinstance(payoff, numbers.Real)):
        raise InputError(f"payoff: is {payoff!r}; give one number")
    if latency is not None and game.kind != "tolling":
        raise InputError(f"latency: belongs to a tolling game, not a {game.kind} game; leave it out")
    missing, sold_out = (places(game, name, parts.get(name, ())) for name in ("missing", "sold_out"))
    if sold_out and game.kind == "tolling":
        raise InputError("sold_out: belongs to goods, not to links; leave it out")
    answer = Answer(
        vector(game, "action", parts.get("action"), missing),
        None if payoff is None else float(payoff),
        None if latency is None else _floats(game, "latency", latency, missing),
        context(game, parts.get("context", {}), missing),
        missing,
        sold_out,
    )
    if cause := flaw(game, answer, needs_payoff):
        raise InputError(cause)
    return answer


def places(game: Game, name: str, given: Any) -> list[int]:
    """Positions, from names of goods, from positions or from a mask."""
    if isinstance(given, list | tuple) and not given:
        return []
    listed = [given] if isinstance(given, str) else given
    if np.iterable(listed) and not (isinstance(listed, np.ndarray) and listed.dtype.kind in "biuf"):
        names = Names(game.goods)
        listed = [_place(game, name, names, item) if isinstance(item, str) else item for item in listed]
    try:
        found = positions(name, listed, game.size)
    except FormError as error:
        raise InputError(f"{name}: can't take {error}; give names, or positions from 0") from None
    if (last := max(found, default=0)) >= game.size:
        raise InputError(
            f"{name}: has the position {last}; give names, or positions from 0 to {game.size - 1}"
        )
    return found


def _place(game: Game, name: str, names: Names, good: str) -> int:
    if (found := names.find(good)) is None:
        raise InputError(f"{name}: {good!r} is not in {game.source}; {suggest(good, game.goods)}")
    return found


def context(game: Game, given: Any, missing: Sequence[int]) -> dict[str, Any]:
    """What the game doesn't declare is left unread."""
    if not hasattr(given, "items"):
        raise InputError(f"context: is {given!r}; give a mapping such as {{'temperature': 21}}")
    read = dict(given.items())
    for name in read.keys() & game.shop.context:
        values = _in_order(game, f"context {name!r}", read[name], missing, 0.0)
        try:
            read[name] = np.array(values, dtype=float).ravel()
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"context {name!r}: must be one number, or one for each of {_named(game)}"
            ) from None
    return read


def _in_order(game: Game, name: str, values: Any, missing: Sequence[int], gap: float) -> Any:
    """A mapping by name as a list. It may leave out the `missing` goods, for which `gap` stands."""
    if not (hasattr(values, "keys") and any(isinstance(key, str) for key in values.keys())):  # noqa: SIM118
        return values
    goods, by_name = set(game.goods), dict.fromkeys((game.goods[i] for i in missing), gap) | dict(values)
    for key in by_name:
        if key not in goods:
            raise InputError(f"{name}: {key!r} is not in {game.source}; {suggest(str(key), game.goods)}")
    for good in game.goods:
        if good not in by_name:
            raise InputError(f"{name}: {good!r} is missing; add it")
    return [by_name[good] for good in game.goods]


def _named(game: Game) -> str:
    return ", ".join(game.goods[:4]) + (", ..." if game.size > 4 else "")
