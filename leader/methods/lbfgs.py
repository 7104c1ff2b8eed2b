"""The limited-memory BFGS product, after Nocedal and Wright's Numerical Optimization, Algorithm 7.4.

SciPy's starts from the identity only, and loading its package takes longer than a small run does.
"""

from collections.abc import Callable, Iterable

from watchlearn.arrays import Vector

Operator = Callable[[Vector], Vector]


def lbfgs(initial: Operator, pairs: Iterable[tuple[Vector, Vector]]) -> Operator:
    """The product with the inverse Hessian that `pairs` make of the `initial` one.

    A pair is a step and the change of gradient along it, with a positive product. The oldest comes first.
    """
    kept = [(step, change, float(step @ change)) for step, change in pairs]

    def product(gradient: Vector) -> Vector:
        rest, weights = gradient.copy(), []
        for step, change, curvature in reversed(kept):
            weights.append(float(step @ rest) / curvature)
            rest -= weights[-1] * change
        result = initial(rest)
        for (step, change, curvature), weight in zip(kept, reversed(weights), strict=True):
            result = result + (weight - float(change @ result) / curvature) * step
        return result

    return product
