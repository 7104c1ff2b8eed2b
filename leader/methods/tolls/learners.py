"""Three ways from rounds to the next toll. Which one fits depends on what the authority sees and knows."""

from abc import ABC, abstractmethod

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.roads.assignment import Assignment
from watchlearn.roads.latency import Latency

from ...data.observation import Observation
from .calibrate import Calibration
from .counts import Counts
from .curves import Belief, fit_curves
from .explore import Explorer
from .plan import Plan, TrafficModel, plan_tolls
from .revealed import revealed_curves
from .screen import Screen
from .unknowns import HiddenCurves, HiddenDemand

_ROUNDS_UNTIL_PAST_IS_DROPPED = 6
_BLENDED = 6
_LEAST_TOLLS = 3
_CREDIBLE_ERROR, _HOPELESS_ERROR = 0.01, 0.2
_TOLLS_UNTIL_JUDGED = 20
_FITS_BETWEEN_RESTARTS = 3
_MOST_COMPARED = 100  # rounds


class Learner(ABC):
    name: str
    probes = 0  # rounds to post around each plan
    patience = 6  # plans in a row that may bring no gain
    tolerance = 1e-5  # the share of the gain that may be left
    memory = 40  # distinct tolls
    _model: TrafficModel  # the latest fit, where the learner has one

    def __init__(self, screen: Screen) -> None:
        self.screen, self.limits, self.rng = screen, screen.task.game.limits, screen.task.rng
        self._belief = Belief.usual(screen.task.game.size, self.rng)

    def learn(self, now: Observation) -> None:
        """Fit all that has been seen, most closely around the round `now`."""
        screen, own = self.screen, self.screen.own()
        # Exact link times of this run soon say more than older ones, which may be out of date.
        enough = screen.timed and not screen.noise and len(own) >= _ROUNDS_UNTIL_PAST_IS_DROPPED
        self.counts = Counts.of(own if enough else [*screen.past(), *own], self.memory)
        self.now = now
        self._fit()

    @abstractmethod
    def plan(self, thorough: bool = False) -> Plan:
        """The toll that should replace that of the round `now`."""

    @abstractmethod
    def doubt(self) -> Plan | None:
        """The plan if links whose flow has hardly varied are not as the prior has them."""

    @property
    def credible(self) -> bool:
        """Whether the fit explains the rounds well enough for its verdict to end the run."""
        return True

    def mismatch(self, least: int = 2) -> str | None:
        """What shows the answers to be far from equilibria, if anything does after `least` tolls."""
        return self.screen.mismatch(least)

    def saving(self, toll: Vector) -> float:
        """What the fit expects `toll` to gain over the start."""
        return self._model.total(self.screen.task.game.start) - self._model.total(toll)

    def explore(self, plan: Vector) -> Vector | None:
        """A probe that moves links whose flow has varied too little to tell their slope."""
        return None

    @abstractmethod
    def _fit(self) -> None: ...

    def _curves(self, steep: bool = False) -> Latency:
        belief = Belief.steep(len(self.now.price), self.rng) if steep else self._belief
        return fit_curves(self.counts, self.now.action, self.screen.noise, belief)


class FittedCurves(Learner):
    """Link times and trips: fit each link's curve, and solve the fitted network."""

    name = "fitted curves"

    def __init__(self, screen: Screen) -> None:
        super().__init__(screen)
        assert screen.trips is not None
        self._assignment = Assignment(screen.network, screen.trips)
        self._explorer = Explorer(self.limits, self.rng)

    def explore(self, plan: Vector) -> Vector | None:
        """Until tolls have been tried, a verdict that none helps is the prior's alone."""
        if len(self.counts.total) >= _LEAST_TOLLS:
            return None
        return self._explorer.toll(self._model, self.counts, plan)

    def plan(self, thorough: bool = False) -> Plan:
        return plan_tolls(self._model, self.limits, self.now.price, self.rng if thorough else None)

    def doubt(self) -> Plan:
        return plan_tolls(
            TrafficModel(self._curves(steep=True), self._assignment), self.limits, self.now.price, self.rng
        )

    def _fit(self) -> None:
        self._model = TrafficModel(self._curves(), self._assignment)


class MarginalSteps(Learner):
    """Link times but no trips: move each toll towards its link's marginal cost.

    Drivers who leave a link lower its marginal toll p times as fast as its time, so 1 / (p + 1) of the way
    is Newton's step if all links have the power p, and close to it otherwise. Each step starts from the
    blend of the last rounds that is nearest to marginal cost (Anderson's acceleration).
    """

    name = "marginal-cost steps"
    patience = 12
    tolerance = 1e-4

    def plan(self, thorough: bool = False) -> Plan:
        latency, flow = self._latency, np.maximum(self.now.action, 0.0)
        damping = 1 / (np.maximum(latency.power[:, 0], 1.0) + 1)
        tolls = self.counts.toll[-_BLENDED:]
        shorts = latency.externality(self.counts.flow[-_BLENDED:]) - tolls
        weight = (flow + 0.1 * self.counts.usual_flow) / (latency.time(flow) + 0.1 * self.counts.usual_time)
        overlap = (shorts * weight) @ shorts.T
        overlap += np.diag(0.01 * overlap.diagonal() + 1e-100)
        blend = np.linalg.solve(overlap, np.ones(len(tolls)))
        toll = blend @ (tolls + damping * shorts) / blend.sum()
        # A link gives way no more than its own slope allows, nor much more than it lately has.
        short = np.abs(latency.externality(flow) - self.now.price)
        shift = np.minimum(damping * short / (latency.slope(flow) + 1e-300), flow)
        if len(tolls) > 2:
            shift = np.minimum(shift, 3 * np.abs(self.counts.flow[-3:] - flow).max(axis=0))
        # No round did better than `now`, so what any of them has left to gain bounds that too.
        flows = self.counts.flow[-_BLENDED:]
        shifts = np.minimum(damping * np.abs(shorts) / (latency.slope(flows) + 1e-300), flows + flow)
        gain = min(short @ shift, np.abs(shorts * shifts).sum(axis=1).min())
        return Plan(self.limits.nearest(toll), float(gain) / 2, False)

    def doubt(self) -> Plan:
        steep = self._curves(steep=True).externality(self.now.action)
        usual = self._latency.externality(self.now.action)
        unsure = steep > 2 * usual + 1e-6 * self.counts.usual_time
        gain = float((steep - usual)[unsure] @ self.now.action[unsure])
        return Plan(self.limits.nearest(np.where(unsure, steep, self.now.price)), gain, False)

    def _fit(self) -> None:
        self._latency = self._curves()


