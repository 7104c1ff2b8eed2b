"""Convex sets of actions: a box, and a box cut by half-spaces or by a ball."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.config import Section


@dataclass(frozen=True, eq=False)
class Box:
    """lower ≤ x ≤ upper. An upper limit may be infinite."""

    lower: Vector
    upper: Vector

    def contains(self, x: Vector, slack: float = 0.0) -> bool:
        return bool((x >= self.lower - slack).all() and (x <= self.upper + slack).all())


@dataclass(frozen=True, eq=False)
class Polytope:
    """The points of `box` with rows @ x ≤ limits."""

    box: Box
    rows: Matrix
    limits: Vector

    def contains(self, x: Vector, slack: float = 0.0) -> bool:
        return self.box.contains(x, slack) and bool((self.rows @ x <= self.limits + slack).all())


@dataclass(frozen=True, eq=False)
class Ball:
    """The points of `box` within `radius` of `center`."""

    box: Box
    center: Vector
    radius: float

    def contains(self, x: Vector, slack: float = 0.0) -> bool:
        return self.box.contains(x, slack) and bool(np.linalg.norm(x - self.center) <= self.radius + slack)


ActionSet: TypeAlias = Box | Polytope | Ball


def box_of(actions: ActionSet) -> Box:
    return actions if isinstance(actions, Box) else actions.box


def read_action_set(section: Section, size: int) -> ActionSet:
    """An `[action]` table: `min` and `max`, with `rows` and `limits` or with `center` and `radius`."""
    section.only("min", "max", "rows", "limits", "center", "radius")
    box = Box(section.vector("min", size, 0.0), section.vector("max", size, np.inf, infinite=True))
    if (crossed := np.flatnonzero(box.lower > box.upper)).size:
        i = crossed[0]
        section.fail("min", f"entry {i + 1} is {box.lower[i]:g}, above max {box.upper[i]:g}; lower it")
    cut, rounded = "rows" in section or "limits" in section, "radius" in section or "center" in section
    if cut and rounded:
        section.fail("radius", "can't be combined with rows and limits; keep the ball or the polytope")
    if cut:
        return _read_polytope(section, box)
    if not rounded:
        return box
    ball = Ball(box, section.vector("center", size, 0.0), section.number("radius", above=0))
    if not ball.contains(np.clip(ball.center, box.lower, box.upper)):
        section.fail("radius", "the ball has no point between min and max; move or widen it")
    return ball


def _read_polytope(section: Section, box: Box) -> Polytope:
    rows = section.matrix("rows", len(box.lower))
    polytope = Polytope(box, rows, section.vector("limits", len(rows)))
    if not polytope.contains(box.lower):
        from scipy.optimize import linprog

        bounds = np.column_stack([box.lower, box.upper])
        if not linprog(np.zeros(len(bounds)), A_ub=rows, b_ub=polytope.limits, bounds=bounds).success:
            section.fail("limits", "no action between min and max meets them all; loosen one")
    return polytope
