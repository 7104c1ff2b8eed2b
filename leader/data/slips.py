"""What looks like a slip of the hand, in a round entered by hand or in a history. None is refused."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from ..game import Game
from ..words import number, response_word, some
from .blocks import blocks
from .observation import Observation

_FAR = 5.0  # times the usual; trials move sales by less, and a misplaced digit by more
_FAR_PRICE = 1.5
_FAR_PAST_PRICE = 4.0  # times today's price; a clearance takes off less
_CHANCE = 3.0  # added to counts before they are compared, since small ones vary widely
_USUAL = 0.1  # the share of rounds left out at each end, so that one slip doesn't hide the next
_STEEPEST = 6.0  # elasticity: about the most that a promotion's price explains
_MOST_EXPLAINED = 30.0  # times the usual, by a price alone
_SHOWN = 5  # cases in a sentence
_POINT = "A point marks decimals here, not thousands"

_Rounding: TypeAlias = Callable[[Vector], Vector]


@dataclass(frozen=True, eq=False)
class _Range:
    """By column, where the values of most rounds lie. NaN where there are none."""

    low: Vector
    high: Vector
    chance: Vector

    @staticmethod
    def of(values: Matrix, *, judged: bool = False) -> "_Range":
        """Where these values are themselves to be `judged`, the lowest and the highest never count."""
        up, down = (np.ceil, np.floor) if judged else (np.round, np.round)
        counts = np.all(np.isnan(values) | (values == np.round(values)), axis=0)
        return _Range(_quantile(values, _USUAL, up), _quantile(values, 1 - _USUAL, down), _CHANCE * counts)

    def far(self, values: Matrix, rise: Matrix | float = 1.0, fall: Matrix | float = 1.0) -> Mask:
        """`rise` and `fall` are the factors up and down that something else explains."""
        sign = np.where(self.high < 0, -1, 1)
        least, most = np.sort([sign * self.low, sign * self.high], axis=0)
        size = sign * values + self.chance
        above = (most > 0) & (size > _FAR * rise * (np.maximum(most, -least) + self.chance))
        return np.asarray(above | ((least > 0) & (_FAR * fall * size < least + self.chance)))

    def against(self, i: int) -> str:
        low, high = self.low[i], self.high[i]
        return f"against {number(low)}" + ("" if low == high else f" to {number(high)}")


def slips(game: Game, seen: Observation, asked: Vector, others: Sequence[Observation]) -> list[str]:
    """A sentence for each kind of doubt. `others` is rounds to compare with."""
    response = response_word(game.kind)
    negative = (seen.action < 0) & (game.kind != "general")
    doubts = {f"Negative {response}": [f"{game.goods[i]} {_shown(seen.action[i])}" for i in _where(negative)]}
    if others:
        usual = _Range.of(_amounts(game, others))
        far = usual.far(_amounts(game, [seen]), *_explained(game, [seen], others))[0]
        doubts[f"{response.capitalize()} far from other rounds"] = [
            f"{game.goods[i]} {_shown(seen.action[i])}, {usual.against(i)}" for i in _where(far)
        ]
    elif game.kind == "pricing":
        doubts[_POINT] = [
            f"{game.goods[i]} {_shown(seen.action[i])}" for i in _where(_like_thousands(seen.action))
        ]
    if seen.latency is not None:
        times = [other.latency for other in others if other.latency is not None]
        doubts["Travel time far from other rounds"] = _unusual(game.goods, seen.latency, times)
    elif not game.knows_payoff:
        payoffs = [np.array([other.payoff]) for other in others]
        doubts["Far from other rounds"] = _unusual(["payoff"], np.array([seen.payoff]), payoffs)
    doubts |= _odd_prices(game, seen.price, asked)
    return [f"{what}: {some(cases, _SHOWN, '; ')}." for what, cases in doubts.items() if cases]


def history_slips(
    game: Game, rounds: Sequence[Observation], periods: Sequence[str] | None = None
) -> list[str]:
    """The same doubts about past rounds, whose prices need not have kept the game's limits."""
    found: dict[str, tuple[list[str], int]] = {}
    for at in blocks(np.arange(game.size), len(rounds)) if rounds else ():
        some_goods = replace(game, goods=tuple(game.goods[i] for i in at.tolist()), start=game.start[at])
        for what, entries in _doubts(some_goods, [seen.at(at) for seen in rounds], first=at[0] == 0).items():
            cases, count = found.get(what, ([], 0))
            found[what] = [*cases, *entries.cases(periods)][:_SHOWN], count + int(entries.odd.sum())
    return [
        f"In the history, {what}: {'; '.join(cases)}{f' and {count - _SHOWN:,} more' * (count > _SHOWN)}."
        for what, (cases, count) in found.items()
        if count
    ]


def _doubts(game: Game, rounds: Sequence[Observation], first: bool) -> dict[str, "_Entries"]:
    """The payoff is judged with the `first` block of goods."""
    prices, actions = np.array([seen.price for seen in rounds]), np.array([seen.action for seen in rounds])
    response, goods = response_word(game.kind), game.goods
    doubts = {
        f"negative {response}": _Entries(goods, actions, (actions < 0) & (game.kind != "general")),
        f"{response} far from other rounds": _isolated(
            goods, _amounts(game, rounds), *_explained(game, rounds, rounds)
        ),
    }
    if game.kind == "pricing":
        odd = (prices > _FAR_PAST_PRICE * game.start) | (_FAR_PAST_PRICE * prices < game.start)
        today = _Range(game.start, game.start, np.zeros(game.size))
        doubts["prices far from today's"] = _Entries(goods, prices, odd & (game.start > 0), today)
        doubts[_POINT.lower()] = _Entries(goods, actions, _like_thousands(actions))
    if all(seen.latency is not None for seen in rounds):
        doubts["travel times far from other rounds"] = _isolated(goods, np.array([o.latency for o in rounds]))
    elif first and not game.knows_payoff:
        doubts["far from other rounds"] = _isolated(["payoff"], np.array([[seen.payoff] for seen in rounds]))
    return doubts


