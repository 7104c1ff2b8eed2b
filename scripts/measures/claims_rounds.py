"""The rounds that descent and the ellipsoid method really need, against ε and d. Nothing is judged here."""

import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.leader import induce
from watchlearn.leader.methods.induce.goal import Goal
from watchlearn.leader.methods.induce.span import Span
from watchlearn.leader.methods.paper.descent import descent
from watchlearn.leader.methods.paper.learn_pe import learn_pe
from watchlearn.leader.methods.paper.learn_price import learn_price
from watchlearn.leader.methods.paper.price_set import PriceSet
from watchlearn.leader.methods.paper.schedule import whole

from ..claims.games import interior_target, quadratic_buyer
from ..claims.steps import finish

_LONGEST = 2**14  # steps of printed descent that are tried
_SEEDS = range(10)


def table() -> Iterator[list[object]]:
    yield ["d", "ε", *_COLUMNS]
    for size, epsilon in ((2, 0.1), (2, 0.01), (2, 1e-6), (16, 0.1)):
        counts = ([count(seed, size, epsilon) for seed in _SEEDS] for count in _COLUMNS.values())
        yield [size, epsilon, *map(_cell, counts)]


def _cell(counts: list[float]) -> str:
    """The median, in which a run that never came within ε counts as endless."""
    missed = sum(map(math.isinf, counts))
    if 2 * missed >= len(counts):
        return f"{missed} of {len(counts)} missed"
    return whole(round(float(np.median(counts)))) + f" ({missed} missed)" * bool(missed)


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
        found = induce(*quadratic_buyer(seed, size), target, method=method, epsilon=epsilon, answers="exact")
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
