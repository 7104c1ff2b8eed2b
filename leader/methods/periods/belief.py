"""What the rounds say of any toll: the fitted model's payoff and rule values, corrected by those seen."""

from dataclasses import replace

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.roads.build import make_trips
from watchlearn.roads.layers import MINUTE
from watchlearn.roads.network import Network, Trips
from watchlearn.roads.periods.equilibrium import MOST_CELLS

from ...game.allowed.rules import SalesRules
from ...models.periods.correction import Correction
from ...models.periods.counts import Counts
from ...models.periods.model import PeriodModel, Structure
from ..tolls.space import TollSpace
from .rounds import Rounds
from .tuning import PeriodTuning

_LEAST_AMPLITUDE = 1e-5  # of the payoff, where there is a model
_UNEXPLORED = 0.05  # likewise where there is none, until each level has had a round
_END = 0.05  # of the largest net flow: a node with less is no origin or destination


def settle_structure(rounds: Rounds) -> Structure | str:
    """Or why no model can be fitted."""
    game, layers = rounds.game, rounds.layers
    assert game.network is not None
    if rounds.counts is None:
        return "link times are not seen"
    if (cells := rounds.counts.flow.shape[1]) > MOST_CELLS:
        return f"{cells:,} links × periods are too many to fit"
    start = rounds.counts.select(np.array([0]))
    if not np.nansum(start.flow):
        return "no traffic is counted"
    if (trips := game.trips or _evident_trips(game.network, start)) is None:
        return "the game has no trips"
    outlasts = np.nansum(start.flow * start.times) / trips.volume.sum() > layers.lengths.sum()
    unit = game.units.time if game.units.time != "minutes" or not outlasts else "seconds"
    layers = replace(layers, minutes=tuple(MINUTE.get(unit, 1.0) * layers.lengths))
    return Structure(game.network, trips, layers, start)


def net_outflow(network: Network, flow: Vector) -> Vector:
    """By node, over all periods together."""
    whole, nodes = flow.reshape(-1, len(network.tail)).sum(axis=0), len(network.node_names)
    return np.asarray(np.bincount(network.tail, whole, nodes) - np.bincount(network.head, whole, nodes))


def _evident_trips(network: Network, start: Counts) -> Trips | None:
    """The flows tell them where all come from one node, or all go to one."""
    net = net_outflow(network, start.flow[0])
    origins, ends = (np.flatnonzero(sign * net > _END * np.abs(net).max()) for sign in (1, -1))
    if min(len(origins), len(ends)) != 1:
        return None
    origin, end = (nodes.ravel() for nodes in np.meshgrid(origins, ends))
    return make_trips(origin, end, np.minimum(net[origin], -net[end]))


