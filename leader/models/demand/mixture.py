"""A prior that is one of several normals, for a few unknowns of a regression.

The regression is solved once, under a wide normal prior for those unknowns. Dividing that prior out leaves
their likelihood, which gives each hypothesis its evidence and its posterior. All other unknowns follow
through their correlation with these.
"""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector


@dataclass(frozen=True, eq=False)
class Mixture:
    """Under hypothesis h the unknowns are roots[h] @ z, for a standard normal z."""

    roots: Matrix
    chances: Vector

    def weighed(self, mean: Vector, root: Matrix, wide: Vector) -> "Weighed":
        """Under the prior variances `wide`, the unknowns were mean + root @ ζ, for a standard normal ζ."""
        precision, transposed = np.linalg.inv(root @ root.T), np.swapaxes(self.roots, 1, 2)
        lower = np.linalg.cholesky(
            transposed @ (precision - np.diag(1 / wide)) @ self.roots + np.eye(len(mean))
        )
        spread = self.roots @ np.swapaxes(np.linalg.inv(lower), 1, 2)
        told = precision @ mean @ spread
        evidence = (told**2).sum(axis=1) / 2 - np.log(np.einsum("hii->hi", lower)).sum(axis=1)
        chances = self.chances * np.exp(evidence - evidence.max())
        means = np.einsum("hij,hj->hi", spread, told)
        return Weighed(chances / chances.sum(), means - mean, spread, root, root.T @ precision)


@dataclass(frozen=True, eq=False)
class Weighed:
    """The hypotheses after the evidence."""

    chances: Vector
    _changes: Matrix  # of the unknowns' mean, under each
    _spreads: Matrix  # a root of their covariance, under each
    _root: Matrix
    _inverse: Matrix  # the least change of ζ for a change of the unknowns

    @property
    def shift(self) -> Vector:
        """The mean of ζ."""
        return np.asarray(self._inverse @ (self.chances @ self._changes))

    def redrawn(self, normal: Matrix, rng: np.random.Generator) -> Matrix:
        """Standard normal columns, in opposite pairs, as draws of ζ about its mean."""
        pairs = normal.shape[1] // 2
        taken = np.searchsorted(np.cumsum(self.chances), (rng.permutation(pairs) + 0.5) / pairs)
        within = np.einsum("dij,dj->di", self._spreads[taken], rng.standard_normal((pairs, len(self._root))))
        between = self._changes[taken] - self._changes[taken].mean(axis=0)
        drawn = np.concatenate([between + within, between - within]).T
        return np.asarray(normal + self._inverse @ (drawn - self._root @ normal))