class CalibratedModel(Learner):
    """Estimate the curves, the trips or both from how flows answer tolls, and solve that model."""

    name = "calibrated model"
    tolerance = 1e-4
    memory = 32
    _calibration: Calibration | None = None

    def __init__(self, screen: Screen) -> None:
        super().__init__(screen)
        # Fitting often saves rounds, where a fit is quick.
        self.probes = 1 if screen.trips is not None and screen.task.game.size <= 200 else 3
        self.patience = 24 // (1 + self.probes)
        self._explorer, self._fits = Explorer(self.limits, self.rng), 0

    @property
    def credible(self) -> bool:
        """With both curves and trips to estimate, a fit can settle on a network that is not the real one."""
        screen = self.screen
        if screen.timed or screen.trips is not None or screen.noise or self._calibration is None:
            return True
        return self._calibration.error <= _CREDIBLE_ERROR

    def mismatch(self, least: int = 2) -> str | None:
        screen = self.screen
        if screen.timed or screen.trips is None or screen.noise or self._calibration is None:
            return super().mismatch(least)
        # With the trips known the fit has no false optima to speak of, so the answers are to blame.
        if len(self.counts.total) >= _TOLLS_UNTIL_JUDGED and self._calibration.error > _HOPELESS_ERROR:
            return "no link times explain both the flows and the totals"
        return None

    def explore(self, plan: Vector) -> Vector | None:
        return self._explorer.toll(self._model, self.counts, plan)

    def plan(self, thorough: bool = False) -> Plan:
        return plan_tolls(self._model, self.limits, self.now.price, self.rng if thorough else None)

    def doubt(self) -> Plan | None:
        """The model only guesses at links that no toll has moved, so testing them is always worth a round."""
        counts, fitted = self.counts, self._model.latency
        busiest = counts.flow.max(axis=0)
        used = busiest > 1e-3 * counts.usual_flow + 3 * counts.flow_noise
        all_or_nothing = (np.minimum(counts.flow, busiest - counts.flow) <= 1e-3 * busiest).all(axis=0)
        unsure = used & (counts.still | (all_or_nothing & (self.now.action > 0.5 * busiest)))
        if used.all() and not unsure.any():
            return None
        # Steep or flat, at random, but at least one steep.
        draws = unsure * self.rng.random(len(used))
        share = np.where(draws >= 0.5 * draws.max(), self.rng.uniform(0.4, 0.9, len(used)), 0.01)
        time, rows = fitted.time(busiest), unsure[:, None]
        guessed = Latency(
            np.where(unsure, time * (1 - share), fitted.constant),
            np.where(rows, (time * share)[:, None] / fitted.power.shape[1], fitted.coefficient),
            np.where(rows, 8.0, fitted.power),
            np.where(unsure, busiest, fitted.scale),
        )
        model = TrafficModel(guessed, self._model.assignment)
        toll = plan_tolls(model, self.limits, self.now.price, self.rng).toll
        if not used.all():
            # Raising the cost of all used links in proportion moves nobody, except on to an empty link.
            toll = toll + used * (fitted.time(self.now.action) + toll) * self.rng.uniform(0, 1)
        return Plan(self.limits.nearest(toll), np.inf, False)

    def _fit(self) -> None:
        screen = self.screen
        latency = self._curves() if screen.timed else None
        if self._calibration is None:
            curves = self._hidden = HiddenCurves(self.counts)
            guess = latency or curves.latency(curves.prior.mean)
            trips = screen.trips or HiddenDemand(screen.network, self.counts, guess, self.rng)
            self._calibration = Calibration(screen.network, trips, None if latency else curves)
        self._model = self._calibration.fit(self.counts, latency, screen.noise > 0)
        self._fits += 1
        if not self.credible and self._fits % _FITS_BETWEEN_RESTARTS == 0:
            counts = Counts.of(screen.own(), _MOST_COMPARED)
            self._model = self._calibration.restart(revealed_curves(self._hidden, counts))


def doubted(learner: Learner, toll: Vector) -> Vector:
    """A toll that tests the links whose flow has not moved, or `toll` where there are none."""
    doubt = learner.doubt() if learner.counts.still.any() else None
    return toll if doubt is None else doubt.toll


def probe_around(learner: Learner, toll: Vector, width: float) -> Vector:
    """`toll` with each entry moved at random, by about `width` of its size."""
    limits, free = learner.limits, learner.limits.lower < learner.limits.upper
    usual = max(float(toll[free].mean()), 0.3 * learner.counts.usual_time)
    spread = width * np.minimum(toll + 0.3 * usual, limits.upper - limits.lower)
    move = np.maximum(spread, 0.6 * limits.step) * learner.rng.standard_normal(len(toll))
    return limits.nearest(toll + np.clip(move, -limits.max_move, limits.max_move))
