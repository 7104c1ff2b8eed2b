"""The terms for prices and context, with what is believed of each before any evidence."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from .curve import Curve
from .layout import Layout
from .panel import Panel
from .terms import Term

# A seller whose best margin is 40% of the price faces an elasticity of −2.5. A worker with a quadratic cost
# of effort has an elasticity of 1.
USUAL_ELASTICITY = {1: -2.5, -1: 1.0}
USUAL_DIVERSION = {1: 0.5, -1: 0.0}  # the share of the sales that a good loses which its rivals win
RIVALS_CONTEXT, HISTORY_LEVEL = "rivals' context", "history's level"
_NONE = (1e-3, 1e-3)
# Standard deviations of the mean that all products share, and of a product about it.
_CURVE = {
    "own": (1.2, 0.7),
    "other curve": (0.3, 0.15),
    "straight line": (0.15, 0.1),
    "rivals": (0.8, 0.2),
    "rivals' bend": (0.5, 0.2),
    "weight": (1e-3, 0.25),
    "pairs": (0.25, 0.7),  # times the other good's share of turnover
}
# Past prices were cut when goods were advertised or overstocked, so their slopes may be off by this much.
# Finer effects are easily faked by what else went on, such as a rival's unrecorded promotion.
_BIAS = {
    "own": (0.7, 0.3),
    "other curve": (0.5, 0.25),
    "straight line": (0.25, 0.12),
    "rivals": (1.0, 0.4),
    "rivals' bend": (3.0, 2.0),
    "pairs": (1.5, 3.0),
}
_DEEP_CUTS = 0.4  # past cuts sell more than an exponential says: about half-way to a power
_MOST_ABSENT = 0.9  # of a market


def bias(name: str) -> str:
    """The name of the term by which a term of the curve is off, where people chose the prices."""
    return f"bias in {name}"


def context(name: str) -> str:
    return f"context {name}"


def curve_terms(curve: Curve, columns: dict[str, Matrix], usual: Vector, odd: Vector) -> Iterator[Term]:
    """`usual` is the own slope that each product's category suggests; `odd` widens the prior about that."""
    means = {
        "own": usual[:, None],
        "rivals": USUAL_DIVERSION[curve.sign] * curve.steepness.mean() * curve.sign,
    }
    for name, values in columns.items():
        # The pairs' shared means are such weights already, and those the data can tell.
        shared, own = _NONE if name == "weight" and curve.paired else _CURVE[name]
        yield Term(name, values, shared, own * odd[:, None] if name == "own" else own, means.get(name, 0.0))


def bias_terms(columns: dict[str, Matrix], sign: int) -> Iterator[Term]:
    """`columns` are the curve's, as far as people chose the prices: in history, and in promotions."""
    for name, (shared, own) in _BIAS.items():
        if name in columns:
            yield Term(
                bias(name), columns[name], shared, own, _DEEP_CUTS * (name == "other curve") * (sign > 0)
            )


def level_terms(panel: Panel) -> Iterator[Term]:
    if panel.has_history and not panel.past.all():  # days against weeks, or last year against this
        yield Term(HISTORY_LEVEL, panel.past[:, None].astype(float), 1.0, 0.1)


@dataclass(frozen=True, eq=False)
class Conditions:
    """What else went on in each period, about its typical value. Tables are (period, price)."""

    layout: Layout
    absent: Mask
    typical: Matrix  # the weight of each entry in a good's typical value
    usual: dict[str, Vector]
    unit: dict[str, float]  # two standard deviations; infinite for a context that never varied
    standard: dict[str, Matrix]

    @classmethod
    def of(cls, panel: Panel, layout: Layout, typical: Mask) -> "Conditions":
        """A good that was not on sale in the `typical` periods is judged by all of them."""
        weights = panel.count * typical[:, None] + np.finfo(float).eps
        usual, unit, standard = {}, {}, {}
        for name, values in panel.context.items():
            known = ~np.isnan(values)
            values = np.where(known, values, 0)
            usual[name] = np.average(values, axis=0, weights=weights * known + np.finfo(float).tiny)
            shown = known & panel.on_sale
            centred = (values - usual[name]) * shown
            spread = 2 * float(np.sqrt((centred**2).sum() / max(shown.sum(), 1)))
            unit[name] = spread if spread > np.finfo(np.float32).eps * np.abs(values).max() else np.inf
            standard[name] = centred / unit[name]
        absent = ~panel.on_sale & (layout.markets.totals(panel.on_sale.astype(float)) > 0)
        return cls(layout, absent, weights / weights.sum(axis=0), usual, unit, standard)

    def mean(self, values: Matrix) -> Vector:
        return np.asarray((values * self.typical).sum(axis=0))

    def effect(self, effects: dict[str, Matrix]) -> Matrix:
        """Of each good's own context on its log sales, by the estimates of the terms."""
        return sum((x * slope for x, slope in self._with_slopes(effects)), np.zeros(self.absent.shape))

    def appeal(self, effects: dict[str, Matrix]) -> Matrix:
        """Only what sets a good apart from its rivals draws their customers; the weather does not."""
        markets = self.layout.markets
        apart = ((x - markets.means(x)[:, markets.group]) * slope for x, slope in self._with_slopes(effects))
        return sum(apart, np.zeros(self.absent.shape))

    def terms(self, curve: Curve, appeal: Matrix) -> Iterator[Term]:
        for name, values in self.standard.items():
            yield Term(context(name), values[..., None], 0.5, 0.15)
        if self.standard:
            # Promotions are no experiment, so what they take from rivals must not decide what a cut would.
            yield Term(RIVALS_CONTEXT, curve.drawn(appeal)[..., None], 1.5, 0.5)
        if self.absent.any():
            gone = -np.log1p(
                -np.minimum(self.layout.markets.totals(curve.shares * self.absent), _MOST_ABSENT)
            )
            yield Term("absent", (gone - self.mean(gone))[..., None], 0.5, 0.2)

    def _with_slopes(self, effects: dict[str, Matrix]) -> Iterator[tuple[Matrix, Vector]]:
        for name, values in self.standard.items():
            if context(name) in effects:
                yield values, effects[context(name)][self.layout.products.group, 0]
