"""What fresh repeats of a toll and of the start say about its gain.

The intervals hold because the toll was chosen before its repeats were seen.
"""

from dataclasses import replace

import numpy as np

from watchlearn.arrays import Vector

from ...data.agreement import measured as counted
from ...data.observation import Observation
from ...models.traffic.network import mean_toll_weight
from ..base import Recommendation
from ..evidence import appraise
from .learner import Learner


def measured(learner: Learner, toll: Vector) -> Recommendation:
    """From the latest repeats of `toll`. It is recommended unless it is shown to do harm."""
    rounds = learner.rounds
    since = rounds.timeline.stays[-1][0].number
    at_toll = [seen for seen in rounds.own if seen.number >= since and np.array_equal(seen.price, toll)]
    if not at_toll:  # drivers are still adjusting to it
        return Recommendation(toll)
    at_start = [_valued(learner, seen) for seen in rounds.own if rounds.is_start(seen)]
    others = rounds.own if learner.measured and not learner.known.elastic else []
    found = appraise([_valued(learner, seen) for seen in at_toll], at_start, others)
    harmful = found.gain_interval is not None and found.gain_interval[1] < 0
    return appraise(at_start, at_start) if harmful and not learner.penalties[learner.start] else found


def _valued(learner: Learner, answer: Observation) -> Observation:
    """With the payoff that the authority seeks. What it did not measure is the estimate for its toll."""
    seen, known, row = learner.seen, learner.known, learner.seen.row(answer.price)
    flow, fitted = np.where(counted(answer), answer.action, seen.flow[row]), learner.model.latency.time
    times = fitted(flow) if answer.latency is None else answer.latency
    summed = np.isnan(answer.payoff) or (known.elastic and known.timed)
    payoff = -flow @ np.where(np.isnan(times), fitted(flow), times) if summed else answer.payoff
    if known.elastic:
        cost = fitted(seen.flow[row]) + mean_toll_weight(learner.model.trips) * answer.price
        payoff += seen.benefit[row] + (flow - seen.flow[row]) @ cost
    return replace(answer, action=flow, payoff=float(payoff), missing=None)
