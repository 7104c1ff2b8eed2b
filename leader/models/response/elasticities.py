"""Each good's own elasticity and one effect of a common price index, by weighted least squares.

    response of good i = elasticity_i · move of price i − common · move of the index

That is exact for CES and logit buyers, and a fair start for others.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import TINY, Mask, Matrix, Vector

from ...data.observation import Observation
from ..axis import Axis
from .jacobian import Link

USUAL_ELASTICITY = 2.0  # before any evidence: that of a price which is twice the cost
_LEAST_ELASTICITY = 1e-3  # keeps a follower who moves the wrong way from turning the model over
_LEAST_SHARE = 0.03  # of the usual elasticity
_COMMON = (-50.0, 0.98)  # from strong complements to just short of 1, where J would be singular
_PASSES = 3  # the index depends on the elasticities, and settles in this many
_FIRST_PRIOR = 1e-2  # the usual elasticity's weight in the first pass, beside an average good's evidence
_PRIOR = 0.3  # its weight later, for a good whose answers the model misses entirely
_LEAST_PRIOR = 1e-6  # and for a good whose price never moved
_RIDGE = 1e-3  # draws the common effect to 0 where own effects explain the answers as well
_LARGEST_RESPONSE = 1e6  # times the present action: larger ones would overflow when squared
_LEAST_MOVE = 1e-12  # in levels; the last digits of a price


@dataclass(frozen=True, eq=False)
class Change:
    """Two rounds, and the goods whose response between them is to be fitted."""

    before: Observation
    after: Observation
    responsive: Mask


@dataclass(frozen=True, eq=False)
class Elasticities:
    link: Link
    slopes: Vector | float = USUAL_ELASTICITY  # of each good in its own price, on the link's scales
    common: float = 0.0  # above 0 for substitutes
    misfit: float = np.inf


def fit_elasticities(
    link: Link, axis: Axis, sign: int, changes: Sequence[Change], at: Observation
) -> Elasticities:
    """In the units of `at`. A good leans on the others as far as the model misses its own answers."""
    data = _Data(link, axis, sign, changes, at)
    moved, response, weight, importance = data.moved, data.response, data.weight, np.sqrt(data.turnover)
    squares, products = (weight * moved**2).sum(axis=0), (weight * moved * response).sum(axis=0)
    usual = abs(float(products @ data.turnover)) / (float(squares @ data.turnover) + TINY) or USUAL_ELASTICITY
    elasticity = np.full(len(squares), usual)
    prior = np.full(len(squares), _FIRST_PRIOR * float(squares.mean()) + TINY)
    for _ in range(_PASSES):
        index = data.index(elasticity)
        mixed = (weight * moved * index).sum(axis=0)
        # For a given common effect, each elasticity is alone + common·tied.
        alone, tied = (products + prior * usual) / (squares + prior), mixed / (squares + prior)
        unexplained = ((weight * response * index).sum(axis=0) - mixed * alone) @ importance
        evidence = ((weight * index**2).sum(axis=0) * (1 + _RIDGE) - mixed * tied) @ importance
        common = float(np.clip(-unexplained / (evidence + TINY), *_COMMON))
        elasticity = alone + common * tied
        if squares.any():
            usual = max(float(np.median(elasticity[squares > 0])), _LEAST_ELASTICITY)
        elasticity = np.maximum(elasticity, _LEAST_SHARE * usual)
        residual = response - elasticity * moved + common * index
        misfit = np.minimum(
            (weight * residual**2).sum(axis=0) / ((weight * response**2).sum(axis=0) + TINY), 1
        )
        prior = _PRIOR * (misfit * squares + _LEAST_PRIOR * float(squares.mean())) + TINY
    rows, columns = link.units(axis, at.price, data.size)
    slopes = elasticity * data.size / data.scale / (rows * columns)
    return Elasticities(link, slopes, common, float(misfit @ importance))


class _Data:
    """The changes on the link's scales, relative to one round. Each matrix has a row for each change."""

    def __init__(self, link: Link, axis: Axis, sign: int, changes: Sequence[Change], at: Observation) -> None:
        p0, p1 = np.array([(c.before.price, c.after.price) for c in changes]).swapaxes(0, 1)
        x0, x1 = np.array([(c.before.action, c.after.action) for c in changes]).swapaxes(0, 1)
        used = np.array([change.responsive for change in changes])
        self.scale = scale = axis.scale(at.price)
        self.size = np.where(at.action != 0, np.abs(at.action), np.abs(x1).max(axis=0)) + TINY
        self.turnover = self.size * scale / float(self.size @ scale)
        if link.log_action:
            used = used & (x0 > 0) & (x1 > 0)
            response = np.log(np.where(used, x1, 1)) - np.log(np.where(used, x0, 1))
        else:
            most = _LARGEST_RESPONSE * self.size
            response = np.clip(x1 - x0, -most, most) / self.size
        self.response = -sign * response * used
        self.moved = (axis.level(p1) - axis.level(p0) if link.log_price else (p1 - p0) / scale) * used

        # A narrow probe counts as much as a long step.
        length = np.sqrt((self.moved**2).sum(axis=1) / np.maximum(used.sum(axis=1), 1)) + _LEAST_MOVE
        self.weight = used / length[:, None] ** 2

        self._link, self._used, self._rise = link, used, p1 - p0
        self._action = np.abs(x0 + x1) / 2 * used
        self._payment = self._action * (axis.scale((p0 + p1) / 2) if link.log_price else scale)

    def index(self, elasticity: Vector) -> Matrix:
        """The move of the price index, as each good feels it. Its weights keep J symmetric."""
        if self._link.log_action:
            index = (self._action * self._rise).sum(axis=1) / (self._payment @ (1 / elasticity) + TINY)
            return np.asarray(index[:, None] * self._used)
        own = elasticity * self.size / self.scale * self._used
        index = (own * self._rise).sum(axis=1) / (own.sum(axis=1) + TINY)
        return np.asarray(index[:, None] * own / self.size)
