"""A strictly concave φ that knows its own maximiser on a box."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.errors import InputError
from watchlearn.sets import Box

EPSILON = float(np.finfo(float).eps)


class Valuation(Protocol):
    def __call__(self, action: Vector) -> float:
        """φ(x)."""

    def maximise(self, charge: Vector, box: Box) -> Vector:
        """The maximiser of φ(x) − ⟨charge, x⟩ on the box, with an entry not finite if there is none."""

    def give(self, action: Vector, free: Mask, pushes: Matrix) -> Matrix:
        """(−∇²φ)⁻¹ @ pushes on the `free` entries: how far they fall as their charges rise."""


def unbounded() -> InputError:
    return InputError("there is no best response: the action is unbounded at this price; narrow its limits")


def log_sum_exp(values: Vector) -> float:
    top = float(values.max())
    return top + math.log(np.exp(values - top).sum()) if math.isfinite(top) else top


def balance_on_ray(
    offset: Vector, box: Box, level: float, imbalance: Callable[[float, Vector, Mask], tuple[float, float]]
) -> Vector:
    """x = clip(exp(level + offset)) at the level where an increasing `imbalance` vanishes.

    CES, Cobb-Douglas and logit buyers tie their goods together through one number, so each Newton step
    on it costs O(d). `imbalance(level, log x, free)` returns its value and its slope. The first `level`
    is the answer on a box without limits.
    """
    action = np.exp(level + offset)
    if math.isfinite(level) and box.contains(action):
        return action
    floor, cap = np.log(box.lower), np.log(box.upper)
    if (np.minimum(offset, cap) == math.inf).any():
        return np.full(len(offset), math.inf)
    level = level if math.isfinite(level) else 0.0
    low, high, reach = -math.inf, math.inf, 16.0
    for count in range(2000):
        wanted = level + offset
        logs = np.minimum(np.maximum(wanted, floor), cap)
        excess, slope = imbalance(level, logs, logs == wanted)
        low, high = (low, level) if excess > 0 else (level, high)
        step = -excess / max(slope, 1e-300)
        if min(abs(step), high - low) <= 4 * EPSILON * max(1.0, abs(level)):
            break
        if math.isinf(high - low):
            level += max(-reach, min(step, reach))
            reach *= 2
        else:
            level = level + step if low < level + step < high and count < 30 else (low + high) / 2
    return np.minimum(np.maximum(np.exp(level + offset), box.lower), box.upper)
