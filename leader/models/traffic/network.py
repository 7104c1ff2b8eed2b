"""A fitted road network: what it predicts for a toll."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.errors import InputError
from watchlearn.roads.assignment import Assignment, Equilibrium
from watchlearn.roads.graph import Graph
from watchlearn.roads.latency import Latency
from watchlearn.roads.network import Trips

if TYPE_CHECKING:
    from watchlearn.roads.logit import LogitAssignment, LogitEquilibrium

FINEST_GAP = 1e-9  # relative; totals are then right to about a millionth of what tolls can save
_TOLERABLE_GAP = 1e-6  # where a finer one comes slowly
_LOGIT_GAP = 1e-7  # the share of the flow that would still move
_SWEEPS = 40  # a fitted network may be too stiff for the gap, and is not worth more
_NUDGE = 1e-3  # of the marginal costs: small against a kink, and large against the gap's error

Outcome: TypeAlias = "Equilibrium | LogitEquilibrium"


@dataclass(frozen=True, eq=False)
class TrafficModel:
    """Curves and trips. Drivers take their cheapest routes, unless they choose by `logit`."""

    latency: Latency
    assignment: Assignment
    gap: float = FINEST_GAP
    shift: Vector | float = 0.0  # is added to each flow that the model predicts
    social: Latency | None = None  # what a driver on each link costs the authority, if not just her time
    logit: "LogitAssignment | None" = None
    _latest: dict[bytes, Outcome] = field(default_factory=dict, init=False)

    @property
    def trips(self) -> Trips:
        return self.assignment.trips

    @property
    def aim(self) -> Latency:
        """The curves whose total the authority minimises."""
        return self.social or self.latency

    def equilibrium(self, toll: Vector) -> Equilibrium:
        """That of drivers who take their cheapest routes."""
        found = self._outcome(toll)
        return found if isinstance(found, Equilibrium) else self._solve(self.latency, toll)

    def optimum(self, start: Equilibrium | None = None) -> Equilibrium:
        """The flow with the least cost, whether or not a toll induces it."""
        return self._solve(self.aim.marginal(), None, start)

    def marginal_toll(self, flow: Vector) -> Vector:
        """The toll under which each link costs a driver what she costs the authority, or a multiple of it."""
        toll = self.latency.externality(flow)
        if self.social:
            caused, times = self.social.marginal().time(flow), self.latency.time(flow)
            toll = caused * (times / caused).max() - times
        return toll / mean_toll_weight(self.trips)

    def flow(self, toll: Vector) -> Vector:
        return self._shifted(self._outcome(toll))

    def paying_share(self, toll: Vector) -> Vector | float:
        """By link: the vehicles that pay its toll, for each car unit of its flow."""
        if self.trips.all_pay:
            return 1.0
        found = self.equilibrium(toll)
        return np.divide(found.paying(self.trips), found.flow, out=np.ones(len(toll)), where=found.flow > 0)

    def cost(self, toll: Vector) -> float:
        """The total of the aim, less the benefit of the trips where demand is elastic."""
        return self.cost_of(self._outcome(toll))

    def cost_of(self, found: Outcome) -> float:
        benefit = (
            self.trips.benefit(found.volume) if isinstance(found, Equilibrium) and self.trips.demand else 0
        )
        return self.aim.total(self._shifted(found)) - benefit

    def gradient(self, toll: Vector, penalty: Vector | float = 0.0) -> Vector:
        """By the tolls, of the cost plus a `penalty` for each unit of each link's flow.

        Flows answer costs symmetrically. So one more equilibrium gives all of it: that in which each
        driver's cost has moved a little towards the cost that she causes.
        """
        found, latency = self._outcome(toll), self.latency
        caused, times = self.aim.marginal().time(self._shifted(found)) + penalty, latency.time(found.flow)
        unit = float(np.abs(caused).sum() / times.sum()) or 1.0
        if self.logit:
            nudged = self._settle(latency.plus(_NUDGE * caused / unit), toll, found)
            return unit * (self._weighted_flow(nudged) - self._weighted_flow(found)) / _NUDGE
        # What a driver pays already is the same on all her routes, and is what her trip is worth to her.
        nudge = _NUDGE / unit if self.trips.demand is None else _NUDGE
        nudged = self._settle(latency.plus(nudge * caused - _NUDGE * times), (1 - _NUDGE) * toll, found)
        return (self._weighted_flow(nudged) - self._weighted_flow(found)) / nudge

    def corrected(self, toll: Vector, flow: Vector) -> "TrafficModel":
        """The model that predicts `flow` at `toll`, and the same changes from there as this one."""
        return replace(self, shift=flow - self._outcome(toll).flow)

    def _outcome(self, toll: Vector) -> Outcome:
        key = toll.tobytes()
        if key not in self._latest:
            self._latest.clear()
            self._latest[key] = self._settle(self.latency, toll)
        return self._latest[key]

    def _settle(self, latency: Latency, toll: Vector, start: "Outcome | None" = None) -> Outcome:
        if self.logit:
            with suppress(InputError):  # fitted times may be so short that logit drivers would circle
                return self.logit.solve(latency, toll, gap=_LOGIT_GAP)
        return self._solve(latency, toll, start if isinstance(start, Equilibrium) else None)

    def _solve(self, latency: Latency, toll: Vector | None, start: Equilibrium | None = None) -> Equilibrium:
        return self.assignment.solve(
            latency, toll, gap=self.gap, tolerable=_TOLERABLE_GAP, start=start, sweeps=_SWEEPS
        )

    def _shifted(self, found: Outcome) -> Vector:
        return np.maximum(found.flow + self.shift, 0.0)

    def _weighted_flow(self, found: Outcome) -> Vector:
        """Each driver counts by the time that she sees in a unit of toll."""
        if self.trips.toll_weight is None and self.trips.pays is None:
            return found.flow
        weights, kind = self.trips.toll_weights()
        flows: Matrix = found.by_kind(kind) if isinstance(found, Equilibrium) else found.loading.by_kind
        return np.asarray((weights * flows).sum(axis=0))


def toll_weights(trips: Trips) -> Vector:
    """By row: the time that its drivers see in a unit of toll."""
    return np.ones(len(trips.volume)) if trips.toll_weight is None else trips.toll_weight


def mean_toll_weight(trips: Trips | None) -> float:
    return 1.0 if trips is None else float(np.average(toll_weights(trips), weights=trips.volume))


def least_costs(graph: Graph, trips: Trips, times: Vector, toll: Vector) -> Vector:
    """By row: the time and toll of its cheapest route."""
    (weights, kind), least = trips.toll_weights(), np.zeros(len(trips.volume))
    for each, weight in enumerate(weights):
        cost = np.maximum(times + weight * toll, 0.0)
        least = np.where(kind == each, graph.least_costs(cost, trips), least)
    return least


def reweighted(trips: Trips, factor: float) -> Trips:
    """The trips of drivers who see `factor` times as much time in a toll."""
    return trips if factor == 1 else replace(trips, toll_weight=factor * toll_weights(trips))
