"""What the fitted model misses, as a Gaussian process over the levels. Without a model it is all there is."""

from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from watchlearn.arrays import Matrix, Vector

_LENGTHS = np.geomspace(0.25, 4.0, 5)  # of the points' spread
_AMPLITUDES = np.geomspace(0.02, 20.0, 13)  # of the misses' standard deviation
_NOISE_FACTORS = np.array([0.3, 0.6, 1.0, 1.6])  # a few repeats tell the noise only roughly
_RIPPLES = np.array([1e-4, 0.03, 0.15])  # the standard deviation of what is not smooth, over the amplitude
_LEVEL = 10.0  # the constant's variance over the squared amplitude: wide, so that the points set it
_ROOT_FIVE = float(np.sqrt(5))  # of Matérn's kernel


class Correction:
    """`misses` has a column for the payoff, which sets the kernel, and may have more."""

    def __init__(self, points: Matrix, misses: Matrix, noise: Vector, least: float) -> None:
        """`noise` is each point's standard error. The amplitude is at least `least`."""
        self._points, self._level = points, misses.mean(axis=0)
        away, distance = misses - self._level, cdist(points, points)
        spread = float(np.sqrt((distance**2).mean())) or 1.0
        amplitudes = np.maximum(_AMPLITUDES * away[:, 0].std(), least)
        factors = _NOISE_FACTORS if noise.any() else [1.0]
        cases = np.array(list(product(spread * _LENGTHS, amplitudes, factors, _RIPPLES)))
        length, amplitude, factor, ripple = cases.T[:, :, None, None]
        rough = np.eye(len(points)) * ((factor * noise) ** 2 + (ripple * amplitude) ** 2)
        covariance = amplitude**2 * (_LEVEL + _kernel(distance / length)[0]) + rough
        weights = np.linalg.solve(covariance, np.broadcast_to(away[:, :1], (len(cases), len(away), 1)))[
            ..., 0
        ]
        surprise = weights @ away[:, 0] + np.linalg.slogdet(covariance)[1] + (2 * np.log(cases[:, 2])) ** 2
        best = int(surprise.argmin())
        self._length, self._variance = cases[best, 0], cases[best, 1] ** 2
        self._inverse = np.linalg.inv(covariance[best])
        self._weights = self._inverse @ away

    def mean(self, point: Vector) -> tuple[Vector, Matrix]:
        """Of each column, and a row with the gradient of each."""
        shared, slopes = self._shared(point, self._points)
        return self._level + shared @ self._weights, self._weights.T @ slopes

    def deviation(self, point: Vector, other: Vector) -> tuple[float, Vector]:
        """The standard deviation of the payoff at `point` less that at `other`, and its gradient."""
        shared, slopes = self._shared(point, np.vstack([self._points, other]))
        apart = shared[:-1] - self._shared(other, self._points)[0]
        explained = self._inverse @ apart
        variance = 2 * (self._variance * (_LEVEL + 1) - shared[-1]) - apart @ explained
        deviation = float(np.sqrt(max(variance, 1e-12 * self._variance)))
        return deviation, -(slopes[-1] + explained @ slopes[:-1]) / deviation

    def _shared(self, point: Vector, others: Matrix) -> tuple[Vector, Matrix]:
        """The covariance with each of `others`, and its gradient."""
        apart = (point - others) / self._length
        value, slope = _kernel(np.linalg.norm(apart, axis=1))
        return self._variance * (_LEVEL + value), self._variance * slope[:, None] * apart / self._length


def _kernel(distance: Matrix) -> tuple[Matrix, Matrix]:
    """Matérn 5/2, and its slope over the distance."""
    scaled = _ROOT_FIVE * distance
    fading = np.exp(-scaled)
    return (1 + scaled + scaled**2 / 3) * fading, -5 / 3 * (1 + scaled) * fading
