"""The parts of a game file that every kind has: prices, actions and constants."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from watchlearn.arrays import Mask, Vector
from watchlearn.config import Section
from watchlearn.sets import read_action_set

from ..words import some
from .allowed import Limits, multiples
from .game import Game

PRICE_KEYS = ("start", "min", "max", "step", "max_move")
_LARGEST = 1e100  # as for answers: products of anything larger overflow
_CONSTANTS = ("lambda", "lambda_leader", "beta", "sigma", "gamma", "zeta", "confidence")


def read_frame(
    file: Section,
    kind: str,
    goods: tuple[str, ...],
    usual_start: Vector | None,
    worth: Vector | None = None,
    movable: Mask | None = None,
) -> Game:
    """`worth` is the usual max of a contract. Prices that are not `movable` stay at their start."""
    size, price = len(goods), file.section("price")
    price.only(*PRICE_KEYS)

    def refuse(key: str, broken: Mask, cause: Callable[[int], str]) -> None:
        if broken.any():
            i = int(broken.argmax())
            price.fail(f"{key} ({goods[i]})", cause(i))

    lower = price.vector("min", size, 0.0, at_least=-math.inf if kind == "general" else 0)
    given = price.vector("start", size, lower)
    usual_upper = math.inf if worth is None else np.maximum(worth, np.maximum(lower, given))
    upper = price.vector("max", size, usual_upper, infinite=True)
    refuse("min", lower > upper, lambda i: f"{lower[i]:g} is above max {upper[i]:g}; swap or change them")
    for key, values in (("min", lower), ("max", upper), ("start", given)):
        large = np.isfinite(values) & (np.abs(values) >= _LARGEST)
        refuse(key, large, lambda _: "is too large; give a number below 1e100, or leave it out")
    if "start" in price:
        start = given
    elif usual_start is not None:
        start = np.clip(usual_start, lower, upper)
    elif np.isfinite(upper).all():
        start = (lower + upper) / 2
    else:
        other = "each task's value" if kind == "contract" else "a max to start halfway to"
        price.fail("start", f"is missing; give today's prices, or {other}")
    refuse(
        "start",
        (start < lower) | (start > upper),
        lambda i: f"{start[i]:g} is outside min {lower[i]:g} and max {upper[i]:g}; move it or widen them",
    )
    if movable is not None:
        fixed = start if "start" in price and np.ndim(price.raw("start")) else np.zeros(size)
        start, lower, upper = (np.where(movable, values, fixed) for values in (start, lower, upper))
    step = np.where(lower < upper, price.vector("step", size, 0.0, at_least=0), 0.0)
    refuse("step", (step > 0) & (step < 1 / _LARGEST), lambda _: "is too small; give 0 to allow any price")
    lower = np.where(step > 0, multiples(np.ceil, lower, step), lower)
    upper = np.where(step > 0, multiples(np.floor, upper, step), upper)
    refuse("step", lower > upper, lambda i: f"no multiple of {step[i]:g} is between min and max; widen them")
    max_move = price.vector("max_move", size, math.inf, above=0, infinite=True)
    refuse("max_move", max_move < step, lambda i: f"{max_move[i]:g} is below step {step[i]:g}; raise it")
    limits = Limits(lower, upper, step, max_move)

    assumed = file.section("constants")
    assumed.only(*_CONSTANTS)
    return Game(
        kind,
        goods,
        limits.nearest(start),
        limits,
        actions=read_action_set(file.section("action"), size) if "action" in file else None,
        constants={
            key: assumed.number(key, at_least=0) if key == "zeta" else assumed.number(key, above=0)
            for key in assumed.data
        },
        source=file.source,
        notes=_notes(kind, goods, start if "start" in price else limits.nearest(start), limits),
    )


def _notes(kind: str, goods: Sequence[str], start: Vector, limits: Limits) -> tuple[str, ...]:
    notes, posted = [], limits.nearest(start)
    if kind == "pricing" and (free := [goods[i] for i in np.flatnonzero(np.isinf(limits.upper)).tolist()]):
        which = "any good" if len(free) == len(goods) > 1 else some(free)
        notes.append(f"There is no max price for {which}, so trials may go far above today's prices.")
    if moved := np.flatnonzero(~np.isclose(start, posted, rtol=1e-9, atol=0)).tolist():
        changes = some([f"{goods[i]} from {start[i]:.10g} to {posted[i]:.10g}" for i in moved])
        notes.append(f"The start is rounded to the step, and the gain is measured from there: {changes}.")
    return tuple(notes)
