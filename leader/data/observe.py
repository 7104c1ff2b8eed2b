"""The gate between an answer and a method: nothing unusable passes."""

import math
from collections.abc import Sequence

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Mask, Vector

from ..game import Game
from .observation import Observation

# Sums of squares of anything larger overflow.
_LARGEST = 1e100
_PAYOFF_REMEDIES = {
    "pricing": "report it, or add [cost] to the game",
    "tolling": "report the link times, or minus the total travel time as the payoff",
}


def flaw(game: Game, answer: Answer, needs_payoff: bool) -> str | None:
    """What makes the answer unusable, or None."""
    return misfit(game, answer, needs_payoff) or _bad_number(game, answer)


def misfit(game: Game, answer: Answer, needs_payoff: bool) -> str | None:
    """A flaw of shape: a part that is missing or has the wrong length."""
    for name, values in (("action", answer.action), ("latency", answer.latency)):
        if values is not None and values.shape != (game.size,):
            return f"{name} has {values.size} entries, but {game.source} has {game.size}"
    timed = game.kind == "tolling" and answer.latency is not None
    if needs_payoff and answer.payoff is None and not game.knows_payoff and not timed:
        remedy = _PAYOFF_REMEDIES.get(game.kind, "report it")
        return f"payoff is missing, and {game.source} gives no way to work it out; {remedy}"
    return None


def _bad_number(game: Game, answer: Answer) -> str | None:
    for name, values in (("action", answer.action), ("latency", answer.latency)):
        if values is None:
            continue
        usable = np.abs(values) < _LARGEST
        if not usable.all():
            i = int(usable.argmin())
            return f"{name} {i + 1} ({game.goods[i]}) is {values[i]}, not a usable finite number"
    if answer.payoff is not None and not abs(answer.payoff) < _LARGEST:
        return f"payoff is {answer.payoff}, not a usable finite number"
    return None


def observe(game: Game, price: Vector, answer: Answer) -> Observation:
    """A flawless answer, with the payoff worked out where the game allows it."""
    missing, sold_out = _mask(game, answer.missing), _mask(game, answer.sold_out)
    action = answer.action if missing is None else np.where(missing, 0.0, answer.action)
    if game.knows_payoff:
        payoff = game.payoff(price, action)
    elif answer.payoff is not None:
        payoff = answer.payoff
    elif game.kind == "tolling" and answer.latency is not None and missing is None:
        payoff = -float(answer.action @ answer.latency)
    else:
        payoff = math.nan
    context = {name: np.array(answer.context[name], dtype=float, ndmin=1) for name in game.shop.context}
    return Observation(price, action, payoff, answer.latency, context, missing, sold_out)


def _mask(game: Game, positions: Sequence[int]) -> Mask | None:
    if not len(positions):
        return None
    mask = np.zeros(game.size, dtype=bool)
    mask[list(positions)] = True
    return mask
