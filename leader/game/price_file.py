"""The `[price]` table: today's prices, and the limits on each price alone."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Mask, Vector
from watchlearn.config import Section, listed

from ..words import some
from .allowed import Limits
from .amounts import read_amounts
from .grid import Endings, combine

_LARGEST = 1e100  # as for answers: products of anything larger overflow
_LOWEST = 0.01  # of the start: the min under a move limit in percent, which would never arrive at 0
_NOTED = 0.25  # of the start: where a move limit stops a price above this, a note says so
_ENDING = re.compile(r"(?=.*[\dx])(\d*|x)(\.[\dx]{1,3})?")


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
        endings, ends = self._endings(start, step, free), np.zeros(size, dtype=bool)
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

    def _endings(self, start: Vector, step: Vector, free: Mask) -> tuple[Endings, ...]:
        kinds: dict[tuple[tuple[float, ...], float], list[int]] = {}
        for i, endings in enumerate(self._listed_endings()):
            if endings and free[i]:
                kinds.setdefault((endings, step[i]), []).append(i)
        found = []
        for (endings, unit), goods in kinds.items():
            cheapest = min(goods, key=lambda i: start[i])
            place = f"endings ({self.goods[cheapest]})"
            if min(endings) >= max(2 * start[cheapest], 1):
                cause = f"{min(endings):g} is far above the price {start[cheapest]:g}"
                self.section.fail(place, f"{cause}; write 99 cents as 0.99")
            combined = combine(endings, unit)
            if combined is None:
                self.section.fail(place, f"no multiple of step {unit:g} has such an ending; remove the step")
            found.append(Endings(np.array(goods), *combined))
        return tuple(found)

    def _listed_endings(self) -> list[tuple[float, ...]]:
        """One list for all goods, or a list of lists with one for each."""
        given = listed(self.section.data.get("endings", ()))
        if not isinstance(given, list | tuple) or not any(isinstance(each, list | tuple) for each in given):
            return [self._read_endings(given, "endings")] * len(self.goods)
        if len(given) != len(self.goods):
            self.section.fail(
                "endings", f"has {len(given)} lists; give one for all goods, or {len(self.goods)}"
            )
        return [
            self._read_endings(each, f"endings ({good})")
            for each, good in zip(given, self.goods, strict=True)
        ]

    def _read_endings(self, given: object, place: str) -> tuple[float, ...]:
        endings: list[float] = []
        for entry in given if isinstance(given, list | tuple) else [given]:
            if not isinstance(entry, str):
                endings.append(replace(self.section, data={place: entry}).number(place, at_least=0))
            elif spelt := spelt_endings(entry):
                endings += spelt
            else:
                self.section.fail(place, f'{entry!r} is no ending; write such as [0.49, 0.99], or ".x9"')
        return tuple(endings)


def spelt_endings(text: str) -> list[float]:
    """The endings that a text such as ".99" or ".x9" stands for, where x is any digit. Else empty."""
    if len(text) > 12 or not _ENDING.fullmatch(text):
        return []
    spellings = ["0" + text.removeprefix("x")]
    while "x" in spellings[0]:
        spellings = [spelling.replace("x", digit, 1) for spelling in spellings for digit in "0123456789"]
    return [float(spelling) for spelling in spellings]
