"""One buyer or agent: a valuation, a feasible set and perhaps a budget."""

import math

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.config import Section
from watchlearn.errors import InputError
from watchlearn.sets import ActionSet, Polytope, box_of, read_action_set

from ..model import Choice, UtilityModel
from .constrained import maximiser
from .market import COMMON_KEYS, Market
from .valuation import EPSILON, Valuation, unbounded

AGENT_KEYS = (*COMMON_KEYS, "action")
BUYER_KEYS = (*AGENT_KEYS, "budget")
_MOST_ON_BALL = 2000  # its Newton steps solve a dense system


class Individual(Market, UtilityModel):
    """Maximises φ(x) − sign·⟨p, x⟩ over `actions`, spending at most `budget`."""

    def __init__(
        self, valuation: Valuation, actions: ActionSet, sign: int = 1, budget: float | None = None
    ) -> None:
        self.size, self.sign = len(box_of(actions).lower), sign
        self.valuation, self.actions, self.budget = valuation, actions, budget
        self._maximise = maximiser(valuation, actions)

    def best_response(self, price: Vector) -> Vector:
        return self._act(price, price)

    def utility(self, price: Vector, action: Vector) -> float:
        return self.valuation(action) - self.sign * float(price @ action)

    def choose(self, price: Vector, felt: Vector) -> Choice:
        action = self._act(price, felt)
        # At an extreme shift, rounding can leave the action just outside a polytope or a ball.
        rounding = 1e-11 * float(np.abs(action).max())
        if not np.array_equal(felt, price) and not self._contains(action, rounding):
            raise InputError("no best response could be computed at this price; narrow its limits")
        return Choice(action, self.valuation(action), () if self.budget is None else ((action, self.budget),))

    def _contains(self, action: Vector, distance: float) -> bool:
        rows = self.actions.rows if isinstance(self.actions, Polytope) else np.ones((1, 1))
        return self.actions.contains(action, distance * float(np.abs(rows).sum(axis=1).max()))

    def _act(self, price: Vector, felt: Vector) -> Vector:
        # Infinities stand for free goods and empty limits on purpose, and are checked for at the end.
        with np.errstate(all="ignore"):
            action = self._maximise(self.sign * felt)
            if self.budget is not None and not price @ action <= self.budget:
                action = self._spend(self.budget, price, felt)
        if not np.isfinite(action).all():
            raise unbounded()
        return action

    def _spend(self, budget: float, price: Vector, felt: Vector) -> Vector:
        """The bundle at the shadow price of money that makes it cost the whole budget."""
        from scipy.optimize import brentq

        def bundle(log_markup: float) -> Vector:
            return self._maximise(felt + math.expm1(log_markup) * price)

        def overspend(log_markup: float) -> float:
            spent = float(price @ bundle(log_markup))
            return (spent - budget) / (abs(spent) + budget) if math.isfinite(spent) else 1.0

        low, high = 0.0, 1.0
        while overspend(high) > 0:
            low, high = high, 2 * high
            if high > 300:
                raise InputError("there is no best response at this price; narrow its limits")
        return bundle(brentq(overspend, low, high, xtol=EPSILON / 4, rtol=4 * EPSILON, maxiter=500))


def read_actions(file: Section, size: int, least: float = 0.0) -> ActionSet:
    """The feasible set of a model that has no meaning below `least`."""
    section = file.section("action")
    section.vector("min", size, 0.0, at_least=least)
    if "radius" in section and size > _MOST_ON_BALL:
        section.fail("radius", f"a ball takes at most {_MOST_ON_BALL:,} goods; use a box or a polytope")
    return read_action_set(section, size)


def read_buyer(file: Section, valuation: Valuation, actions: ActionSet) -> Individual:
    return Individual(valuation, actions, budget=file.number("budget", above=0) if "budget" in file else None)
