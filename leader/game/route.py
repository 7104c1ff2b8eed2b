"""How prices get from here to there under a move limit, in words."""

from itertools import islice

import numpy as np

from watchlearn.arrays import Vector

from ..words import some
from .game import Game

_LONGEST = 50  # rounds; a walk may be endless
_LISTED = 4


def route(game: Game, here: Vector, goal: Vector) -> str:
    """Such as "Tea takes 2 weeks to get there: 2.88, then 2.70." Empty where one round is enough."""
    path = np.array([here, *(price for price, _ in islice(game.limits.walk(here, [goal]), _LONGEST))])
    needed = (path != path[-1]).cumsum(axis=0).argmax(axis=0) + 1
    if len(path) <= 2 or needed.max() < 2:
        return ""
    slow = [int(i) for i in np.argsort(-needed, kind="stable") if needed[i] > 1]
    count, period = int(needed[slow[0]]), game.shop.round or "round"
    prices = path[1 : count + 1, slow[0]]
    cents = np.allclose(prices, prices.round(2), rtol=0, atol=1e-9)
    steps = [f"{price:,.2f}" if cents else f"{price:,.4g}" for price in prices]
    length = f"{'at least ' * (count == _LONGEST)}{count} {period}s"
    text = f"{game.goods[slow[0]]} takes {length} to get there: {', then '.join(steps[:_LISTED])}"
    text += ", and so on." if count > _LISTED else "."
    if others := [game.goods[i] for i in slow[1:]]:
        names = " and ".join(others) if len(others) <= 2 else some(others, 2)
        text += f" {names} also {'takes' if len(others) == 1 else 'take'} more than one {period}."
    return text
