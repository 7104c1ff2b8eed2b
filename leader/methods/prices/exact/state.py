"""All that the exact method knows. Its phases read and change only this.

Distances are in levels, the scale of `Axis`: about the logarithm of a price, so 0.01 is a change of 1%.
"""

from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from watchlearn.arrays import Mask, Vector

from ....data.observation import Interval, Observation
from ....game.allowed.quadratic import Quadratic
from ....game.allowed.rules import SalesRules
from ....models.axis import Axis
from ....models.cost import Payoff, Slopes
from ....models.response import Jacobian, ResponseModel
from ...base import Recommendation, Steps, Task
from .caps import Caps
from .oracle import Oracle
from .tuning import Ascent

NARROWEST_PROBE = 1e-5  # in levels: the probes narrow down to this as the steps shorten
KEPT = 1e-5  # the share by which a rule on sales may be broken, so that an equality can be met
ROUNDING_VARIANCE = 1 / 12  # of an error that is uniform over one price step
_PRECISION = 1e-10  # of the turnover: smaller gains are lost in the answers' last digits
_PLAUSIBLE = 3.0  # times the predicted gain: a trial that gains more may be an outlier
_FIRST_ERROR = 0.3  # about what the response model misses after one pair of probes
_LEAST_ERROR = 1e-3  # of a held answer: what a memory too slow to be seen may still change
_MEMORY = 30  # gradients, for the quasi-Newton step


@dataclass(frozen=True, eq=False)
class Charges:
    """What the constraints' multipliers take off the payoff, which makes it the Lagrangian."""

    per_unit: Vector | float = 0.0  # of each good's action
    per_money: Vector | float = 0.0  # of each good's price times its action
    per_price: Vector | float = 0.0

    def plus(self, rules: SalesRules, multipliers: Vector) -> "Charges":
        per_unit, per_money = multipliers @ rules.units, multipliers @ rules.money
        return replace(self, per_unit=self.per_unit + per_unit, per_money=self.per_money + per_money)

    def margin(self, slopes: Slopes, seen: Observation) -> Vector:
        return slopes.margin - self.per_unit - self.per_money * seen.price


@dataclass(frozen=True, eq=False)
class Point:
    """A round, and what probes showed of J there."""

    seen: Observation
    responsive: Mask  # the goods that sell, and answer to small price changes
    jacobian: Jacobian
    slopes: Slopes  # of the payoff, as far as it was known then


@dataclass(frozen=True, eq=False)
class Step:
    """A proposed trial price."""

    price: Vector
    levels: Vector  # how far each price moves
    predicted_gain: float  # of the whole step, before the trust region shortens it
    rounding_loss: float  # what price steps and endings are expected to cost
    charges: Charges
    fines: Vector  # for each unit by which the trial breaks each rule on sales
    binding: Mask  # the rules on sales that have a multiplier
    at_cap: bool  # whether a cap of the follower's has one
    mends: bool  # whether it meets a rule on sales that the base breaks, and so is due whatever it gains
    model: Quadratic  # of the payoff

    def is_plausible(self, gain: float) -> bool:
        """Whether a trial's answer can be trusted before a probe or a repeat agrees with it."""
        return gain <= _PLAUSIBLE * max(self.predicted_gain, self.rounding_loss)

    @property
    def usual_move(self) -> float:
        return float(np.sqrt(np.mean(self.levels**2)))

    @property
    def longest_move(self) -> float:
        return float(np.abs(self.levels).max())


