"""Six ways to spend ζ of the follower's utility."""

import hashlib
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector

from ..model import Maximiser
from .rounds import LASTING, Round
from .slack import Lapse, Slack

MAX_RUNS = 1024
_MAX_REMEMBERED_ENTRIES = 2_000_000  # goods × runs
# In log price. Trials of ±4% to ±9% then reach from a crest to a trough. Shorter waves pass for noise, which
# averages out, and a range leaves no one size of trial that cancels them all.
_WAVELENGTHS = 0.15, 0.35


@dataclass(frozen=True, slots=True, eq=False)
class Past:
    """A run's last round, with the payoff that a best response would have brought."""

    price: Vector
    lapse: Lapse
    true_payoff: float


def _worst(slack: Slack, round: Round, past: Past | None) -> Lapse:
    return _extreme(slack, round, harm=1)


def _random(slack: Slack, round: Round, past: Past | None) -> Lapse:
    return _either_way(slack, round.rng().standard_normal(slack.model.size))


def _bias(slack: Slack, round: Round, past: Past | None) -> Lapse:
    return _either_way(slack, _lasting_direction(slack, round))


def _sticky(slack: Slack, round: Round, past: Past | None) -> Lapse:
    """Keeps her last action while it is allowed, and then trails the price as far behind as she may."""
    if past is None:
        return slack.best
    loss = slack.loss(past.lapse.choice)
    if loss <= slack.zeta:
        return Lapse(past.lapse.choice, past.lapse.felt, loss)
    return slack.spend(past.lapse.felt - slack.price)


def _adaptive(slack: Slack, round: Round, past: Past | None) -> Lapse:
    """Makes a good move of the price look bad and a bad one look good. Repeating a price shows nothing."""
    if past is not None and np.array_equal(past.price, slack.price):
        return past.lapse
    improved = past is not None and _payoff(slack, slack.best) >= past.true_payoff
    return _extreme(slack, round, harm=1 if improved else -1)


def _ripple(slack: Slack, round: Round, past: Past | None) -> Lapse:
    """Feels each price through a smooth wave, so that a small trial measures the wave's slope too."""
    model, draws = slack.model, np.random.default_rng([LASTING, round.seed])
    wavelength, phase = draws.uniform(*_WAVELENGTHS, model.size), draws.random(model.size)
    paid = slack.price if model.lowest_price is None else slack.price - model.lowest_price
    log_price = np.log(np.abs(paid) + np.finfo(float).tiny)
    return _either_way(slack, np.sin(2 * np.pi * (log_price / wavelength + phase)))


_STRATEGIES: dict[str, Callable[[Slack, Round, Past | None], Lapse]] = {
    "worst": _worst,
    "random": _random,
    "bias": _bias,
    "sticky": _sticky,
    "adaptive": _adaptive,
    "ripple": _ripple,
}
ADVERSARIES = tuple(_STRATEGIES)


class Approximate:
    """The mode that answers within ζ. It forgets the run that has been silent longest."""

    def __init__(self, model: Maximiser, zeta: float, adversary: str) -> None:
        self._model, self._zeta, self._strategy = model, zeta, _STRATEGIES[adversary]
        self._remembers = adversary in ("sticky", "adaptive")
        self._runs: OrderedDict[bytes, Past] = OrderedDict()
        self._max_runs = max(16, min(MAX_RUNS, _MAX_REMEMBERED_ENTRIES // model.size))

    def __call__(self, round: Round) -> Vector:
        slack = Slack(self._model, round.price, self._zeta)
        run = hashlib.blake2b(round.run_id.encode(), digest_size=16).digest()
        lapse = self._strategy(slack, round, self._runs.get(run))
        if not slack.loss(lapse.choice) <= self._zeta:
            lapse = slack.best
        if self._remembers:
            self._runs[run] = Past(round.price, lapse, _payoff(slack, slack.best))
            self._runs.move_to_end(run)
            if len(self._runs) > self._max_runs:
                self._runs.popitem(last=False)
        return lapse.choice.action.copy()


def _extreme(slack: Slack, round: Round, harm: int) -> Lapse:
    """The allowed action that is worst for the leader or, with `harm` = −1, best.

    One step is exact for a payoff that is linear in the action. A curved one is linearised again.
    """
    model = slack.model

    def against(lapse: Lapse) -> Vector:
        return harm * model.sign * model.payoff_slope(slack.price, lapse.choice.action)

    direction = against(slack.best)
    lapse = slack.spend(direction)
    tried = [lapse]
    if not slack.is_spent(lapse):
        # The payoff is flat to first order, or the action is at a limit: leave in another direction.
        lapse = _either_way(slack, _lasting_direction(slack, round))
        tried.append(lapse)
    for _ in range(3):
        previous, direction = direction, against(lapse)
        if previous @ direction >= (1 - 1e-4) * np.linalg.norm(previous) * np.linalg.norm(direction):
            break
        lapse = slack.spend(direction)
        tried.append(lapse)
    return min(reversed(tried), key=lambda lapse: harm * _payoff(slack, lapse))


def _either_way(slack: Slack, direction: Vector) -> Lapse:
    """Spend ζ along the direction or, where that leads out of the feasible set, against it."""
    forward = slack.spend(direction)
    if slack.is_spent(forward):
        return forward
    return max(forward, slack.spend(-direction), key=lambda lapse: lapse.loss)


def _lasting_direction(slack: Slack, round: Round) -> Vector:
    return np.random.default_rng([LASTING, round.seed]).standard_normal(slack.model.size)


def _payoff(slack: Slack, lapse: Lapse) -> float:
    """The leader's payoff, or her revenue where the model doesn't know it."""
    action = lapse.choice.action
    payoff = slack.model.report(slack.price, action).payoff
    return slack.model.sign * float(slack.price @ action) if payoff is None else payoff
