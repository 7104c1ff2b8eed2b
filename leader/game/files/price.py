"""The `[price]` table: today's prices, and the limits on each price alone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Vector
from watchlearn.config import Section

from ...words import some
from ..allowed.limits import Limits
from .amounts import read_amounts
from .endings import read_endings

_LARGEST = 1e100  # as for answers: products of anything larger overflow
_LOWEST = 0.01  # of the start: the min under a move limit in percent, which would never arrive at 0
_NOTED = 0.25  # of the start: where a move limit stops a price above this, a note says so


@dataclass(frozen=True, eq=False)
class PriceTable:
    section: Section
    goods: Sequence[str]

    def refuse(self, key: str, broken: Mask, cause: Callable[[int], str]) -> None:
        if broken.any():
            i = int(broken.argmax())
            self.section.fail(f"{key} ({self.goods[i]})", cause(i))

    def box(
        self, kind: str, usual_start: Vector | None, worth: Vector | None
    ) -> tuple[Vector, Vector, Vector]:
        """The start, the min and the max."""
        price, size = self.section, len(self.goods)
        lower = price.vector("min", size, 0.0, at_least=-math.inf if kind == "general" else 0)
        start = price.vector("start", size, lower)
        usual_upper = math.inf if worth is None else np.maximum(worth, np.maximum(lower, start))
        upper = price.vector("max", size, usual_upper, infinite=True)
        self.refuse(
            "min", lower > upper, lambda i: f"{lower[i]:g} is above max {upper[i]:g}; swap or change them"
        )
        for key, values in (("min", lower), ("max", upper), ("start", start)):
            large = np.isfinite(values) & (np.abs(values) >= _LARGEST)
            self.refuse(key, large, lambda _: "is too large; give a number below 1e100, or leave it out")
        if "start" not in price:
            if usual_start is None and not np.isfinite(upper).all():
                other = "each task's value" if kind == "contract" else "a max to start halfway to"
                price.fail("start", f"is missing; give today's prices, or {other}")
            start = (lower + upper) / 2 if usual_start is None else np.clip(usual_start, lower, upper)
        self.refuse(
            "start",
            (start < lower) | (start > upper),
            lambda i: f"{start[i]:g} is outside min {lower[i]:g} and max {upper[i]:g}; move it or widen them",
        )
        return start, lower, upper

    def limits(self, start: Vector, lower: Vector, upper: Vector) -> tuple[Limits, list[str]]:
        """The box on its grid and under its move limit, and notes."""
        size, free = len(self.goods), lower < upper
        step = np.where(free, self.section.vector("step", size, 0.0, at_least=0), 0.0)
        self.refuse(
            "step", (step > 0) & (step < 1 / _LARGEST), lambda _: "is too small; give 0 to allow any price"
        )
        endings, ends = read_endings(self.section, self.goods, start, step, free), np.zeros(size, dtype=bool)
        for ending in endings:
            step[ending.positions], ends[ending.positions] = ending.gaps.max(), True
        move, shares = read_amounts(self.section, "max_move", size, math.inf, above=0)
        share = np.where(shares, move / 100, np.inf) if shares.any() else None
        move = np.where(shares, np.inf, move)
        limits = Limits(lower, upper, step, move, max_share=share, endings=endings).within(lower, upper)
        empty = limits.lower > limits.upper
        self.refuse("endings", empty & ends, lambda _: "no such price is between min and max; widen them")
        self.refuse("step", empty, lambda i: f"no multiple of {step[i]:g} is between min and max; widen them")
        self.refuse(
            "max_move",
            ends & (move < step) & (limits.lower < limits.upper),
            lambda i: f"{move[i]:g} can never cross the gap of {step[i]:g} between endings; raise it",
        )
        self.refuse(
            "max_move", ~ends & (move < step), lambda i: f"{move[i]:g} is below step {step[i]:g}; raise it"
        )
        return (limits, []) if share is None else self._crossable(limits, share, limits.nearest(start))

    def _crossable(self, limits: Limits, share: Vector, start: Vector) -> tuple[Limits, list[str]]:
        """Raise each min to where a move in percent spans the next gap, so that no trial is ever stranded."""
        held = np.isfinite(share) & (limits.lower < limits.upper)
        self.refuse(
            "max_move",
            held & (start <= 0),
            lambda i: f"a percentage can't move a price of {start[i]:g}; give money",
        )
        lowest = limits.up(limits.step / share)
        for ending in limits.endings:
            needed = ending.gaps / share[ending.positions, None]
            periods = np.ceil(np.round((needed - ending.offsets) / ending.period, 9)) - 1
            lowest[ending.positions] = (periods * ending.period + ending.offsets + ending.gaps).max(axis=1)
        lowest = np.where(held, limits.grid.round(lowest), -np.inf)
        self.refuse(
            "max_move",
            start < lowest,
            lambda i: (
                f"{share[i] * 100:g}% of {start[i]:g} can never cross the gap of {limits.step[i]:g} "
                "between its prices; raise it, or allow more endings or a smaller step"
            ),
        )
        stopped = np.flatnonzero((lowest > limits.lower) & (lowest > _NOTED * start)).tolist()
        floors = some([f"{self.goods[i]} below {lowest[i]:g}" for i in stopped])
        notes = [f"The move limit could not bring a lower price back up, so none is posted for {floors}."]
        lowest = np.maximum(lowest, np.where(held & (limits.lower <= 0), _LOWEST * start, -np.inf))
        return limits.within(lowest, limits.upper), notes if floors else []