@dataclass(eq=False)
class Search:
    task: Task
    oracle: Oracle
    axis: Axis
    payoff: Payoff
    response: ResponseModel
    caps: Caps
    start: Observation
    base: Observation  # the round in hand
    best: Observation  # among the trusted ones
    tuning: Ascent = field(init=False)
    width: float = field(init=False)  # of a probe
    radius: float = field(init=False)  # of the trust region
    points: deque[Point] = field(default_factory=lambda: deque(maxlen=_MEMORY))
    step: Step | None = None  # the last one proposed
    model_error: float = _FIRST_ERROR  # of the last predicted response, relative to its size
    stalled: bool = False  # whether the last ascent's steps failed while they still predicted a gain
    rough: bool = False  # whether a short step has failed since the response was last seen to be smooth
    restored: Mask | np.bool_ = np.False_  # the goods that were tried at other prices when they didn't sell
    retried_at: float = -np.inf  # the best payoff when all that don't sell were last tried
    flat_at: Vector | float = np.nan  # the last action at which each good ignored the probes
    ahead: dict[bytes, list[Vector]] = field(default_factory=dict)  # the probes that went with the last trial
    unexplained: float = 0.0  # the part of the gain that the gradients on the way don't account for

    def __post_init__(self) -> None:
        self.tuning = self.task.tuned(Ascent)
        self.radius, self.width = self.tuning.first_radius, self.tuning.probe

    @property
    def point(self) -> Point:
        return self.points[-1]

    @property
    def responsive(self) -> Mask:
        return self.point.responsive if self.points else self.base.action != 0

    @property
    def charges(self) -> Charges:
        return self.step.charges if self.step else Charges()

    @property
    def scale(self) -> Vector:
        return self.axis.scale(self.base.price)

    @property
    def margin(self) -> Vector:
        """The Lagrangian's, at the base: w in the manual."""
        return self.charges.margin(self.payoff.slopes(self.base.price, self.base.action), self.base)

    @property
    def gain(self) -> float:
        """The size of the change in payoff so far. Rules on sales can make it a loss."""
        return abs(self.best.payoff - self.start.payoff)

    @property
    def alpha(self) -> float:
        """The expected payoff left at which the run may stop."""
        share = self.tuning.share_left if self.oracle.steady else self.tuning.wide_share_left
        precision = max(_PRECISION, self.oracle.error(self.best))
        return self.task.settings.alpha or max(share * self.gain, precision * self.turnover(self.best))

    @property
    def tolerance(self) -> float:
        """The least gain that is worth another step."""
        return max(self.alpha, self.step.rounding_loss if self.step else 0.0)

    @property
    def coarse(self) -> bool:
        """Whether price steps force the probes to be wider than they would be."""
        return bool((self.task.game.limits.step > self.tuning.probe * self.scale).any())

    @property
    def resolution(self) -> float:
        """The least gain that the gradient can be trusted to show. Wide probes blur more than narrow ones."""
        return self.task.settings.alpha or max(
            self.alpha, self.coarse * self.tuning.wide_share_left * self.gain
        )

    def turnover(self, seen: Observation) -> float:
        return float(np.abs(seen.action) @ self.axis.scale(seen.price))

    def slopes(self, point: Point) -> Slopes:
        return point.slopes if self.payoff.known else self.payoff.slopes(point.seen.price, point.seen.action)

    def gradient(self, point: Point, charges: Charges | None = None) -> Vector:
        """The Lagrangian's, by default under the last step's charges."""
        charges, slopes = charges or self.charges, self.slopes(point)
        direct = slopes.direct - charges.per_money * point.seen.action - charges.per_price
        return direct + point.jacobian.transposed_times(charges.margin(slopes, point.seen))

    def shortfall(self, seen: Observation) -> float:
        """How far a round breaks the rules on sales, in `KEPT`."""
        rules = self.task.game.sales_rules
        return 0.0 if rules is None else float((rules.excess(seen.price, seen.action) // KEPT).sum())

    def excess(self, seen: Observation) -> float:
        """As `shortfall`, and infinite for a price that may not be recommended."""
        game = self.task.game
        outside = game.final_limits is not game.limits and not game.final_limits.allows(seen.price)
        return np.inf if outside else self.shortfall(seen)

    def merit(self, seen: Observation) -> float:
        """The payoff, less the last step's fines."""
        rules = self.task.game.sales_rules
        if rules is None or self.step is None:
            return seen.payoff
        return seen.payoff - float(self.step.fines @ rules.violation(seen.price, seen.action))

    def beats(self, seen: Observation, other: Observation, by: float = 0.0) -> bool:
        return (-self.excess(seen), seen.payoff - by) > (-self.excess(other), other.payoff)

    def keep(self, seen: Observation) -> None:
        """Recommend the best of the rounds whose answers are trusted, this one included."""
        self.best = seen if self.beats(seen, self.best) else self.best
        if not self.oracle.checked and self.best is not self.start:
            return
        model = self.step.model if self.step and self.response.informed else None
        # By hand, the first round may have been played at other prices than the start.
        start_payoff = self.start.payoff if (self.start.price == self.task.game.start).all() else None
        found = replace(Recommendation.of(self.best), start_payoff=start_payoff, model=model)
        margin = self.unexplained + self._margin(self.best) + self._margin(self.start)
        if margin and start_payoff is not None:
            gain = self.best.payoff - start_payoff
            found = replace(
                found,
                payoff_interval=_around(self.best.payoff, self._margin(self.best)),
                gain_interval=_around(gain, margin * (self.best is not self.start)),
            )
        self.oracle.report(found)

    def _margin(self, seen: Observation) -> float:
        """How far a round's payoff may be from the lasting one."""
        if self.oracle.steady:
            return 0.0
        return (self.oracle.bias(seen) + _LEAST_ERROR) * max(self.turnover(seen), abs(seen.payoff))

    def keep_unprobed(self, seen: Observation) -> Steps[None]:
        """Keep a round that no probe will follow. One that is better than expected is confirmed first."""
        gain = seen.payoff - self.best.payoff - self.tolerance
        if self.beats(seen, self.best) and not (self.step and self.step.is_plausible(gain)):
            seen = yield from self.oracle.confirm(seen)
        self.keep(seen)

    def correct(self, seen: Observation, truth: Observation) -> None:
        """Put the confirmed answer in the place of one that was an outlier, or less precise."""
        if truth is not seen:
            self.payoff.forget(seen)
            self.start = truth if self.start is seen else self.start
            self.best = truth if self.best is seen else self.best
            if self.base is seen:
                self.move_to(truth)
            self.keep(self.best)

    def confirm_base(self) -> Steps[None]:
        self.correct(self.base, (yield from self.oracle.confirm(self.base)))

    def move_to(self, seen: Observation) -> None:
        """Begin afresh from a round that no step led to."""
        self.base, self.radius, self.width = seen, self.tuning.first_radius, self.tuning.probe
        self.points.clear()


def _around(value: float, margin: float) -> Interval:
    return value - margin, value + margin
