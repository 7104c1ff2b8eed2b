"""The loop that Opro, LearnOpt and OproN share: ZOO names an action, and an inducer prices it."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector

from ..base import Recommendation, Steps, Stop, Task
from ..induce.goal import Goal
from ..induce.noisy import repeat
from ..induce.span import Span
from .action_set import depth, feasible_body
from .body import Body
from .schedule import Inducer, announce, require_above_floor, whole
from .zoo import Epoch, most_calls, zoo


@dataclass(frozen=True, eq=False)
class Search:
    """A solving algorithm with its constants filled in."""

    body: Body
    accuracy: float  # ZOO's, the paper's α′
    spread: float  # a bound on how much the payoff varies over the body
    epsilon: float
    inducer: Inducer
    samples: int = 0  # s: rounds averaged at each price; with none, the inducer's last round is used
    shown: str = ""


def interior(task: Task, delta: float) -> Body:
    """C_δ, rounded. The paper's C holds the unit box; a thinner set is shrunk more, to the same depth δ."""
    game, body = task.game, feasible_body(task.game)
    if game.actions is not None and game.kind != "tolling":
        delta *= max(1.0, 0.5 / depth(game.actions, body.center, body.basis.any(axis=1).astype(float)))
    return body.shrunk(min(delta, 0.45)).rounded(task.rng)


def search(task: Task, plan: Search) -> Steps[Stop]:
    require_above_floor(task, plan.epsilon)
    calls = most_calls(plan.body.size, plan.spread, plan.accuracy)
    each = plan.inducer.rounds + plan.samples
    shown = f"ε = {plan.epsilon:.3g}, {plan.shown}up to {whole(calls)} queries of {whole(each)} rounds"
    announce(task, (calls + 1) * each, shown, exactly=False)
    span = Span(task.game)

    def price_of(point: Vector) -> Steps[Recommendation]:
        seen = yield from plan.inducer.run(Goal(span, plan.body.action(point), plan.epsilon))
        if not plan.samples:
            return Recommendation.of(seen)
        rounds = yield from repeat(seen.price, plan.samples)
        payoff = float(np.mean([each.payoff for each in rounds]))
        return Recommendation(seen.price, payoff, np.mean([each.action for each in rounds], axis=0))

    def loss(point: Vector, _: Epoch) -> Steps[float]:
        found = yield from price_of(point)
        assert found.payoff is not None
        best = task.recommendation
        if best is None or best.payoff is None or found.payoff > best.payoff:
            task.recommendation = found
        return -found.payoff

    annealed = yield from zoo(loss, plan.body, plan.accuracy, plan.spread, task.rng)
    task.recommendation = yield from price_of(annealed.best)
    return Stop("converged", "the paper's schedule ended, which leaves α if the assumed constants hold")
