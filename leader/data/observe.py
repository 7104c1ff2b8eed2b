"""The gate between an answer and a method: nothing unusable passes."""

import math
from dataclasses import replace

import numpy as np

from watchlearn.answer import Answer, Positions
from watchlearn.arrays import Mask, Vector
from watchlearn.returned import positions

from ..game import Game
from ..words import some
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
    """A flaw of shape: a part that is absent or has the wrong length, or a position that no good has."""
    for name, values in (("action", answer.action), ("latency", answer.latency)):
        if values is not None and values.shape != (game.size,):
            layout = (
                f", for {game.layers}; list all links of the first period, then of the second"
                if game.layers
                else ""
            )
            return f"{name} has {values.size} entries, but {game.source} has {game.size}{layout}"
    if _blank(game, answer):
        return None
    timed = game.kind == "tolling" and answer.latency is not None
    if needs_payoff and answer.payoff is None and not game.knows_payoff and not timed:
        remedy = _PAYOFF_REMEDIES.get(game.kind, "report it")
        return f"payoff is missing, and {game.source} gives no way to work it out; {remedy}"
    return _misfit_context(game, answer) or _stray_position(game, answer)


def _blank(game: Game, answer: Answer) -> bool:
    """The way to say that there is no answer, which takes no payoff and no context."""
    if len(answer.missing) < game.size or answer.payoff is not None or answer.latency is not None:
        return False
    return {*positions("missing", answer.missing, game.size)} == {*range(game.size)}


def _misfit_context(game: Game, answer: Answer) -> str | None:
    for name in game.shop.context:
        if name not in answer.context:
            others = [repr(other) for other in answer.context if other not in game.shop.context]
            came = f" ({some(others)} came instead)" if others else ""
            return f"context {name!r} is absent{came}, and {game.source} declares it; give it in every round"
        if (count := np.size(answer.context[name])) not in (1, game.size):
            return f"context {name!r} has {count} values; give one, or one for each of the {game.size} goods"
    return None


def _stray_position(game: Game, answer: Answer) -> str | None:
    for name, given in (("missing", answer.missing), ("sold_out", answer.sold_out)):
        if (found := positions(name, given, game.size)) and (last := max(found)) >= game.size:
            return f"{name} has the position {last}, but those of {game.source} go from 0 to {game.size - 1}"
    return None


def _bad_number(game: Game, answer: Answer) -> str | None:
    missing, latency = _mask(game, answer.missing), answer.latency
    if missing is not None and latency is not None:  # a link that was not counted need not be timed
        latency = _counted(latency, missing & np.isnan(latency))
    parts = {"action": _counted(answer.action, missing), "latency": latency}
    if game.shop.context:
        parts |= {f"context {name!r}": values for name, values in _declared(game, answer).items()}
    for name, values in parts.items():
        if values is None:
            continue
        usable = np.abs(values) < _LARGEST
        if not usable.all():
            i = int(usable.argmin())
            entry = f" {i + 1} ({game.goods[i]})" if values.size == game.size else ""
            return f"{name}{entry} is {values[i]}, not a usable finite number"
    if answer.payoff is not None and not abs(answer.payoff) < _LARGEST:
        return f"payoff is {answer.payoff}, not a usable finite number"
    return None


def undeclared(game: Game, answer: Answer) -> list[str]:
    """A note on context that the game doesn't declare, where there is any."""
    names = sorted(repr(name) for name in answer.context if name not in game.shop.context)
    if not names:
        return []
    return [f"The context {some(names)} is ignored; to use it, list it as `context` in {game.source}."]


def observe(game: Game, price: Vector, answer: Answer) -> Observation:
    """A flawless answer, with the payoff worked out where the game allows it."""
    missing = _mask(game, answer.missing)
    sold_out = _mask(game, answer.sold_out, but=missing)
    action = _counted(answer.action, missing)
    if game.knows_payoff:
        payoff = game.payoff(price, action)
    elif answer.payoff is not None:
        payoff = answer.payoff
    elif game.kind == "tolling" and answer.latency is not None and missing is None:
        payoff = -float(action @ answer.latency)
    else:
        payoff = math.nan
    return Observation(price, action, payoff, answer.latency, _declared(game, answer), missing, sold_out)


def at_todays_costs(game: Game, seen: Observation) -> Observation:
    if not game.knows_payoff:
        return seen
    return replace(seen, payoff=game.payoff(seen.price if seen.paid is None else seen.paid, seen.action))


def answer_of(seen: Observation) -> Answer:
    """The answer that `observe` turns into this round."""
    missing, sold_out = (() if mask is None else mask for mask in (seen.missing, seen.sold_out))
    payoff = None if math.isnan(seen.payoff) else seen.payoff
    return Answer(seen.action, payoff, seen.latency, seen.context, missing, sold_out)


def _declared(game: Game, answer: Answer) -> dict[str, Vector]:
    names = (name for name in game.shop.context if name in answer.context)
    return {name: np.array(answer.context[name], dtype=float).ravel() for name in names}


def _counted(action: Vector, missing: Mask | None) -> Vector:
    return action if missing is None else np.where(missing, 0.0, action)


def _mask(game: Game, given: Positions, but: Mask | None = None) -> Mask | None:
    if not len(given):
        return None
    mask = np.zeros(game.size, dtype=bool)
    mask[positions("an answer's positions", given, game.size)] = True
    if but is not None:
        mask &= ~but
    return mask if mask.any() else None
