"""History and rounds as tables, with a row for each period and a column for each price."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from ...data.agreement import whole
from ...data.observation import Observation
from ...data.repeats import Pool
from ...game import Game

MOST_PERIODS = 1500  # the latest that are fitted: four years of days
_FINE_PERIODS = 100  # a longer run pools repeats of a price, each time at most this share of its rounds


@dataclass(frozen=True, eq=False)
class Panel:
    """A period is one round, or consecutive repeats of one price in a long run. History comes first."""

    price: Matrix
    sales: Matrix
    count: Matrix  # the rounds behind each entry; 0 where it is missing
    sold_out: Mask
    context: dict[str, Matrix]
    rounds: Vector  # in each period
    past: Mask  # which periods are history
    counted: bool  # sales are whole numbers, so chance alone varies them as Poisson counts
    lumpy: Mask  # the goods whose answers are no counts, and yet are at times zero or negative

    @classmethod
    def of(cls, game: Game, history: Sequence[Observation], rounds: Sequence[Observation]) -> "Panel":
        longest = 1 + len(rounds) // _FINE_PERIODS
        blocks = [*([seen] for seen in history), *_repeats(rounds, longest)][-MOST_PERIODS:]
        periods, counts = zip(*map(_pooled, blocks), strict=True)
        sales, count = np.array([seen.action for seen in periods]), np.array(counts)
        nothing = np.zeros(game.size, dtype=bool)
        singles = np.array([block[0].action for block in blocks])
        counted = whole(singles)
        return cls(
            np.array([seen.price for seen in periods]),
            sales,
            count,
            np.array([nothing if seen.sold_out is None else seen.sold_out for seen in periods]),
            {
                name: np.array([np.broadcast_to(seen.context[name], game.size) for seen in periods])
                for name in game.shop.context
            },
            np.array([float(len(block)) for block in blocks]),
            np.cumsum([len(block) for block in blocks][::-1])[::-1] > len(rounds),
            counted,
            np.asarray(((singles <= 0) & (count > 0)).any(axis=0) & (not counted)),
        )

    def __len__(self) -> int:
        return len(self.rounds)

    @property
    def has_history(self) -> bool:
        return bool(self.past.any())

    def latest(self, rounds: float) -> Mask:
        """The periods that hold the last so many rounds."""
        return np.asarray(np.cumsum(self.rounds[::-1])[::-1] - self.rounds < rounds)


def _repeats(rounds: Sequence[Observation], longest: int) -> Iterator[list[Observation]]:
    def conditions(seen: Observation) -> list[bytes]:
        return [seen.price.tobytes(), *(values.tobytes() for values in seen.context.values())]

    for _, group in groupby(rounds, conditions):
        same = list(group)
        yield from (same[i : i + longest] for i in range(0, len(same), longest))


def _pooled(block: list[Observation]) -> tuple[Observation, Vector]:
    seen = block[0]
    if len(block) == 1:
        return seen, np.ones(len(seen.price)) if seen.missing is None else (~seen.missing).astype(float)
    pool = Pool.of(block)
    censored = 0 if pool.mean.sold_out is None else pool.mean.sold_out
    return replace(pool.mean, context=seen.context), pool.count + censored
