"""How sales scatter about their mean, and what each entry therefore says about the mean's logarithm.

An entry's variance, relative to its squared mean, has two parts. Counts vary by chance as Poisson's do, which
matters for a good that sells a few units. The rest is each product's dispersion. That scales with the mean
and has heavy tails, except for answers that can be zero or negative without being counts, whose noise is
additive.
"""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector

from .layout import Partition
from .panel import Panel

USUAL_DISPERSION = 0.1**2  # before any evidence; weekly sales scatter by 5% to 50%
_LEAST_DISPERSION = 1e-7  # keeps the normal equations well conditioned where answers are nearly exact
_USUAL_WEIGHT = 0.3  # in entries: little, so that quiet simulators soon overrule it
_POOLED_WEIGHT = 6.0  # in entries: how far the other products' dispersion counts for each one
_HEAVY_TAILS, _LIGHT_TAILS = 4.0, 40.0  # Student's degrees of freedom, for dispersion and for chance alone
_OFFSET = 10.0  # log(sales + c) takes c = this · mean · additive variance, so that it stays above zero
_LEAST_RATIO = 1e-3  # of sales to their mean, offset included, below which they are simply very low


@dataclass(frozen=True, eq=False)
class Scatter:
    """The entries of a panel about a fitted mean."""

    shown: Matrix  # the mean of the entries that are fitted
    residual: Matrix  # about log(sales / mean), and on average zero where the mean is right
    chance: Matrix  # the relative variance that no dispersion explains
    exposure: Matrix  # the relative variance for each unit of dispersion
    variance: Matrix
    freedom: Matrix  # of Student's t

    @classmethod
    def of(cls, panel: Panel, mean: Matrix, usual: Vector, dispersion: Vector, misfit: Matrix) -> "Scatter":
        """`usual` is each good's usual sales, and `misfit` the variance of what the curve leaves out."""
        count = np.where(panel.count > 0, panel.count, 1)
        # A price is often unknown just because nothing sold. The other entries are then counts that lack
        # some of their zeros, whose mean is higher, and responds less.
        shown, response = mean, np.ones(1)
        if panel.zeros_lost.any():
            shown = mean / (1 - panel.zeros_lost * np.exp(-mean))
            response = 1 + mean - shown
        poisson = panel.counted * response / (shown * count)
        exposure = np.where(panel.lumpy, (usual / mean) ** 2, 1.0) / count
        noise = poisson + dispersion * exposure * response**2
        additive = np.where(panel.lumpy, noise, poisson)
        # Between the logarithm, which suits noise that multiplies, and the ratio, which is unbiased.
        offset = 1 + _OFFSET * additive
        ratio = np.maximum(1 + (panel.sales / shown - 1) / offset, _LEAST_RATIO)
        residual = offset * np.log(ratio) + noise / (2 * offset)
        multiplied = np.maximum((1 - additive / noise) ** 2, _HEAVY_TAILS / _LIGHT_TAILS)
        chance, variance = poisson / response**2 + misfit, noise / response**2 + misfit
        return cls(shown, residual / response, chance, exposure, variance, _HEAVY_TAILS / multiplied)

    def trust(self, panel: Panel, error: Matrix) -> Matrix:
        """Student's weights, which are small for entries far from the fit. Selling out explains a low one."""
        error = np.where(panel.sold_out, np.maximum(error, 0), error)
        return (self.freedom + 1) / (self.freedom + error**2 / self.variance) * (panel.count > 0)

    def working(self, panel: Panel, shock: Matrix) -> tuple[Matrix, Matrix]:
        """The residual and its precision for one Newton step, given the part of it that shocks explain."""
        # The second factor is the information in Student's t, over that of a normal of the same scale.
        precision = self.trust(panel, self.residual - shock) * (self.freedom + 1) / (self.freedom + 3)
        precision /= self.variance
        if not panel.sold_out.any():
            return self.residual, precision
        from scipy.special import erfcx

        # Tobit: the likelihood of a sold-out entry is the chance of demand at least that large.
        residual, short = self.residual.copy(), panel.sold_out
        spread = precision[short] ** -0.5
        least = np.maximum((residual - shock)[short] / spread, np.log(_LEAST_RATIO))
        hazard = np.sqrt(2 / np.pi) / erfcx(least / np.sqrt(2))
        residual[short] = shock[short] + spread / (hazard - least)
        precision[short] *= hazard * (hazard - least)
        return residual, precision

    def dispersion(self, panel: Panel, products: Partition, error: Matrix, fitted: Vector) -> Vector:
        """Each product's, by Fisher scoring. `fitted` is the number of unknowns that its entries paid for."""
        shown = (panel.count > 0) & ~panel.sold_out
        entries = products.sums(shown.sum(axis=0).astype(float))
        freedom = np.maximum(entries - fitted, 0)
        inflation = (entries / np.maximum(freedom, _USUAL_WEIGHT))[products.group]
        excess = self.trust(panel, error) * error**2 * inflation - self.chance
        weight = shown * self.exposure / self.variance**2
        information = products.sums((weight * self.exposure).sum(axis=0))
        own = products.sums((weight * excess).sum(axis=0)) / np.where(information > 0, information, 1)
        own = np.maximum(own, _LEAST_DISPERSION)
        # Products differ by factors, so they are pooled on the scale of standard deviations.
        pooled = (freedom @ np.sqrt(own) + _USUAL_WEIGHT * USUAL_DISPERSION**0.5) / (
            freedom.sum() + _USUAL_WEIGHT
        )
        return np.asarray((freedom * own + _POOLED_WEIGHT * pooled**2) / (freedom + _POOLED_WEIGHT))


def first_dispersion(panel: Panel, products: Partition, mean: Matrix, usual: Vector) -> Vector:
    """Before any fit. Additive noise may dwarf the mean, so there it is all the scatter about that.

    A first step that took such noise for signal would widen every prior that follows the evidence.
    """
    squares = (panel.count * (panel.sales - mean) ** 2).sum(axis=0) / np.maximum(
        (panel.count > 0).sum(axis=0), 1
    )
    return np.maximum(products.means(squares / usual**2 * panel.lumpy), USUAL_DISPERSION)
