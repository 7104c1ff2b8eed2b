"""The paper's worked examples, the shape of profit, and the statements that don't survive a check."""

import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from watchlearn.arena.verdicts import FAILS, HOLDS
from watchlearn.arrays import Vector
from watchlearn.follower import load_model
from watchlearn.leader import induce, solve
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.methods.induce.goal import Goal
from watchlearn.leader.methods.induce.span import Span
from watchlearn.leader.methods.paper.ellipsoid import ellipsoid_method
from watchlearn.leader.methods.paper.price_set import PriceSet

from ..claims.games import APPENDIX_A, CES, EXAMPLE_1, SLOPED, SLOPED_FLOW, Example, two_way_street
from ..claims.steps import finish

Statements: TypeAlias = Iterator[tuple[str, str, bool]]  # a claim, what was measured, and whether it holds


def table() -> Iterator[list[str]]:
    yield ["claim", "measured", "verdict"]
    for statements in (example_1, appendix_a, shape, valuations, cut_direction, cycle):
        yield from ([claim, measured, HOLDS if holds else FAILS] for claim, measured, holds in statements())


def example_1(alpha: float = 1e-7) -> Statements:
    found = solve(EXAMPLE_1.game, EXAMPLE_1.answer, method="opro", alpha=alpha)
    (price,), (bundle,) = found.price, EXAMPLE_1.model.best_response(found.price)
    profit = EXAMPLE_1.truth(found.price)
    yield (
        "Example 1 peaks at price 2: bundle 1/16, revenue 1/8, profit 1/16",
        f"`opro`: {price:.3f}, {bundle:.4f}, {price * bundle:.4f}, {profit:.4f}",
        np.allclose([price, bundle, profit], [2, 1 / 16, 1 / 16], rtol=5e-3),
    )


def appendix_a() -> Statements:
    tolls = np.array([0, 0, 0, 0, 1.0, 2.0])
    free, full, slight = (-APPENDIX_A.truth(share * tolls) for share in (0, 1, 0.01))
    for claim, printed, cost in (
        ("Appendix A costs 0.8 without tolls", 0.8, free),
        ("Appendix A costs 0.7 at tolls (1, 2)", 0.7, full),
        ("Appendix A costs 183/200 at tolls (0.01, 0.02)", 183 / 200, slight),
    ):
        yield claim, f"{cost:.3g}", math.isclose(cost, printed, rel_tol=1e-6)
    chord = 0.99 * free + 0.01 * full
    yield (
        "Social cost is not convex in the tolls",
        f"{slight:.3f} > {chord:.3f}",
        round(slight - chord, 6) > 0,
    )


def _profit_at(example: Example, bundle: Vector) -> float:
    """At the price that a run finds to induce the bundle."""
    found = induce(example.game, example.answer, bundle, epsilon=1e-10, answers="exact")
    return example.truth(found.price)


def shape(seeds: int = 20) -> Statements:
    """Concavity puts the profit at a chord's middle no lower than the mean of its ends."""
    by_price = by_bundle = 0
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        for a, b in rng.uniform(0.01, 0.99, (10, 2, 2)):
            ends = (_profit_at(CES, a) + _profit_at(CES, b)) / 2
            by_bundle += _profit_at(CES, (a + b) / 2) < ends - 1e-8
            by_price += CES.truth(5 * (a + b)) < (CES.truth(10 * a) + CES.truth(10 * b)) / 2 - 1e-8
    of = f"of {10 * seeds} random chords lie above the CES profit"
    yield "Profit is not concave in the price", f"{by_price} {of}", by_price > 0
    yield "Profit is concave in the bundle", f"{by_bundle} {of}", by_bundle == 0


def valuations() -> Statements:
    """A Hölder exponent is at most the power at which v rises from an axis."""
    exponents = np.array([0.3, 0.4])
    for claim, printed, value in (
        ("Cobb-Douglas has Hölder exponent Σα = 0.7 at α = (0.3, 0.4)", 0.7, lambda t: t ** exponents[1]),
        ("CES has Hölder exponent ρβ = 0.9 at ρ = 0.5, β = 1.8", 0.9, lambda t: (1 + t**0.5) ** 1.8),
    ):
        power = math.log((value(1e-6) - value(0)) / (value(1e-8) - value(0))) / math.log(100)
        yield claim, f"{power:.2f} from (1, 0) to (1, t)", round(power, 2) >= printed
    x = np.array([1, 1e-6])
    slopes = exponents / x
    hessian = np.prod(x**exponents) * (np.outer(slopes, slopes) - np.diag(slopes / x))
    least = -float(np.linalg.eigvalsh(hessian)[-1])
    claim = "That Cobb-Douglas is 0.09-strongly concave on the unit box"
    yield claim, f"{least:.1g} at (1, 1e-6)", least >= 0.09


class _PrintedCut(Goal):
    def gradient(self, seen: Observation) -> Vector:
        return -super().gradient(seen)


def cut_direction(rounds: int = 1000) -> Statements:
    target = SLOPED_FLOW
    for name, goal in (("−(f̂ − f), as printed", _PrintedCut), ("f̂ − f, as built", Goal)):
        steps = ellipsoid_method(PriceSet.of(SLOPED.game, 6.0), rounds).run(
            goal(Span(SLOPED.game), target, 0.01)
        )
        error = SLOPED.error(finish(steps, SLOPED.model.best_response).price, target)
        yield (
            f"LearnTE reaches ε = 0.01 in {rounds:,} rounds, cutting with {name}",
            f"off by {error:.1g}",
            error <= 0.01,
        )


def cycle() -> Statements:
    game, follower = two_way_street()
    for name, street in (("one way", [0.2, 0.0]), ("both ways", [0.3, 0.1])):
        target = np.array([0.6, 0.4, 0.4, 0.6, *street])
        found = induce(game, load_model(follower).best_response, target, method="learn-te", epsilon=1e-3)
        claim = f"Tolls induce a feasible flow that uses a street {name}"
        error = math.dist(load_model(follower).best_response(found.price), target)
        yield claim, f"{found.status}, off by {error:.1g}", error <= 1e-3
