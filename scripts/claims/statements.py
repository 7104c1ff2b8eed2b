"""The paper's worked examples, the shape of profit, and the statements that don't survive a check."""

import math

import numpy as np

from tests.play import play
from watchlearn.arrays import Vector
from watchlearn.follower import load_model
from watchlearn.leader import Game, load_game
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.methods.induce.goal import Goal
from watchlearn.leader.methods.induce.span import Span
from watchlearn.leader.methods.paper.ellipsoid import ellipsoid_method
from watchlearn.leader.methods.paper.price_set import PriceSet
from watchlearn.leader.methods.settings import Settings

from .findings import Findings, Table, fact
from .games import APPENDIX_A, CES, EXAMPLE_1, SLOPED, SLOPED_FLOW, Example
from .stage import finish, staged

_HEADER = ["claim", "measured", "verdict"]


def measure(quick: bool) -> Findings:
    table = Table("Single statements", _HEADER)
    for statement in (example_1, appendix_a, shape, valuations, cut_direction, cycle):
        statement(table, quick)
    prices, bundles = np.linspace(0.8, 10, 93), np.linspace(0.02, 0.6, 2 if quick else 59) ** 2
    series = {
        "price": prices.tolist(),
        "profit by price": [EXAMPLE_1.truth(np.array([price])) for price in prices],
        "bundle": bundles.tolist(),
        "profit by bundle": [_profit_at(EXAMPLE_1, np.array([bundle])) for bundle in bundles],
    }
    return Findings([table], series)


def example_1(table: Table, quick: bool) -> None:
    with staged(EXAMPLE_1, quick) as stage:
        (found,) = stage.play([Settings("opro", alpha=1e-5 if quick else 1e-7)])
    (price,), (bundle,) = found.price, EXAMPLE_1.model.best_response(found.price)
    profit = EXAMPLE_1.truth(found.price)
    table.add(
        "Example 1 peaks at price 2: bundle 1/16, revenue 1/8, profit 1/16",
        f"`opro`: {price:.3f}, {bundle:.4f}, {price * bundle:.4f}, {profit:.4f}",
        fact(np.allclose([price, bundle, profit], [2, 1 / 16, 1 / 16], rtol=5e-3)),
    )


def appendix_a(table: Table, quick: bool) -> None:
    tolls = np.array([0, 0, 0, 0, 1.0, 2.0])
    free, full, slight = (-APPENDIX_A.truth(share * tolls) for share in (0, 1, 0.01))
    for claim, printed, cost in (
        ("Appendix A costs 0.8 without tolls", 0.8, free),
        ("Appendix A costs 0.7 at tolls (1, 2)", 0.7, full),
        ("Appendix A costs 183/200 at tolls (0.01, 0.02)", 183 / 200, slight),
    ):
        table.add(claim, cost, fact(math.isclose(cost, printed, rel_tol=1e-6)))
    chord = 0.99 * free + 0.01 * full
    table.add(
        "Social cost is not convex in the tolls",
        f"{slight:.3f} > {chord:.3f}",
        fact(round(slight - chord, 6) > 0),
    )


def _profit_at(example: Example, bundle: Vector) -> float:
    """At the price that a run finds to induce the bundle."""
    found = play(example.game, example.model.best_response, target=bundle, epsilon=1e-10, answers="exact")
    return example.truth(found.price)


def shape(table: Table, quick: bool) -> None:
    """Concavity puts the profit at a chord's middle no lower than the mean of its ends."""
    seeds, by_price, by_bundle = 1 if quick else 20, 0, 0
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        for a, b in rng.uniform(0.01, 0.99, (10, 2, 2)):
            ends = (_profit_at(CES, a) + _profit_at(CES, b)) / 2
            by_bundle += _profit_at(CES, (a + b) / 2) < ends - 1e-8
            by_price += CES.truth(5 * (a + b)) < (CES.truth(10 * a) + CES.truth(10 * b)) / 2 - 1e-8
    of = f"of {10 * seeds} random chords lie above the CES profit"
    table.add("Profit is not concave in the price", f"{by_price} {of}", fact(by_price > 0))
    table.add("Profit is concave in the bundle", f"{by_bundle} {of}", fact(by_bundle == 0))


def valuations(table: Table, quick: bool) -> None:
    """A Hölder exponent is at most the power at which v rises from an axis."""
    exponents = np.array([0.3, 0.4])
    for claim, printed, value in (
        ("Cobb-Douglas has Hölder exponent Σα = 0.7 at α = (0.3, 0.4)", 0.7, lambda t: t ** exponents[1]),
        ("CES has Hölder exponent ρβ = 0.9 at ρ = 0.5, β = 1.8", 0.9, lambda t: (1 + t**0.5) ** 1.8),
    ):
        power = math.log((value(1e-6) - value(0)) / (value(1e-8) - value(0))) / math.log(100)
        table.add(claim, f"{power:.2f} from (1, 0) to (1, t)", fact(round(power, 2) >= printed))
    x = np.array([1, 1e-6])
    slopes = exponents / x
    hessian = np.prod(x**exponents) * (np.outer(slopes, slopes) - np.diag(slopes / x))
    least = -float(np.linalg.eigvalsh(hessian)[-1])
    claim = "That Cobb-Douglas is 0.09-strongly concave on the unit box"
    table.add(claim, f"{least:.1g} at (1, 1e-6)", fact(least >= 0.09))


class _PrintedCut(Goal):
    def gradient(self, seen: Observation) -> Vector:
        return -super().gradient(seen)


def cut_direction(table: Table, quick: bool) -> None:
    rounds, target = 300 if quick else 1000, SLOPED_FLOW
    for name, goal in (("−(f̂ − f), as printed", _PrintedCut), ("f̂ − f, as built", Goal)):
        steps = ellipsoid_method(PriceSet.of(SLOPED.game, 6.0), rounds).run(
            goal(Span(SLOPED.game), target, 0.01)
        )
        error = SLOPED.error(finish(steps, SLOPED.model.best_response).price, target)
        table.add(
            f"LearnTE reaches ε = 0.01 in {rounds:,} rounds, cutting with {name}",
            f"off by {error:.1g}",
            fact(error <= 0.01),
        )


def two_way_street() -> tuple[Game, dict[str, object]]:
    """From s to t by way of a or b, with a street between them in each direction: the last two links."""
    links = [{"from": a, "to": b} for a, b in ("sa", "sb", "at", "bt", "ab", "ba")]
    trips = [{"from": "s", "to": "t", "volume": 1}]
    curves = [link | {"polynomial": [0.1, 0.5]} for link in links]
    game = load_game({"kind": "tolling", "network": {"links": links, "trips": trips}})
    return game, {"model": "routing", "links": curves, "trips": trips}


def cycle(table: Table, quick: bool) -> None:
    game, follower = two_way_street()
    for name, street in (("one way", [0.2, 0.0]), ("both ways", [0.3, 0.1])):
        target = np.array([0.6, 0.4, 0.4, 0.6, *street])
        found = play(game, load_model(follower).best_response, method="learn-te", target=target, epsilon=1e-3)
        claim = f"Tolls induce a feasible flow that uses a street {name}"
        error = math.dist(load_model(follower).best_response(found.price), target)
        table.add(claim, f"{found.status}, off by {error:.1g}", fact(error <= 1e-3))
