"""History and rounds as tables, with a row for each period and a column for each price."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from watchlearn.arrays import Indices, Mask, Matrix, Vector

from ...data.agreement import complete, whole
from ...data.observation import Observation
from ...data.outliers import may_have_outliers
from ...data.repeats import Pool
from ...game import Game
from .calendar import Calendar

MOST_PERIODS = 1500  # the latest that are fitted: four years of days
_FINE_PERIODS = 100  # a longer run without dates pools repeats, each time at most this share of its rounds


@dataclass(frozen=True, eq=False)
class Panel:
    """A period is one round, or consecutive repeats of one price in a long run. History comes first."""

    price: Matrix
    regular: Matrix  # without promotions and pins
    paid: Matrix  # for a unit, after discounts
    sales: Matrix  # of a whole round
    count: Matrix  # the rounds behind each entry; 0 where it is missing or its price is not known
    on_sale: Mask
    sold_out: Mask
    context: dict[str, Matrix]  # NaN where it was not recorded
    rounds: Vector  # in each period
    number: Indices  # of each period's first round; 0 in history
    calendar: Calendar
    past: Mask  # which periods are history
    tried: Mask  # the periods whose regular prices were set by a run, and so by chance or by earlier answers
    counted: bool  # sales are whole numbers, so chance alone varies them as Poisson counts
    zeros_lost: Vector  # the share of each good's periods without a sale whose price is not known
    lumpy: Mask  # the goods whose answers are no counts, and yet are at times zero or negative

    @classmethod
    def of(cls, game: Game, history: Sequence[Observation], rounds: Sequence[Observation]) -> "Panel":
        on_calendar = game.shop.round == "day" or any(seen.date for seen in rounds[-1:])
        longest = 1 if on_calendar else 1 + len(rounds) // _FINE_PERIODS
        blocks = [*([seen] for seen in history), *_repeats(rounds, longest)][-MOST_PERIODS:]
        periods, counts = zip(*map(_pooled, blocks), strict=True)
        firsts, sizes = [block[0] for block in blocks], np.array([float(len(block)) for block in blocks])
        past = np.cumsum(sizes[::-1])[::-1] > len(rounds)

        def table(
            value: Callable[[Observation], Any], default: float, of: Sequence[Observation] = firsts
        ) -> Matrix:
            found = np.full((len(of), game.size), default)
            for row, values in zip(found, map(value, of), strict=True):
                if values is not None:
                    row[:] = values
            return found

        price, singles = np.array([seen.price for seen in firsts]), np.array([seen.action for seen in firsts])
        part, paid = np.array([[seen.part] for seen in firsts]), table(lambda seen: seen.paid, np.nan)
        on_sale, counted = np.array(counts) > 0, whole(singles)
        priced, zeros = table(lambda seen: seen.unpriced, False) == 0, on_sale & (singles == 0) & counted
        return cls(
            price,
            np.array([seen.shelf for seen in firsts]),
            np.where(np.isnan(paid), price, paid),
            np.array([seen.action for seen in periods]) / part,
            np.array(counts) * part * priced,
            on_sale,
            table(lambda seen: seen.sold_out, False, periods) != 0,
            {
                name: table(lambda seen, name=name: seen.context.get(name), np.nan)  # type: ignore[misc]
                for name in game.shop.context
            },
            sizes,
            np.array([seen.number for seen in firsts]) * ~past,
            Calendar.of(firsts, sizes, game.shop.round),
            past,
            ~past | np.array([seen.purpose in ("trial", "hold") for seen in firsts]),
            counted,
            (zeros & ~priced).sum(axis=0) / np.maximum(zeros.sum(axis=0), 1),
            np.asarray(((singles <= 0) & on_sale).any(axis=0) & (not counted)),
        )

    def __len__(self) -> int:
        return len(self.rounds)

    @property
    def has_history(self) -> bool:
        return bool(self.past.any())

    def latest(self, rounds: float) -> Mask:
        """The periods that hold the last so many rounds."""
        return np.asarray(np.cumsum(self.rounds[::-1])[::-1] - self.rounds < rounds)

    def period_of(self, number: int) -> int | None:
        """The one that holds this round of the run."""
        found = np.flatnonzero(~self.past & (self.number <= number) & (number < self.number + self.rounds))
        return int(found[-1]) if len(found) else None


def _repeats(rounds: Sequence[Observation], longest: int) -> Iterator[list[Observation]]:
    def conditions(seen: Observation) -> list[object]:
        return [seen.price.tobytes(), seen.part, *(values.tobytes() for values in seen.context.values())]

    for _, group in groupby(rounds, conditions):
        same = list(group)
        yield from (same[i : i + longest] for i in range(0, len(same), longest))


def _pooled(block: list[Observation]) -> tuple[Observation, Vector]:
    """The mean round, and the rounds behind each of its entries."""
    seen = block[0]
    if len(block) == 1:
        return seen, np.ones(len(seen.price)) if seen.missing is None else (~seen.missing).astype(float)
    if all(map(complete, block)) and not may_have_outliers(actions := np.array([s.action for s in block])):
        return Observation(seen.price, actions.mean(axis=0), np.nan), np.full(
            len(seen.price), float(len(block))
        )
    pool = Pool.of(block)
    censored = 0 if pool.mean.sold_out is None else pool.mean.sold_out
    return pool.mean, pool.count + censored
