"""The rounds that descent and the ellipsoid method really need, against ε and d. Nothing is judged here."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from tests.play import play
from watchlearn.arrays import Vector
from watchlearn.leader.methods.induce.goal import Goal
from watchlearn.leader.methods.induce.span import Span
from watchlearn.leader.methods.paper.descent import descent
from watchlearn.leader.methods.paper.learn_pe import learn_pe
from watchlearn.leader.methods.paper.learn_price import learn_price
from watchlearn.leader.methods.paper.price_set import PriceSet

from .findings import Findings, Table, median, shown
from .games import interior_target, quadratic_buyer
from .stage import finish

_LONGEST = 2**14  # steps of printed descent that are tried
_SWEEP_EPSILON = 0.1
_TABULATED = [(2, 0.1), (2, 0.01), (2, 1e-6), (16, 0.1)]


def measure(quick: bool) -> Findings:
    seeds = range(1 if quick else 10)
    epsilons = [0.1, 0.03] if quick else [0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-6]
    sizes = [1, 2] if quick else [1, 2, 4, 8, 16]
    series: dict[str, list[float]] = {"ε": epsilons, "d": [*sizes]}
    table = Table("The rounds that are needed", ["d", "ε", *_COLUMNS])
    sweeps = {"ε": [(2, e) for e in epsilons], "d": [(d, _SWEEP_EPSILON) for d in sizes]}
    for axis, points in sweeps.items():
        for size, epsilon in points:
            counts = {name: [count(s, size, epsilon) for s in seeds] for name, count in _COLUMNS.items()}
            for name, values in counts.items():
                series.setdefault(f"{name} by {axis}", []).append(float(np.median(values)))
            if (size, epsilon) in _TABULATED[len(table.rows) :]:
                table.add(size, epsilon, *map(_cell, counts.values()))
    return Findings([table], series)


def _cell(counts: list[float]) -> str:
    """The median, in which a run that never came within ε counts as endless."""
    missed = sum(map(math.isinf, counts))
    if 2 * missed >= len(counts):
        return f"{missed} of {len(counts)} missed"
    return shown(median(counts)) + f" ({missed} missed)" * bool(missed)


@cache
def _descent_error(seed: int, size: int, steps: int) -> float:
    """Of the printed loop, with the step length that the theorem gives for this T."""
    game, respond = quadratic_buyer(seed, size)
    target, prices = interior_target(seed, size), PriceSet.of(game, game.constants["lambda"] * size**0.5)
    inducer = descent(prices, steps, math.sqrt(2 * size))
    return math.dist(finish(inducer.run(Goal(Span(game), target, 1.0)), respond).action, target)


def _printed_descent(seed: int, size: int, epsilon: float) -> float:
    """The least T, among powers of 2, that ends within ε."""
    lengths = (2**k for k in range(_LONGEST.bit_length()))
    return next((steps for steps in lengths if _descent_error(seed, size, steps) <= epsilon), math.inf)


class _Hit(Exception):
    """Ends a printed loop at its first round within ε."""


def _printed_ellipsoid(seed: int, size: int, epsilon: float) -> float:
    game, respond = quadratic_buyer(seed, size)
    target, rounds = interior_target(seed, size), 0

    def counted(price: Vector) -> Vector:
        nonlocal rounds
        rounds += 1
        if math.dist(respond(price), target) <= epsilon:
            raise _Hit
        return respond(price)

    try:
        finish(learn_pe(game, epsilon).run(Goal(Span(game), target, epsilon)), counted)
    except _Hit:
        return rounds
    return math.inf


def _practical(method: str) -> Callable[[int, int, float], float]:
    def count(seed: int, size: int, epsilon: float) -> float:
        target = interior_target(seed, size)
        found = play(
            *quadratic_buyer(seed, size), method=method, target=target, epsilon=epsilon, answers="exact"
        )
        return found.rounds if found.status == "converged" else math.inf

    return count


_COLUMNS: dict[str, Callable[[int, int, float], float]] = {
    "LearnPrice's T": lambda seed, d, epsilon: float(
        learn_price(quadratic_buyer(seed, d)[0], epsilon).rounds
    ),
    "descent": _printed_descent,
    "`learn-price`": _practical("learn-price"),
    "LearnPE's T": lambda seed, d, epsilon: float(learn_pe(quadratic_buyer(seed, d)[0], epsilon).rounds),
    "ellipsoid": _printed_ellipsoid,
    "`learn-pe`": _practical("learn-pe"),
}
