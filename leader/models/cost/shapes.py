"""The shapes of cost that a learned payoff sums, as kernels of a Gaussian process, and their weighing."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack

from watchlearn.arrays import Matrix, Vector


@dataclass(frozen=True, eq=False)
class Shape:
    """The kernel ⟨f(u), f(u′)⟩^degree, with f(u) = weights·u^power, or the sum of those where `pooled`.

    u is the action, or the price, relative to the latest round.
    """

    weights: Vector
    prior: float  # the variance before any evidence
    floor: float  # the evidence may not push it lower
    power: int = 1
    degree: int = 1
    pooled: bool = False
    of_price: bool = False
    metric: Matrix | None = None  # symmetric; it multiplies f

    def features(self, u: Matrix) -> Matrix:
        terms = self.weights * u**self.power
        return terms.sum(axis=-1, keepdims=True) if self.pooled else self.mix(terms)

    def mix(self, features: Matrix) -> Matrix:
        return features if self.metric is None else features @ self.metric

    def derivatives(self, u: Vector, features: Matrix, mixed: Matrix, duals: Vector) -> tuple[Vector, Vector]:
        """Gradient and diagonal Hessian at u of Σ duals·kernel(u, each round). `mixed` is mix(features)."""
        k, n = self.power, self.degree
        inner = features @ self.features(u)
        first = self.weights * k * u ** (k - 1)
        pull = (duals * n * inner ** (n - 1)) @ mixed
        bend = pull * self.weights * k * (k - 1) * u ** max(k - 2, 0)
        if n > 1:
            bend = bend + first**2 * ((duals * n * (n - 1) * inner ** (n - 2)) @ mixed**2)
        return pull * first, bend


def cost_shapes(part: Vector, unit: Vector, metric: Matrix, of_price: bool) -> list[Shape]:
    """`part` is each good's share of the turnover, and `unit` its usual action.

    `metric` stresses the directions in which the cost is known to bend, as BFGS's update does.
    """
    volume, squares, root, size = unit / unit.sum(), unit**2 / (unit**2).sum(), np.sqrt(part), len(part)
    shapes = [
        Shape(part, 0.1, 1e-3, pooled=True),
        Shape(part, 0.05, 1e-3),
        Shape(volume, 1e-2, 1e-6, pooled=True),
        Shape(part, 1e-2, 1e-7, power=2, pooled=True),
        Shape(squares, 1e-2, 1e-7, power=2, pooled=True),
        Shape(part, 1e-3, 1e-7, power=2),
        Shape(squares, 1e-3, 1e-7, power=2),
        Shape(volume, 1e-2, 1e-7, degree=2, pooled=True),
        Shape(part, 1e-3, 1e-7, degree=2, pooled=True),
        Shape(root, 1e-3 / size, 1e-7 / size, degree=2),
        Shape(part, 1e-5, 1e-9, power=3),
        Shape(volume, 1e-4, 1e-9, degree=3, pooled=True),
        Shape(root, 1e-6 / size, 1e-10 / size, degree=4),
        Shape(root, 1e-3, 1e-7, degree=2, metric=metric),
        Shape(root, 1e-5, 1e-9, degree=3, metric=metric),
        Shape(root, 1e-6, 1e-10, degree=4, metric=metric),
    ]
    if of_price:
        weights = np.where(part * size < 0.011, 1 / size, part)  # a price can matter though nothing sells
        shapes += [
            Shape(weights, 1e-2, 1e-8, of_price=True),
            Shape(weights, 1e-2, 1e-8, power=2, pooled=True, of_price=True),
            Shape(weights, 1e-3, 1e-8, power=2, of_price=True),
        ]
    return shapes


def solve_duals(kernels: list[Matrix], variances: Vector, costs: Vector) -> Vector:
    return np.asarray(cho_solve(_factor(kernels, variances), costs, check_finite=False))


def reweigh(
    kernels: list[Matrix], variances: Vector, costs: Vector, priors: Vector, floors: Vector
) -> Vector:
    """One of MacKay's updates: a variance grows where its shape explains more than it spends."""
    factor = _factor(kernels, variances)
    duals = cho_solve(factor, costs, check_finite=False)
    half = np.tril(lapack.dpotri(factor[0], lower=True)[0])
    half[np.diag_indices_from(half)] /= 2
    explained = np.array([max(float(duals @ kernel @ duals), 0.0) for kernel in kernels]) * variances
    spent = np.array([max(2 * float(np.vdot(half, kernel)), 0.0) for kernel in kernels]) * variances
    # A faint pull towards the prior decides for shapes on which the rounds are silent.
    proposed = (explained * variances + 0.01 * priors) / (spent + 0.01)
    proposed[-1] = variances[-1] * (explained[-1] + 1e-3) / (spent[-1] + 1e-3)
    return np.asarray(
        np.maximum(np.clip(proposed, variances / 30, variances * 100), np.maximum(floors, 1e-18))
    )


def _factor(kernels: list[Matrix], variances: Vector) -> tuple[Matrix, bool]:
    total = np.zeros_like(kernels[0])
    for variance, kernel in zip(variances, kernels, strict=True):
        total += variance * kernel
    diagonal, jitter = np.diag(total).copy(), 1e-14
    while True:
        np.fill_diagonal(total, diagonal * (1 + jitter))
        try:
            factor: tuple[Matrix, bool] = cho_factor(total, lower=True, check_finite=False)
            return factor
        except np.linalg.LinAlgError:
            jitter *= 100
