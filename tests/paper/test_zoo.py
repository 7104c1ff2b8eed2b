"""ZOO alone, on convex functions whose values an adversary moves by ε/d."""

import math

import numpy as np
import pytest

from scripts.claims.steps import finish
from watchlearn.leader.methods.base import post
from watchlearn.leader.methods.paper import chord
from watchlearn.leader.methods.paper.body import Body
from watchlearn.leader.methods.paper.lockstep import together
from watchlearn.leader.methods.paper.zoo import most_calls, temperatures, zoo

EPSILON = 0.02

# Each has its least value, 0, at u = 0.
FUNCTIONS = {
    "bowl": lambda u: u @ u,
    "kinks": lambda u: np.abs(u).sum(),
    "valley": lambda u: abs(u.sum()) + 0.1 * math.hypot(*u),
}
# In units of ε/d, from the true value and the point.
ERRORS = {
    "hides the minimum": lambda value, x: 1.0 if value < EPSILON else -1.0,
    "ripples": lambda value, x: math.copysign(1.0, math.sin(300 * x.sum())),
    "terraces": lambda value, x: 1 - (value * len(x) / EPSILON) % 2,
}


def allowed(size):
    """An error of ε/d either way hides differences of 2ε/d from any optimiser, which tells up to d = 2."""
    return EPSILON * max(1.0, 2.2 / size)


def cube(size):
    return Body(np.zeros(size), np.eye(size), lambda x: np.abs(x).max() <= 1)


def at_once(value):
    return value
    yield


def minimise(function, body, error, seed, spread=2.0):
    calls = []

    def oracle(point, _):
        assert body.contains(point)
        calls.append(point)
        value = function(x := body.action(point))
        return at_once(value + EPSILON / body.size * error(value, x))

    annealed = finish(zoo(oracle, body, EPSILON, spread, np.random.default_rng(seed)), None)
    assert len(calls) <= most_calls(body.size, spread, EPSILON)
    return function(body.action(annealed.best))


@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize(("name", "size"), [("bowl", 1), ("kinks", 2), ("valley", 3), ("bowl", 4)])
def test_ends_within_epsilon_in_expectation(name, size, error):
    def left(seed):
        best = np.random.default_rng([seed, size]).uniform(-0.7, 0.7, size)
        return minimise(lambda x: FUNCTIONS[name](x - best), cube(size), ERRORS[error], seed)

    assert np.mean([left(seed) for seed in range(4 // size)]) <= allowed(size)


def test_finds_a_corner_of_a_thin_body_known_only_by_membership():
    sliver = Body(np.zeros(2), np.eye(2), lambda x: abs(x[0] + x[1]) <= 1 and abs(x[0] - x[1]) <= 0.01)
    body = sliver.rounded(np.random.default_rng(0))
    reaches = [body.reach(np.zeros(2), np.array([math.cos(a), math.sin(a)])) for a in range(12)]
    assert max(reaches) / min(reaches) < 4
    assert minimise(lambda x: 1 + x[0] + 50 * (x[0] - x[1]) + 0.005, body, ERRORS["ripples"], 0) <= allowed(2)


@pytest.mark.parametrize("size", [1, 2, 9])
def test_cools_to_epsilon_over_n_no_faster_than_the_source(size):
    schedule = np.array([5.0, *temperatures(size, 5.0, 0.01)])
    assert schedule[-1] == pytest.approx(0.01 / size)
    assert (schedule[1:] / schedule[:-1] >= 1 - 1 / math.sqrt(size) - 1e-12).all()


def test_a_chord_is_sampled_from_its_density():
    rng = np.random.default_rng(0)

    def energy(t):
        return at_once((t - 2) ** 2 / (2 * 0.1**2))

    draws = np.array([finish(chord.draw(energy, (-5, 9), 200.0, 0.0, rng), None)[0] for _ in range(300)])
    moved = draws[draws != 0]
    assert len(moved) > 285
    assert moved.mean() == pytest.approx(2, abs=0.02)
    assert moved.std() == pytest.approx(0.1, rel=0.15)


def test_hit_and_run_is_uniform():
    triangle = Body(np.full(2, 0.1), np.eye(2), lambda x: x.min() >= 0 and x.sum() <= 1)
    rng, points = np.random.default_rng(0), [np.zeros(2)]
    for _ in range(1500):
        points.append(triangle.wander(points[-1], 1, rng))
    assert triangle.action(np.mean(points, axis=0)) == pytest.approx([1 / 3, 1 / 3], abs=0.04)
    assert np.var(points, axis=0) == pytest.approx([1 / 18, 1 / 18], rel=0.25)


def test_strands_in_lockstep_each_get_their_own_answers():
    def strand(i):
        total = 0.0
        for _ in range(i % 4):
            total += (yield from post(np.array([float(i)]))).action[0]
        return total

    assert finish(together(map(strand, range(100))), lambda p: 2 * p) == [2 * i * (i % 4) for i in range(100)]
