"""What looks like a slip of the hand in a round that a person entered. None of it is refused."""

from collections.abc import Iterator, Sequence

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from ..game import Game
from ..words import number, response_word, some
from .observation import Observation

_FAR = 5.0  # times the usual; trials move sales by less, and a misplaced digit by more
_FAR_PRICE = 1.5
_CHANCE = 3.0  # added to counts before they are compared, since small ones vary widely


def slips(game: Game, seen: Observation, asked: Vector, others: Sequence[Observation]) -> list[str]:
    """A sentence for each kind of doubt. `others` is rounds to compare with."""
    response = response_word(game.kind)
    negative = (seen.action < 0) & (game.kind != "general")
    doubts = {
        f"Negative {response}": [f"{game.goods[i]} {_shown(seen.action[i])}" for i in _where(negative)],
        f"{response.capitalize()} far from other rounds": _unusual(
            game.goods, np.where(negative, np.nan, seen.action), [other.action for other in others]
        ),
    }
    if game.kind == "pricing" and not others:
        doubts["A point marks decimals here, not thousands"] = [
            f"{game.goods[i]} {_shown(seen.action[i])}" for i in _where(_like_thousands(seen.action))
        ]
    if seen.latency is not None:
        times = [other.latency for other in others if other.latency is not None]
        doubts["Travel time far from other rounds"] = _unusual(game.goods, seen.latency, times)
    elif not game.knows_payoff:
        payoffs = [np.array([other.payoff]) for other in others]
        doubts["Far from other rounds"] = _unusual(["payoff"], np.array([seen.payoff]), payoffs)
    doubts |= _odd_prices(game, seen.price, asked)
    return [f"{what}: {some(cases, separator='; ')}." for what, cases in doubts.items() if cases]


def _unusual(names: Sequence[str], values: Vector, others: Sequence[Vector]) -> list[str]:
    if not others:
        return []
    past: Matrix = np.array(others)
    # Quantiles, so that one slip that was left standing doesn't hide the next.
    low, high = np.quantile(past, [0.1, 0.9], axis=0, method="nearest")
    sign = np.where(high < 0, -1, 1)
    least, most = np.minimum(sign * low, sign * high), np.maximum(sign * low, sign * high)
    chance = _CHANCE * (past == np.round(past)).all(axis=0)
    size = sign * values + chance
    above = (most > 0) & (size > _FAR * (np.maximum(most, -least) + chance))
    below = (least > 0) & (_FAR * size < least + chance)
    return [
        f"{names[i]} {_shown(values[i])}, against {_span(low[i], high[i])}" for i in _where(above | below)
    ]


def _like_thousands(sold: Vector) -> Mask:
    """Entries such as 3.546 among whole numbers."""

    def whole(values: Vector) -> Mask:
        return np.asarray(np.abs(values - np.round(values)) < 1e-7)

    likely = (sold > 1) & (sold < 1000) & whole(1000 * sold) & ~whole(100 * sold)
    return np.asarray(likely & (whole(sold) & (sold > 0)).any())


def _odd_prices(game: Game, posted: Vector, asked: Vector) -> dict[str, list[str]]:
    lower, upper = game.limits.lower, game.limits.upper
    changed = ~np.isclose(posted, asked, rtol=1e-8, atol=0)
    outside = changed & ((posted < lower) | (posted > upper))
    far = _FAR_PRICE * np.abs(posted - asked) > (_FAR_PRICE - 1) * np.maximum(np.abs(posted), np.abs(asked))

    def limit(i: int) -> str:
        return f"max {_shown(upper[i])}" if posted[i] > upper[i] else f"min {_shown(lower[i])}"

    return {
        "Posted outside the limits": [
            f"{game.goods[i]} at {_shown(posted[i])}, against {limit(i)}" for i in _where(outside)
        ],
        "Posted far from what was asked": [
            f"{game.goods[i]} at {_shown(posted[i])}, against {_shown(asked[i])}"
            for i in _where(far & ~outside)
        ],
    }


def _where(mask: Mask) -> Iterator[int]:
    return map(int, np.flatnonzero(mask))


def _shown(value: float) -> str:
    return number(value, 8)


def _span(low: float, high: float) -> str:
    return number(low) if low == high else f"{number(low)} to {number(high)}"