class Belief:
    """A *point* is the levels in `unit`s. A point's *values* are its payoff, and then each rule's value."""

    def __init__(self, rounds: Rounds, structure: Structure | None, tuning: PeriodTuning) -> None:
        game = rounds.game
        self.rounds, self.space = rounds, TollSpace(game)
        self.unit = self._unit()
        self.points = self.space.levels(rounds.toll) / self.unit
        self.model: PeriodModel | None = None
        self.paying = np.nan_to_num(rounds.action) * game.paying_share
        modelled = np.zeros((len(rounds), 1 + len(self.rules or ())))
        least = _UNEXPLORED if len(rounds) <= self.space.free.sum() else _LEAST_AMPLITUDE
        self._flow = np.nan_to_num(rounds.action)
        if structure is not None and (counts := rounds.counts) is not None:
            self.model = structure.fit(counts, int(self.merit(self._seen()).argmax()), tuning.error_growth)
            least = _LEAST_AMPLITUDE
            for k, toll in enumerate(rounds.toll):
                predicted = self.model.predict(toll, counts.times[k])
                self._flow[k] = np.where(np.isnan(rounds.action[k]), predicted.flow, rounds.action[k])
                self.paying[k] = self._flow[k] * (predicted.paying + 1e-12) / (predicted.flow + 1e-12)
                modelled[k] = self._values(toll, predicted.payoff, predicted.flow, predicted.paying)
        self.values = self._seen()
        least *= max(abs(rounds.payoff[0]), 1e-12)
        self.correction = Correction(self.points, self.values - modelled, rounds.payoff_error, least)
        if rounds.noisy:
            self.values = modelled + [self.correction.mean(point)[0] for point in self.points]
        self.best = int(self.merit(self.values).argmax())

    @property
    def rules(self) -> SalesRules | None:
        return self.space.rules

    def toll(self, point: Vector) -> Vector:
        return self.space.tolls(point * self.unit)

    def allowed(self, point: Vector) -> Vector:
        return self.space.limits.nearest(point * self.unit) / self.unit

    def flow(self, row: int) -> Vector:
        """As seen, and as predicted where it was not counted."""
        return np.asarray(self._flow[row])

    def at(self, point: Vector) -> tuple[Vector, Matrix]:
        """The values, and a row with the gradient of each."""
        values, slopes = self.correction.mean(point)
        if self.model is None:
            return values, slopes
        toll, rules = self.toll(point), self.rules
        predicted = self.model.predict(toll)
        units, money = (
            (rules.units.toarray(), rules.money.toarray()) if rules else (np.zeros((0, len(toll))),) * 2
        )
        by_toll = self.model.gradients(predicted, units, money * toll)
        by_toll[1:] += money * predicted.paying
        values = values + self._values(toll, predicted.payoff, predicted.flow, predicted.paying)
        return values, slopes + self.space.by_level(by_toll) * self.unit

    def return_to(self, row: int) -> None:
        """Have the model's next equilibrium start from this row's times."""
        if self.model is not None and self.rounds.counts is not None:
            self.model.predict(self.rounds.toll[row], self.rounds.counts.times[row])

    @property
    def rule_sizes(self) -> Vector:
        """What each rule's excess is measured against: its limit, or else the start's traffic."""
        assert self.rules is not None
        limit = np.abs(np.where(np.isfinite(self.rules.upper), self.rules.upper, self.rules.lower))
        return np.where(limit > 0, limit, self._flow[0].max())

    def excess(self, values: Matrix) -> Vector:
        """The largest share by which a rule is broken, for one set of values or for a row of each."""
        if self.rules is None:
            return 0 * values[..., 0]
        beyond = np.maximum(values[..., 1:] - self.rules.upper, self.rules.lower - values[..., 1:])
        return np.asarray((beyond / self.rule_sizes).max(axis=-1, initial=0.0))

    def merit(self, values: Matrix) -> Vector:
        """The payoff less a penalty, which outweighs what breaking a rule can gain."""
        return np.asarray(values[..., 0] - abs(self.rounds.payoff[0]) * self.excess(values))

    def _seen(self) -> Matrix:
        rows = zip(self.rounds.toll, self.rounds.payoff, self._flow, self.paying, strict=True)
        return np.array([self._values(*row) for row in rows])

    def _values(self, toll: Vector, payoff: float, flow: Vector, paying: Vector) -> Vector:
        rules = self.rules
        return np.append(payoff, rules.units @ flow + rules.money @ (toll * paying) if rules else [])

    def _unit(self) -> Vector:
        """The level at which a charge's tolls match its links' times at the start, or its range if less."""
        rounds, trips, limits = self.rounds, self.rounds.game.trips, self.space.limits
        flow = np.nan_to_num(rounds.action[0]).clip(0)
        times = np.full(len(rounds.layers.links), abs(rounds.payoff[0]) / (flow.sum() or 1.0) or 1.0)
        if rounds.counts is not None:
            weights = np.nan_to_num(rounds.counts.flow[0]).reshape(-1, len(times)) + 1e-9
            own = np.average(rounds.counts.times[0].reshape(weights.shape), axis=0, weights=weights)
            times = np.maximum(own, np.average(own, weights=weights.sum(axis=0)))
        if trips is not None and trips.toll_weight is not None:
            times = times / np.average(trips.toll_weight, weights=trips.volume)
        unit = np.maximum(self.space.level_sizes(rounds.layers.spread(times)), 2 * limits.step)
        return np.where(self.space.free, np.minimum(unit, limits.upper - limits.lower), 1.0)
