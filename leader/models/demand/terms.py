"""The regression's columns, in groups, with what is believed of each before any evidence.

Each group has two variances: of the mean that all products share, and of a product about that mean. Both
start from the values here, and then follow the evidence by MacKay's update. So an effect that the data don't
show costs little precision, and one that they do show is not held back.
"""

from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Matrix, Vector

from .curve import Curve
from .panel import Panel
from .regression import Effects


@dataclass(frozen=True)
class Term:
    """Standard deviations, in log sales for a unit of the column."""

    name: str
    shared: float
    own: float
    columns: int = 1


# A seller whose best margin is 40% of the price faces an elasticity of −2.5. A worker with a quadratic cost
# of effort has an elasticity of 1.
USUAL_ELASTICITY = {1: -2.5, -1: 1.0}
USUAL_DIVERSION = {1: 0.5, -1: 0.0}  # the share of the sales that a good loses which its rivals win
_CURVE = (
    Term("own", 1.2, 0.7),
    Term("other curve", 0.3, 0.15),
    Term("straight line", 0.15, 0.1),
    Term("rivals", 0.8, 0.2),
    Term("rivals' bend", 0.5, 0.2),
)
_WEIGHT = Term("weight in the index", 0.001, 0.25)
_NO_WEIGHT = replace(_WEIGHT, own=_WEIGHT.shared)
_PAIRS = Term("pairs", 0.25, 0.7)  # times the other good's share of turnover
_CONTEXT = Term("context", 0.5, 0.15)  # for two standard deviations of it
# Promotions are no experiment, so what they take from rivals must not decide what a price cut would.
_RIVALS_CONTEXT = Term("rivals' context", 1.5, 0.5)  # beyond what an equal move of the index by price does
_ABSENT = Term("absent", 0.5, 0.2)  # for the share of the market that is not on sale
# Past prices were cut when goods were advertised or overstocked, so their slopes may be off by this much.
# Finer effects are easily faked by what else went on, such as a rival's unrecorded promotion.
_HISTORY = (
    Term("history's own", 0.7, 0.3),
    Term("history's other curve", 2.0, 1.0),
    Term("history's straight line", 1.0, 0.5),
    Term("history's rivals", 1.0, 0.4),
    Term("history's rivals' bend", 3.0, 2.0),
    _NO_WEIGHT,
)
_HISTORY_PAIRS = Term("history's pairs", 1.5, 3.0)
HISTORY_LEVEL = Term("history's level", 1.0, 0.1)  # days against weeks, or last year against this
# The variances of a store's level, which is vague, and of the change in that since its history.
STORE_LEVELS = (3.0**2, 0.2**2)
DRIFT = Term("drift", 0.1, 0.05)  # over the whole span, as a random walk
_WEEKDAY = Term("weekday", 0.15, 0.05, 7)
_DRIFT_PERIODS, _MOST_WAVES = 5, 24  # half of the shortest wave of drift, and a limit for speed
_PRIOR_WEIGHT = 1.0  # how many observed effects each standard deviation above is worth


def slope_terms(curve: Curve, panel: Panel, absent: bool) -> list[Term]:
    """In the order of the features: the curve's, the conditions', and the curve's in history alone."""
    # The pairs' shared means are such weights already, and those the data can tell.
    pairs = [_NO_WEIGHT if curve.paired else _WEIGHT, replace(_PAIRS, columns=curve.paired)]
    context = [_CONTEXT] * len(panel.context) + [_RIVALS_CONTEXT] * bool(panel.context)
    history = [*_HISTORY, replace(_HISTORY_PAIRS, columns=curve.paired)]
    return [*_CURVE, *pairs, *context, *[_ABSENT] * absent, *history * panel.has_history]


def calendar(panel: Panel, daily: bool) -> tuple[Matrix, list[Term]]:
    """The columns that depend on the period alone, and their terms."""
    ends = np.cumsum(panel.rounds)
    waves = np.arange(1, min(1 + len(panel) // _DRIFT_PERIODS, _MOST_WAVES) + 1)
    # A random walk's cosine series: any season or trend, with the slow ones likelier.
    columns = [np.cos(np.pi * np.outer((ends - panel.rounds / 2) / ends[-1], waves)) / waves]
    terms = [replace(DRIFT, columns=len(waves))]
    if daily:
        columns.append(np.eye(_WEEKDAY.columns)[ends.astype(int) % _WEEKDAY.columns] / panel.rounds[:, None])
        terms.append(_WEEKDAY)
    if panel.has_history and not panel.past.all():
        columns.append(panel.past[:, None].astype(float))
        terms.append(HISTORY_LEVEL)
    return np.hstack(columns), terms


def eras(panel: Panel, chain: bool) -> Matrix:
    """Since its history, each store of a chain has changed in its own way, and often with its prices."""
    shifted = chain and panel.has_history and not panel.past.all()
    return np.column_stack([np.ones(len(panel)), *[panel.past] * shifted])


class Variances:
    """Those of the terms, column by column."""

    def __init__(self, terms: list[Term]) -> None:
        self.terms = terms
        self._term = np.repeat(np.arange(len(terms)), [term.columns for term in terms])
        self._first = np.array([[term.shared, term.own] for term in terms]).T ** 2
        self.shared, self.own = self._first[:, self._term]

    def update(self, shared: Effects, own: Effects) -> None:
        self.own = self._updated(self._first[1], (own.value**2).sum(axis=0), own.determined.sum(axis=0))
        # One small estimate is no reason to be surer of a shared mean, but many small waves of drift are.
        single = np.array([term.columns == 1 for term in self.terms])
        found = self._updated(self._first[0], shared.value**2, shared.determined)
        self.shared = np.maximum(found, (self._first[0] * single)[self._term])

    def _updated(self, first: Vector, squares: Vector, determined: Vector) -> Vector:
        member = np.eye(len(first))[self._term]
        return learned_variance(first, squares @ member, determined @ member)[self._term]


def learned_variance(first: Vector | float, squares: Vector, determined: Vector) -> Vector:
    """MacKay's update: the squares of effects over the number that the data determine, with a prior."""
    return np.asarray((squares + _PRIOR_WEIGHT * first) / (np.maximum(determined, 0) + _PRIOR_WEIGHT))
