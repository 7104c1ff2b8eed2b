"""From counts to a traffic model, by whichever fit the knowledge at hand calls for."""

from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.roads.assignment import Assignment, Equilibrium
from watchlearn.roads.latency import Latency
from watchlearn.roads.network import Network, Trips

from .calibrate import Calibration
from .counts import Counts
from .curves import CurvePrior, fit_curves
from .misfit import Misfit
from .network import TrafficModel, mean_toll_weight, reweighted
from .revealed import revealed_curves
from .uncounted import Uncounted, first_guess
from .unknowns import HiddenCurves, HiddenDemand, HiddenElasticity, Unknowns
from .welfare import trip_benefits

_ESTIMATED_FLOW_ERROR = 0.01  # relative; a first guess, which the fit of the curves improves
_CREDIBLE_ERROR = 0.01  # of the flows; false optima miss them by more
_FITS_BETWEEN_RESTARTS = 3  # a restart costs as much as that many fits


@dataclass
class Knowledge:
    """What the authority knows of her roads, or has found out."""

    network: Network
    trips: Trips | None
    start: Vector  # the toll from which gains are measured
    timed: bool = True  # is every link's time seen?
    elastic: bool = False
    noise: float = 0.0  # relative, between repeats
    toll_weight: float = 1.0  # the time that drivers see in a toll, over what the game says
    route_scale: float = 0.0  # of logit route choice; 0 where drivers take their cheapest routes

    @property
    def calibrated(self) -> bool:
        """Whether more is unknown than curves that can be fitted link by link."""
        return self.elastic or self.trips is None or not self.timed


class Estimator:
    """Follows `known` as it changes, and begins each fit where the last one ended."""

    def __init__(self, known: Knowledge, rng: np.random.Generator) -> None:
        self.known, self._rng = known, rng
        self.model: TrafficModel | None = None
        self.best_flow: Equilibrium | None = None  # of the last model whose optimum was asked for
        self._prior, self._uncounted = CurvePrior.usual(len(known.start), rng), Uncounted()
        self._calibration: Calibration | None = None
        self._assignments: dict[float, Assignment] = {}  # by the weight of a toll
        self._fits, self._all_counted = 0, True

    @property
    def error(self) -> float:
        """By how much, relatively, a calibration misses a flow."""
        return self._calibration.error if self._calibration else 0.0

    @property
    def credible(self) -> bool:
        """Without trips, a fit can settle on a network that is not the real one.

        It may where the curves are unknown too, and must where a link has never been counted.
        """
        known = self.known
        close = known.timed or known.noise > 0 or self.error <= _CREDIBLE_ERROR
        return known.trips is not None or (close and self._all_counted)

    @property
    def lapsing(self) -> bool:
        """Whether drivers seem to miss the equilibrium. With known trips, a calibration is not to blame."""
        return self.known.trips is not None and self._calibration is not None and self._calibration.lapsing

    def complete(self, counts: Counts) -> Counts:
        """With estimates of the flows and totals that were not seen, and of the trips' benefit."""
        known, model = self.known, self.model
        if not counts.counted.all():
            counts = first_guess(counts)
            counts = self._uncounted.estimate(counts, model, known.noise) if model else counts
        times = np.where(
            np.isnan(counts.times), model.latency.time(counts.flow) if model else 0, counts.times
        )
        # Under elastic demand a simulator may report welfare in place of the total.
        summed = np.isnan(counts.total) | (known.elastic and known.timed)
        counts = replace(counts, total=np.where(summed, (counts.flow * times).sum(axis=1), counts.total))
        if not known.elastic:
            return counts
        cost = times + known.toll_weight * mean_toll_weight(known.trips) * counts.toll
        return replace(counts, benefit=trip_benefits(counts.flow, cost, counts.row(known.start), known.noise))

    def optimum(self, model: TrafficModel) -> Equilibrium:
        if self.best_flow and len(self.best_flow.volume) != len(model.trips.volume):
            self.best_flow = None  # the trips were estimated afresh
        self.best_flow = model.optimum(self.best_flow)
        return self.best_flow

    def curves(self, counts: Counts, near: Vector, prior: CurvePrior | None = None) -> Latency:
        """From link times; most accurate at the flow `near`."""
        noise = max(self.known.noise, 0.0 if counts.counted.all() else _ESTIMATED_FLOW_ERROR)
        return fit_curves(counts, near, noise, prior or self._prior)

    def fit(self, counts: Counts, near: Vector) -> TrafficModel:
        """`counts` must be complete."""
        known, self._all_counted = self.known, bool(counts.counted.any(axis=0).all())
        latency = self.curves(counts, near) if known.timed else None
        if known.calibrated:
            self.model = self._calibrate(counts, latency)
            return self.model
        assert latency is not None and known.trips is not None
        if known.toll_weight not in self._assignments:
            trips = reweighted(known.trips, known.toll_weight)
            self._assignments = {known.toll_weight: Assignment(known.network, trips)}
        self.model = TrafficModel(latency, self._assignments[known.toll_weight])
        if known.route_scale:
            from watchlearn.roads.logit import LogitAssignment

            self.model = replace(
                self.model, logit=LogitAssignment(known.network, known.trips, known.route_scale)
            )
        return self.model

    def _calibrate(self, counts: Counts, latency: Latency | None) -> TrafficModel:
        known = self.known
        if self._calibration is None or known.elastic != bool(self._calibration.unknowns.elasticity):
            self._calibration = Calibration(self._unknowns(counts, latency))
        unknowns = self._calibration.unknowns
        misfit = Misfit(unknowns, counts, latency, known.noise > 0, known.toll_weight)
        model = self._calibration.fit(misfit)
        self._fits += 1
        if unknowns.curves and not self.credible and self._fits % _FITS_BETWEEN_RESTARTS == 0:
            return self._calibration.restart(misfit, revealed_curves(unknowns.curves, counts))
        return model

    def _unknowns(self, counts: Counts, latency: Latency | None) -> Unknowns:
        known, curves = self.known, HiddenCurves(counts)
        guess = latency or curves.latency(curves.prior.mean)
        trips = known.trips or HiddenDemand(known.network, counts, guess, self._rng)
        elasticity = None
        if known.elastic:
            pairs = trips.pairs if isinstance(trips, HiddenDemand) else trips
            elasticity = HiddenElasticity(
                known.network, pairs, known.start, counts.flow[counts.row(known.start)]
            )
        return Unknowns(known.network, trips, None if latency else curves, elasticity)
