"""How far products lend each other evidence on their own slopes, and whose past can't be believed."""

from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Mask, Vector

from . import columns
from .layout import Partition
from .regression import Posterior
from .terms import TAILS, Terms

_FLAT, _NONE = 0.3, 0.1  # shares of the usual slope, below which one in history is odd, or no response at all
_ODD = 4.0  # times the usual standard deviation of a product's slope


@dataclass(frozen=True, eq=False)
class Pooling:
    """Each vector has an entry for every product."""

    sign: int
    usual: Vector  # the slope that the others of its category suggest
    tails: Vector  # Student's widening of the prior about that
    flat: Mask  # its past sales hardly fell with price
    distrusted: Mask  # and may not have at all, so they say nothing of its response

    @classmethod
    def first(cls, sign: int, products: int) -> "Pooling":
        none = np.zeros(products, dtype=bool)
        return cls(sign, np.full(products, columns.USUAL_ELASTICITY[sign]), np.ones(products), none, none)

    @property
    def odd(self) -> Vector:
        """The multiple of the usual standard deviation by which each slope may differ from the others."""
        return np.asarray(np.maximum(self.tails, _ODD * (self.flat & ~self.distrusted)))

    def revised(
        self, value: Vector, determined: Vector, variance: Vector, categories: Partition
    ) -> "Pooling":
        """From each slope's deviation, the share of it that the data tell, and its prior variance."""
        found = replace(
            self, tails=np.sqrt((TAILS + (value * self.odd) ** 2 / variance) / (TAILS + determined))
        )
        if len(categories) == 1:
            return found
        textbook, weight = columns.USUAL_ELASTICITY[self.sign], found.odd**-2
        told, known = weight * (value + determined * (self.usual - textbook)), weight * determined
        others = (categories.totals(told) - told) / (categories.totals(known) - known + 1)
        return replace(found, usual=textbook + others)

    def judged(self, terms: Terms, posterior: Posterior) -> "Pooling":
        """With the products that history newly shows to be flat or distrusted; itself if there are none."""
        at = [terms.at[name].start for name in ("own", columns.bias("own"))]
        slope = posterior.coefficients.mapped(np.eye(terms.mean.shape[1])[None, at].sum(axis=1))
        error = np.linalg.norm(np.dstack([slope.own_root, slope.shared_root]), axis=2)[:, 0]
        fall, usual = -self.sign * slope.mean[:, 0], abs(columns.USUAL_ELASTICITY[self.sign])
        measured = posterior.own.determined[:, at].sum(axis=1) > 1 / 2
        flat = self.flat | measured & (fall < _FLAT * usual)
        # The others are judged once the flat ones have stopped dragging them.
        judged = measured | (flat == self.flat).all()
        distrusted = self.distrusted | judged & (fall - 2 * error * flat < _NONE * usual)
        same = (flat == self.flat).all() and (distrusted == self.distrusted).all()
        return self if same else replace(self, flat=flat, distrusted=distrusted)
