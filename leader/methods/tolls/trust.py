"""Trust-region steps on a fitted network that misses the totals seen.

The model is corrected so that it gives the flow seen at the best toll. Its steps from there stay within a
radius, which follows how much of each predicted gain the next round brings.
"""

import numpy as np

from watchlearn.arrays import Vector

from ..base import Steps
from .harm import try_toll
from .learner import Learner
from .plan import Plan, descend
from .rounds import LUCK

_FIRST_RADIUS, _LEAST_RADIUS = 0.25, 0.02  # of each link's cost
_GOOD, _POOR = 0.6, 0.1  # of the predicted gain: above the one the radius grows, below the other it shrinks
_GROWTH, _SHRINKING = 2.0, 0.35  # three failures in a row end the steps
_LAPSES = 0.05  # of the gain: what `converged` may leave to drivers who lapse
_SHARE_LEFT = 0.01  # of the gain, where `alpha` is not given


def _corrected_plan(learner: Learner, radius: float = np.inf) -> tuple[Plan, float]:
    """The corrected model's best toll within `radius`, and the gain that it predicts."""
    model, space = learner.model.corrected(learner.toll, learner.flow), learner.space
    costs = learner.link_costs(learner.toll)
    plan = descend(model, space, learner.toll, space.level_sizes(np.maximum(costs, costs.mean())), radius)
    return plan, model.cost(learner.toll) - plan.cost


def trust_region_steps(learner: Learner, best: Vector) -> Steps[tuple[Vector, bool]]:
    """From a fit around `best`. Returns the best toll, and whether the corrected model sees no more gain."""
    rounds, radius = learner.rounds, _FIRST_RADIUS
    # A small miss may be a lapse of the drivers, and chasing it would fit the tolls to that lapse.
    if (predicted := _corrected_plan(learner)[1]) <= rounds.tolerance(LUCK, learner.seen, best):
        return best, predicted <= rounds.tolerance(_LAPSES, learner.seen, best)
    while radius > _LEAST_RADIUS:
        plan, predicted = _corrected_plan(learner, radius)
        if predicted <= (tolerance := rounds.tolerance(_SHARE_LEFT, learner.seen, best)):
            return best, _corrected_plan(learner)[1] <= tolerance
        best, gained = yield from try_toll(learner, learner.space.nearest(plan.toll), best)
        radius *= _GROWTH if gained > _GOOD * predicted else _SHRINKING if gained < _POOR * predicted else 1
        learner.learn([best])
        rounds.recommend(learner.seen, best)
    return best, False
