"""A regression on the totals alone, for traffic that no fitted network explains.

It is a Gaussian process over the tolls, with a Matérn 3/2 kernel, since totals have kinks. Its length and
its noise are those under which the totals are most likely.
"""

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.roads.network import Network

from .counts import TINY

_LENGTHS = np.geomspace(0.1, 2.0, 7)  # of the points' spread: from ripples to a bowl
_NOISE_SHARES = np.geomspace(1e-7, 0.3, 12)  # the noise's variance, over the signal's
_LEVEL_VARIANCE = 4.0  # of the constant, over the signal's: wide, so that the points set it
_ROOT_THREE = float(np.sqrt(3))  # Matérn's
_GROUNDING = 1e-10  # makes the network's Laplacian regular, and changes nothing that matters
_RANK_TOLERANCE = 1e-5  # above the error that this leaves


def felt_directions(network: Network, weights: Matrix, elastic: bool) -> Matrix:
    """F such that drivers can't tell two sets of levels apart if levels·F is the same.

    `weights` has each link's toll by level. Under fixed demand, a toll on every way into a node with an
    equal rebate on every way out moves nobody.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    if not elastic:
        nodes = sparse.eye_array(len(network.zone), format="csr")
        rises = nodes[network.head] - nodes[network.tail]
        weights = weights - rises @ splu((rises.T @ rises + _GROUNDING * nodes).tocsc()).solve(
            rises.T @ weights
        )
    _, sizes, directions = np.linalg.svd(weights, full_matrices=False)
    felt = sizes > _RANK_TOLERANCE * max(sizes[0], 1.0)
    return np.asarray(directions[felt].T * sizes[felt])


class Totals:
    def __init__(self, points: Matrix, values: Vector, repeats: Vector, noise: float) -> None:
        """`values` are means of `repeats` rounds, whose standard deviation is at least `noise`."""
        self._points, self._level = points, float(values.mean())
        distance, away = distances(points, points), values - self._level
        spread, best = float(np.sqrt((distance**2).mean())) or 1.0, np.inf
        root = np.sqrt(repeats)
        for length in spread * _LENGTHS:
            sizes, axes = np.linalg.eigh(_kernel(distance / length) * np.outer(root, root))
            along = axes.T @ (away * root)
            variances = np.maximum(sizes, 0.0) + _NOISE_SHARES[:, None]
            signal = np.maximum((along**2 / variances).mean(axis=1), noise**2 / _NOISE_SHARES) + TINY
            variances *= signal[:, None]
            surprise = (np.log(variances) + along**2 / variances).sum(axis=1)
            if surprise.min() < best:
                best, pick = float(surprise.min()), surprise.argmin()
                self._length, self._signal = length, signal[pick]
                self._whiten = root[:, None] * axes / np.sqrt(variances[pick])
                self.noise = float(np.sqrt(signal[pick] * _NOISE_SHARES[pick]))
        self._whitened = away @ self._whiten

    def predict(self, points: Matrix) -> Vector:
        return np.asarray(self._level + self._explained(points) @ self._whitened)

    def improvement(self, points: Matrix, over: float) -> tuple[Vector, Vector]:
        """By how much each point is expected to fall below `over`, and the share that one round can show.

        Their product is Huang and others' augmented expected improvement.
        """
        from scipy.special import ndtr

        explained = self._explained(points)
        variance = np.maximum(self._signal * (_LEVEL_VARIANCE + 1) - (explained**2).sum(axis=1), TINY)
        score = (over - self._level - explained @ self._whitened) / np.sqrt(variance)
        expected = np.sqrt(variance) * (score * ndtr(score) + np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi))
        return expected, 1 - self.noise / np.sqrt(variance + self.noise**2)

    def _explained(self, points: Matrix) -> Matrix:
        return np.asarray(
            self._signal * _kernel(distances(points, self._points) / self._length) @ self._whiten
        )


def _kernel(distance: Matrix) -> Matrix:
    return np.asarray(_LEVEL_VARIANCE + (1 + _ROOT_THREE * distance) * np.exp(-_ROOT_THREE * distance))


def distances(points: Matrix, others: Matrix) -> Matrix:
    from scipy.spatial.distance import cdist

    return np.asarray(cdist(points, others))
