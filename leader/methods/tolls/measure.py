"""What fresh repeats of a toll and of the start say about its gain.

The intervals hold because the toll was chosen before its repeats were seen.
"""

from dataclasses import replace

import numpy as np

from watchlearn.arrays import Vector

from ...data.agreement import measured
from ...data.observation import Observation
from ...models.traffic.network import mean_toll_weight
from ..base import Recommendation, Steps, post
from ..evidence import appraise
from .learner import Learner

_MEASURING = 0.1  # the share of the rounds that is spent at the start, and again at the recommendation


def measuring_rounds(rounds: int) -> int:
    return max(2, round(_MEASURING * rounds))


def measure(learner: Learner, toll: Vector, end: int) -> Steps[Recommendation]:
    """Repeat `toll` until round `end`, and recommend it unless it is shown to do harm."""
    task = learner.task
    # Walking there under a limit on moves takes rounds too, so the repeats are counted on arrival.
    answers = [(yield from post(toll))]
    answers += yield [toll] * max(min(end - task.rounds, task.rounds_left or end), 1)
    own = learner.rounds.own()
    learner.read([answers[-1].price])
    at_start = [_valued(learner, seen) for seen in own if np.array_equal(seen.price, learner.known.start)]
    found = appraise([_valued(learner, seen) for seen in answers if seen in own] or at_start, at_start)
    harmful = found.gain_interval is not None and found.gain_interval[1] < 0
    task.recommendation = appraise(at_start, at_start) if harmful else found
    return task.recommendation


def _valued(learner: Learner, answer: Observation) -> Observation:
    """With the payoff that the authority seeks. What it did not measure is the estimate for its toll."""
    seen, known, row = learner.seen, learner.known, learner.seen.row(answer.price)
    flow, fitted = np.where(measured(answer), answer.action, seen.flow[row]), learner.model.latency.time
    times = fitted(flow) if answer.latency is None else answer.latency
    summed = np.isnan(answer.payoff) or (known.elastic and known.timed)
    payoff = -flow @ np.where(np.isnan(times), fitted(flow), times) if summed else answer.payoff
    if known.elastic:
        cost = fitted(seen.flow[row]) + mean_toll_weight(learner.model.trips) * answer.price
        payoff += seen.benefit[row] + (flow - seen.flow[row]) @ cost
    return replace(answer, action=flow, payoff=float(payoff), missing=None)