@dataclass(frozen=True, eq=False)
class _Entries:
    """Those of a history that are doubted for one reason. Rounds by `names`."""

    names: Sequence[str]
    values: Matrix
    odd: Mask
    usual: _Range | None = None

    def cases(self, periods: Sequence[str] | None) -> list[str]:
        return [
            f"{self.names[i]} {_shown(self.values[t, i])} in {_period(periods, t)}"
            + (f", {self.usual.against(i)}" if self.usual else "")
            for t, i in np.argwhere(self.odd)[:_SHOWN].tolist()
        ]


def _isolated(names: Sequence[str], values: Matrix, *explained: Matrix | float) -> _Entries:
    """A season lasts, and a slip doesn't: an entry counts only if it is far from the rounds beside it too."""
    usual = _Range.of(values, judged=True)
    far = usual.far(values, *explained)
    for i in np.flatnonzero(far.any(axis=1)).tolist():
        beside = np.delete(values[max(i - 1, 0) : i + 2], min(i, 1), axis=0)
        near = _Range(np.fmin.reduce(beside), np.fmax.reduce(beside), usual.chance)
        far[i] &= near.far(values[i]) | np.isnan(near.low)
    return _Entries(names, values, far, usual)


def _period(periods: Sequence[str] | None, i: int) -> str:
    if periods is None:
        return f"round {i + 1}"
    return f"period {periods[i]}" if periods[i].isdigit() else periods[i]


def _amounts(game: Game, rounds: Sequence[Observation]) -> Matrix:
    """With NaN where an entry is no measure of demand."""
    amounts = np.array([seen.action for seen in rounds])
    for row, seen in zip(amounts, rounds, strict=True):
        for mask in (seen.missing, seen.sold_out):
            row[mask if mask is not None else []] = np.nan
    return amounts if game.kind == "general" else np.where(amounts < 0, np.nan, amounts)


def _explained(
    game: Game, rounds: Sequence[Observation], others: Sequence[Observation]
) -> tuple[Matrix | float, Matrix | float]:
    """How far up and down sales may go for their price, and for a condition that is usually absent."""
    if game.kind != "pricing":
        return 1.0, 1.0
    prices = np.array([seen.price for seen in rounds])
    usual = _quantile(np.array([seen.price for seen in others]), 0.5)
    cheapness = np.divide(usual, prices, out=np.ones_like(prices), where=(prices > 0) & (usual > 0))
    most = _MOST_EXPLAINED ** (1 / _STEEPEST)
    by_price = np.clip(cheapness, 1 / most, most) ** _STEEPEST
    special = np.zeros_like(prices, dtype=bool)
    for name in game.shop.context:
        these, those = (
            np.array([np.broadcast_to(seen.context.get(name, 0.0), game.size) for seen in group])
            for group in (rounds, others)
        )
        special |= (these != 0) & (those == 0).any(axis=0)
    by_context = np.where(special, _FAR, 1.0)
    return by_context * np.maximum(by_price, 1), by_context * np.maximum(1 / by_price, 1)


def _quantile(values: Matrix, share: float, rounding: _Rounding = np.round) -> Vector:
    """Of each column's numbers. numpy's own would loop over the columns."""
    index = rounding(share * np.maximum((~np.isnan(values)).sum(axis=0) - 1, 0)).astype(int)
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), index[None], axis=0)[0])


def _unusual(names: Sequence[str], values: Vector, others: Sequence[Vector]) -> list[str]:
    if not others:
        return []
    usual = _Range.of(np.array(others))
    return [f"{names[i]} {_shown(values[i])}, {usual.against(i)}" for i in _where(usual.far(values))]


def _like_thousands(sold: Vector) -> Mask:
    """Entries such as 3.546 among whole numbers."""

    def whole(values: Vector) -> Mask:
        return np.asarray(np.abs(values - np.round(values)) < 1e-7)

    likely = (sold > 1) & (sold < 1000) & whole(1000 * sold) & ~whole(100 * sold)
    counts = whole(sold) & (sold > 0)
    # Goods sold by weight have three decimals too, but seldom none.
    return np.asarray(likely & (_FAR * counts.sum() > likely.sum()))


def _odd_prices(game: Game, posted: Vector, asked: Vector) -> dict[str, list[str]]:
    lower, upper = game.limits.lower, game.limits.upper
    changed = ~np.isclose(posted, asked, rtol=1e-8, atol=0)
    outside = changed & ((posted < lower) | (posted > upper))
    far = _FAR_PRICE * np.abs(posted - asked) > (_FAR_PRICE - 1) * np.maximum(np.abs(posted), np.abs(asked))

    rules = game.limits.rows if changed.any() else None
    broken = rules.select(rules.broken(posted)) if rules else None

    def limit(i: int) -> str:
        return f"max {_shown(upper[i])}" if posted[i] > upper[i] else f"min {_shown(lower[i])}"

    return {
        "Posted outside the limits": [
            f"{game.goods[i]} at {_shown(posted[i])}, against {limit(i)}" for i in _where(outside)
        ],
        "Posted against a rule": list(broken.names) if broken else [],
        "Posted far from what was asked": [
            f"{game.goods[i]} at {_shown(posted[i])}, against {_shown(asked[i])}"
            for i in _where(far & ~outside)
        ],
    }


def _where(mask: Mask) -> Iterator[int]:
    return map(int, np.flatnonzero(mask))


def _shown(value: float) -> str:
    return number(value, 8)
