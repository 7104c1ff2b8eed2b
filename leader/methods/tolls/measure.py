"""What fresh repeats of a toll and of the start say about its gain.

The intervals hold because the toll was chosen before its repeats were seen.
"""

from dataclasses import replace

import numpy as np

from ...data.agreement import measured as counted
from ...data.observation import Observation
from ...models.traffic.network import mean_toll_weight
from ..base import Recommendation
from ..evidence import appraise
from .learner import Learner


def measured(learner: Learner, trusted: bool) -> Recommendation:
    """From the repeats of the last toll. The start takes its place unless the toll is likely to gain.

    Either repeats show that, after drivers have settled, or their mean and a `trusted` model both gain.
    """
    rounds, stay = learner.rounds, learner.rounds.timeline.stays[-1]
    settled = [seen for seen in rounds.own[-len(stay) :] if np.array_equal(seen.price, stay[0].price)]
    at_toll = settled if settled[1:] else stay[-2:]  # drivers may have been found to adjust only just now
    at_start = [_valued(learner, seen) for seen in rounds.own if rounds.is_start(seen)]
    others = rounds.own if learner.measured and not learner.known.elastic else []
    found = appraise([_valued(learner, seen) for seen in at_toll], at_start, others)
    if found.gain_interval is None or learner.penalties[learner.start]:
        return found
    (low, high), model = found.gain_interval, learner.model
    shown = low > 0 and at_toll is settled
    expected = trusted and low + high > 0 and model.cost(found.price) < model.cost(learner.known.start)
    return found if shown or expected else appraise(at_start, at_start)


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
