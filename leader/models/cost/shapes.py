"""The shapes of cost that a learned payoff sums, as kernels of a Gaussian process."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector


@dataclass(frozen=True)
class Shape:
    """The kernel ⟨f(u), f(u′)⟩^degree, with f(u) = weights·u^power, or the sum of those where `pooled`.

    u is the action, or the price, relative to the latest round. The cost is a share of the turnover.
    """

    weights: str  # how the goods are weighed: a key of `weightings`
    prior: float  # the variance before any evidence
    floor: float  # the evidence may not push it lower, so that a shape which comes to matter can grow back
    power: int = 1
    degree: int = 1
    pooled: bool = False
    of_price: bool = False
    stressed: bool = (
        False  # f is multiplied by a metric, which stresses the directions in which the cost bends
    )
    length: float = 0.0  # where above 0, the kernel is exp(−½ |f(u) − f(u′)|² / length²) instead


# The priors fall with the order, since a cost is mostly linear. The evidence soon overrules them.
COST_SHAPES = (
    Shape("turnover", 0.1, 1e-3, pooled=True),  # one cost for each unit of money
    Shape("turnover", 0.05, 1e-3),  # each good's own unit cost
    Shape("volume", 1e-2, 1e-6, pooled=True),  # one cost for each unit sold
    Shape("turnover", 1e-2, 1e-7, power=2, pooled=True),  # marginal costs that all rise alike
    Shape("squares", 1e-2, 1e-7, power=2, pooled=True),
    Shape("turnover", 1e-3, 1e-7, power=2),  # or each in its own way
    Shape("squares", 1e-3, 1e-7, power=2),
    Shape("volume", 1e-2, 1e-7, degree=2, pooled=True),  # one resource that all goods share
    Shape("turnover", 1e-3, 1e-7, degree=2, pooled=True),
    Shape("pairs", 1e-3, 1e-7, degree=2),  # any effect of one good on another
    Shape("turnover", 1e-5, 1e-9, power=3),  # what a quadratic misses
    Shape("volume", 1e-4, 1e-9, degree=3, pooled=True),
    Shape("quadruples", 1e-6, 1e-10, degree=4),
    Shape("root", 1e-3, 1e-7, degree=2, stressed=True),  # a few shared resources
    Shape("root", 1e-5, 1e-9, degree=3, stressed=True),
    Shape("root", 1e-6, 1e-10, degree=4, stressed=True),
    Shape("root", 1e-7, 1e-12, stressed=True, length=0.15),  # sharp bends, as at a peak load
    Shape("root", 1e-9, 1e-14, stressed=True, length=0.04),
)
PRICE_SHAPES = (  # in a general game, the price itself may matter
    Shape("price", 1e-2, 1e-8, of_price=True),
    Shape("price", 1e-2, 1e-8, power=2, pooled=True, of_price=True),
    Shape("price", 1e-3, 1e-8, power=2, of_price=True),
)
LEAST_TURNOVER = 1e-2  # of the mean: what a good that sells next to nothing is taken to have
_UNSOLD = 1.1 * LEAST_TURNOVER  # a good with less is at that floor
_PAIRS, _QUADRUPLES = -1 / 4, -1 / 8  # powers of the number of goods, which divide the kernel by that number


def weightings(share: Vector, unit: Vector) -> dict[str, Vector]:
    """From each good's `share` of the turnover and its usual action."""
    root, size = np.sqrt(share), len(share)
    return {
        "turnover": share,
        "volume": unit / unit.sum(),
        "squares": unit**2 / (unit**2).sum(),
        "root": root,
        "pairs": root * size**_PAIRS,
        "quadruples": root * size**_QUADRUPLES,
        "price": np.where(share * size < _UNSOLD, 1 / size, share),  # a price can matter though nothing sells
    }


class Kernel:
    """A shape on the rounds of one fit, whose `inputs` are their values of u."""

    def __init__(self, shape: Shape, weights: Vector, metric: Matrix, inputs: Matrix) -> None:
        self.shape, self._weights, self._metric = shape, weights, metric
        self._features = self._feature(inputs)
        self._mixed = self._mix(self._features)

    def gram(self) -> Matrix:
        return np.asarray((self._features @ self._features.T) ** self.shape.degree)

    def value(self, u: Vector, duals: Vector) -> float:
        """Σ duals·kernel(u, each round)."""
        return float(duals @ (self._features @ self._feature(u)) ** self.shape.degree)

    def derivatives(self, u: Vector, duals: Vector) -> tuple[Vector, Vector]:
        """The gradient of `value`, and the diagonal of its Hessian."""
        k, n = self.shape.power, self.shape.degree
        inner, first = self._features @ self._feature(u), self._weights * k * u ** (k - 1)
        pull = (duals * n * inner ** (n - 1)) @ self._mixed
        curvature = pull * self._weights * k * (k - 1) * u ** max(k - 2, 0)
        if n > 1:
            curvature = curvature + first**2 * ((duals * n * (n - 1) * inner ** (n - 2)) @ self._mixed**2)
        return pull * first, curvature

    def cross_curvature(self, duals: Vector) -> Matrix | float:
        """The Hessian of `value` at u = 0, as far as it links different goods."""
        if self.shape.degree != 2:
            return 0.0
        rows = self._mixed * self._weights
        return np.asarray(2 * (rows.T * duals) @ rows)

    def _feature(self, u: Matrix) -> Matrix:
        terms = self._weights * u**self.shape.power
        return terms.sum(axis=-1, keepdims=True) if self.shape.pooled else self._mix(terms)

    def _mix(self, features: Matrix) -> Matrix:
        return features @ self._metric if self.shape.stressed else features


class RadialKernel(Kernel):
    """For a stressed shape of power 1 with a `length`."""

    def gram(self) -> Matrix:
        products = self._features @ self._features.T / self.shape.length**2
        halves = np.diag(products) / 2
        return np.asarray(np.exp(products - halves - halves[:, None]))

    def value(self, u: Vector, duals: Vector) -> float:
        return float(self._terms(u, duals).sum())

    def derivatives(self, u: Vector, duals: Vector) -> tuple[Vector, Vector]:
        terms, pulls = self._terms(u, duals), self._pulls(u)
        return terms @ pulls, terms @ pulls**2 - terms.sum() * (self._stretch**2).sum(axis=0)

    def cross_curvature(self, duals: Vector) -> Matrix:
        origin = np.zeros(len(self._weights))
        terms, pulls = self._terms(origin, duals), self._pulls(origin)
        return np.asarray((pulls.T * terms) @ pulls - terms.sum() * self._stretch.T @ self._stretch)

    @property
    def _stretch(self) -> Matrix:
        return self._metric * self._weights / self.shape.length

    def _terms(self, u: Vector, duals: Vector) -> Vector:
        distances = ((self._features - self._feature(u)) ** 2).sum(axis=1) / self.shape.length**2
        return np.asarray(duals * np.exp(-distances / 2))

    def _pulls(self, u: Vector) -> Matrix:
        """For each round, the gradient of its kernel's logarithm."""
        return (self._mixed - self._mix(self._feature(u))) * self._weights / self.shape.length**2


def make_kernel(shape: Shape, weights: Vector, metric: Matrix, inputs: Matrix) -> Kernel:
    return (RadialKernel if shape.length else Kernel)(shape, weights, metric, inputs)
