"""ZOO: minimising a function within ε/n of convex, by simulated annealing.

Belloni, Liang, Narayanan and Rakhlin, "Escaping the Local Minima via Simulated Annealing: Optimization of
Approximately Convex Functions", COLT 2015. Its constants are unspecified; those here are practical choices.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..base import Steps
from . import chord
from .body import Body
from .lockstep import together

_BURN_IN = 100  # the most steps of uniform hit-and-run that place a strand


@dataclass(frozen=True, eq=False)
class Epoch:
    """The temperature, and the rounding: the strands lie about mean + shape·N(0, I)."""

    temperature: float
    mean: Vector
    shape: Matrix
    thinnest: float  # the least singular value of `shape`


@dataclass(frozen=True, eq=False)
class Annealed:
    best: Vector  # the point with the lowest value seen
    strands: Matrix  # where they ended


Oracle: TypeAlias = Callable[[Vector, Epoch], Steps[float]]


def strand_count(n: int) -> int:
    return max(2 * n + 2, math.ceil(n * math.log(n)))


def temperatures(n: int, spread: float, epsilon: float) -> list[float]:
    """From the scale of the function's values down to ε/n, by factors no steeper than 1 − 1/√n."""
    last, cooling = epsilon / n, 1 - 1 / math.sqrt(max(n, 2))
    epochs = max(math.ceil(math.log(last / max(spread, last)) / math.log(cooling)), 1)
    return [float(t) for t in np.geomspace(max(spread, last), last, epochs + 1)[1:]]


def walk_length(n: int) -> int:
    return n + 1


def most_calls(n: int, spread: float, epsilon: float) -> int:
    """The paper's T = Õ(n^4.5): a ceiling on the calls of the oracle."""
    walks = len(temperatures(n, spread, epsilon)) * walk_length(n)
    return strand_count(n) * (1 + walks * chord.MOST_CALLS)


def uniform_point(body: Body, rng: np.random.Generator) -> Vector:
    return body.wander(np.zeros(body.size), 1 if body.costly else min(10 * body.size, _BURN_IN), rng)


def zoo(
    oracle: Oracle,
    body: Body,
    epsilon: float,
    spread: float,
    rng: np.random.Generator,
    blur: float | None = None,
) -> Steps[Annealed]:
    """Minimise to within ε. `spread` is the scale of the values.

    Their error is at most ε/n or, where the oracle heeds the epoch, about `blur` times its temperature.
    """
    n = body.size
    epoch = Epoch(spread, np.zeros(n), np.eye(n), 1.0)
    best, least = epoch.mean, math.inf

    def evaluate(point: Vector) -> Steps[float]:
        nonlocal best, least
        value = yield from oracle(point, epoch)
        if value < least:
            best, least = point, value
        return value

    def place() -> Steps[list[tuple[Vector, float]]]:
        point = uniform_point(body, rng)
        return [(point, (yield from evaluate(point)))]

    def hit_and_run(point: Vector, value: float) -> Steps[tuple[Vector, float]]:
        direction, temperature = epoch.shape @ rng.standard_normal(n), epoch.temperature

        def energy(t: float) -> Steps[float]:
            return (yield from evaluate(point + t * direction)) / temperature

        ends = -body.reach(point, -direction), body.reach(point, direction)
        error = epsilon / n / temperature if blur is None else blur
        t, level = yield from chord.draw(energy, ends, value / temperature, error, rng)
        return point + t * direction, level * temperature

    def walk(point: Vector, value: float) -> Steps[list[tuple[Vector, float]]]:
        path = []
        for _ in range(walk_length(n)):
            point, value = yield from hit_and_run(point, value)
            path.append((point, value))
        return path

    paths = yield from together(place() for _ in range(strand_count(n)))
    for temperature in temperatures(n, spread, epsilon):
        recent = np.array([point for path in paths for point, _ in path[len(path) // 2 :]])
        epoch = _rerounded(epoch, temperature, recent)
        paths = yield from together(walk(*path[-1]) for path in paths)
    return Annealed(best, np.array([path[-1][0] for path in paths]))


def _rerounded(epoch: Epoch, temperature: float, points: Matrix) -> Epoch:
    """The strands' second moments, with a little of the last rounding so that no direction is lost."""
    mean = points.mean(axis=0)
    moments = np.hstack([(points - mean).T / math.sqrt(len(points)), 0.15 * epoch.shape])
    directions, lengths, _ = np.linalg.svd(moments, full_matrices=False)
    return Epoch(temperature, mean, directions * lengths, float(lengths[-1]))
