"""What all the rounds have earned above keeping the old prices, each at the costs of its own time."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..data.matching import Matching
from ..data.observation import Interval, Observation
from ..game import Game


@dataclass(frozen=True, eq=False)
class Earned:
    total: float
    interval: Interval | None  # 95%
    by_good: Matrix | None = None  # for each good that is listed today: the mean, and below it its error
    by_round: Mapping[int, float] | None = None  # of the same goods


@dataclass(frozen=True, eq=False)
class Earlier:
    """What earlier versions of the game mean for the sum. Both mappings go by the round's number."""

    games: Mapping[int, Matching] = field(default_factory=dict)  # from a round's own game to today's
    surplus: Mapping[int, float] = field(default_factory=dict)  # its payoff above that game's start, or NaN
    dropped: tuple[float, float] = (0.0, 0.0)  # what goods no longer listed had earned, and its error


def against_start(surplus: float, rounds: float, doubt: Interval | None, earlier: Earlier) -> Earned | None:
    """Where the start's payoff is the same in every round. `doubt` is an interval as wide as its own."""
    total = surplus + sum(earlier.surplus.values())
    if not math.isfinite(total):
        return None
    margin = doubt and float(rounds * (doubt[1] - doubt[0]) / 2)
    return Earned(total, None if margin is None else (total - margin, total + margin))


def against_counterfactual(
    game: Game,
    rounds: Sequence[Observation],
    counterfactual: Callable[[Observation, Vector], Matrix],
    earlier: Earlier,
) -> Earned:
    """Each round's takings, less those of the sales that it would have had at the old prices."""
    totals, by_good, by_round = np.full(1, earlier.dropped[0]), np.zeros((2, game.size)), {}
    today = Matching.of(game, game)
    for seen in rounds:
        since = earlier.games.get(seen.number, today)
        back, then = since.reversed, since.old if since.old.knows_payoff else game
        kept = since.carry(since.old.old_price, seen.price)
        sales = counterfactual(seen, kept) * (1.0 if seen.missing is None else ~seen.missing)
        share = 1.0 if seen.paid is None else seen.paid / np.where(seen.price > 0, seen.price, np.inf)
        if then is game:
            since = back = today
        taken, forgone = (
            _payoffs(then, back.carry(share * price, 0.0), back.carry(action, 0.0))
            for price, action in ((seen.price, seen.action[None]), (kept, sales))
        )
        gained = since.carry(taken - forgone, 0.0)
        totals, by_good = (
            totals + gained.sum(axis=1),
            by_good + np.array([gained.mean(axis=0), gained.std(axis=0)]),
        )
        by_round[seen.number] = float(gained.sum(axis=1).mean())
    total, margin = float(totals.mean()), 1.96 * math.hypot(totals.std(), earlier.dropped[1])
    return Earned(total, (total - margin, total + margin), by_good, by_round)


def _payoffs(game: Game, price: Vector, sales: Matrix) -> Matrix:
    """Each good's part, for each row of sales. A cost that is given as a function is split evenly."""
    if (profits := game.profits(price, sales)) is not None:
        return profits
    assert game.cost is not None
    return np.asarray(game.kept * price * sales - [[game.cost(row) / game.size] for row in sales])
