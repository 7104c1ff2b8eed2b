"""The fitted network as the loops see it: its plan, its doubts, and whether it matches the totals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Mask, Vector
from watchlearn.roads.assignment import Equilibrium

from ...data.observation import Observation
from ...models.traffic.counts import SMALL_LINK, Counts
from ...models.traffic.estimate import Estimator
from ...models.traffic.network import FINEST_GAP, TrafficModel, mean_toll_weight
from ...models.traffic.uncounted import best_further_count
from .diagnosis import Diagnosis
from .explore import Explorer, guessed_curves, used_links
from .plan import Plan, plan_tolls
from .rounds import Rounds
from .space import TollSpace

LEAST_TOLLS = 3  # before that, a verdict that no toll helps is the prior's alone
_MEMORY, _CALIBRATION_MEMORY = 40, 32  # distinct tolls; a calibration solves each at every step
_ROUNDS_UNTIL_PAST_IS_DROPPED = 6  # exact link times of this run then say more than older ones
_GAP_PER_GAIN = 1e-4  # of the last predicted gain's share of the total; the next is often 1,000 times less
_GAPS = 1e-7, 1e-4  # the finest that a verdict needs, and the widest that a first step bears
_SMALL_NETWORK = 200  # links; up to here the finest equilibrium and a calibration are quick
_LEAST_PROBE = 0.6  # steps; smaller probes would mostly be rounded away
_FIRST_RAISE, _TESTED = (0.3, 0.6), 1.2  # of a link's cost: two doublings test a link that never moves
_PASSED = 1.5  # of the way to the best toll: a round that went so far shows that more would not pay
_CHECKED_ROUNDS = 3  # the best ones, where the model must be right
_FAIR_MISS = 0.03  # of the gain; a model that is off by more may hide a twentieth of it
_FAIR_MISS_AFAR = 0.1  # of a round's distance from the best total, where curves are fitted less closely
_BEYOND_NOISE = 2.0  # standard errors


class Learner:
    model: TrafficModel
    seen: Counts  # this run's rounds
    counts: Counts  # those that were fitted, with the history
    toll: Vector  # around which they were
    flow: Vector

    def __init__(self, rounds: Rounds) -> None:
        self.rounds, self.task, self.known = rounds, rounds.task, rounds.known
        self.diagnosis = Diagnosis(rounds)
        self.space, self.rng = TollSpace(self.task.game), self.task.rng
        self.estimator = Estimator(self.known, self.rng)
        self._explorer = Explorer(self.space, len(self.known.start), self.rng)
        self._optimum: Equilibrium | None = None
        self.small = len(self.known.start) <= _SMALL_NETWORK
        self.withheld = False  # was the last test of a doubt cut short, to keep a real trial from harm?
        self._gap, self._advice = _GAPS[1], ""

    @property
    def measured(self) -> bool:
        """Whether the rounds report their totals, or count all that those are made of."""
        return not any(np.isnan(seen.payoff) for seen in self.rounds.own())

    @property
    def searchable(self) -> bool:
        """Whether the totals alone could lead to the best toll."""
        return self.measured and self.space.few_directions is not None

    def read(self, keep: Sequence[Vector]) -> Counts:
        """Bring `seen` up to date. It has the start, the tolls in `keep` and the latest others."""
        self.seen = self._table(self.rounds.own(), keep)
        return self.seen

    def gather(self, near: Sequence[Vector]) -> Counts:
        """Bring all but the model up to date, around the rounds at these tolls."""
        own, known = self.rounds.own(), self.known
        self.diagnosis.update(self.read(near), self.estimator.error)
        enough = known.timed and not known.noise and len(own) >= _ROUNDS_UNTIL_PAST_IS_DROPPED
        past = [] if enough else self.rounds.past()
        seen = self.read(near) if known.elastic else self.seen
        self.counts = self._table([*past, *own], near) if past else seen
        rows = [seen.row(toll) for toll in near]
        self.toll, self.flow = seen.toll[rows].mean(axis=0), seen.flow[rows].mean(axis=0)
        return self.counts

    def learn(self, near: Sequence[Vector]) -> None:
        """Fit all that has been seen, most closely around the rounds at these tolls."""
        model = self.estimator.fit(self.gather(near), self.flow)
        if not self.counts.counted.all():
            # Better curves give better estimates of the flows that were not counted, and so on.
            model = self.estimator.fit(self.gather(near), self.flow)
        if self._optimum and len(self._optimum.volume) != len(model.trips.volume):
            self._optimum = None  # the trips were estimated afresh
        self.model = replace(model, gap=FINEST_GAP if self.small else self._gap)
        self._advise_on_counts()

    def plan(self, thorough: bool = False) -> Plan:
        self._optimum = self.model.optimum(self._optimum)
        plan = plan_tolls(self.model, self.space, self.toll, self._optimum, self.rng if thorough else None)
        self.task.local = plan.local
        share = self.gain(plan) / (self.model.latency.total(self.flow) or 1.0)
        self._gap = float(np.clip(_GAP_PER_GAIN * share, *_GAPS))
        return plan

    def gain(self, plan: Plan) -> float:
        """What the model expects of its plan, over the rounds that it was fitted around."""
        return self._cost(self.model, self.toll, self.flow) - plan.cost

    def doubt(self) -> tuple[Vector, float] | None:
        """The best toll if the links that have hardly varied are not as fitted, and what it would gain."""
        guessing = self.known.trips is None or len(self.counts.total) < LEAST_TOLLS
        if guessing and (raised := self._raised()) is not None:
            return raised, np.inf
        if self.known.timed:
            model = replace(self.model, latency=self.estimator.curves(self.counts, self.flow, steep=True))
            plan = self._plan_on(model)
            return plan.toll, self._cost(model, self.toll, self.flow) - plan.cost
        if (guessed := guessed_curves(self.model.latency, self.counts, self.flow, self.rng)) is None:
            return None
        toll, used = self._plan_on(replace(self.model, latency=guessed)).toll, used_links(self.counts)
        if not used.all():
            # Raising the cost of all used links in proportion moves nobody, except on to an empty link.
            toll = toll + used * self.link_costs(toll) * self.rng.uniform()
        # A calibration only guesses at such links, so testing them is always worth a round.
        return self.space.nearest(toll), np.inf

    def beyond(self, best: Vector) -> Vector | None:
        """Twice as far from the start as `best`, unless a round has gone well past it."""
        start, way = self.known.start, best - self.known.start
        passed = ((self.seen.toll - start) @ way).max() >= _PASSED * (way @ way)
        toll = self.space.nearest(start + 2 * way)
        return None if passed or self.rounds.was_posted(toll) else toll

    def doubted(self, toll: Vector) -> Vector:
        """A toll that tests the links whose flow has not moved, or `toll` where there are none."""
        doubt = self.doubt() if self.counts.still.any() else None
        return toll if doubt is None else doubt[0]

    def explore(self, toll: Vector, among: Mask | bool = True) -> Vector | None:
        return self._explorer.toll(self.model, self.counts, toll, among)

    def probe(self, toll: Vector, width: float) -> Vector:
        """`toll` with each level moved at random, by about `width` of its size."""
        space, limits = self.space, self.space.limits
        usual = max(float(toll[space.tollable].mean()), SMALL_LINK * self._in_tolls(self.counts.usual_time))
        size = np.minimum(space.level_sizes(np.abs(toll) + SMALL_LINK * usual), limits.upper - limits.lower)
        move = np.maximum(width * size, _LEAST_PROBE * limits.step) * self.rng.standard_normal(len(size))
        return space.along(toll, space.nearest(space.tolls(space.levels(toll) + move)))

    def link_costs(self, toll: Vector) -> Vector:
        """Times and tolls, in the unit of the tolls."""
        model = self.estimator.model
        times = model.latency.time(self.flow) if model else self.seen.times[self.seen.row(self.toll)]
        return np.asarray(self._in_tolls(1.0) * times + toll)

    def matches_totals(self, best: Vector) -> bool:
        """Whether the model's totals are those seen: in the best few rounds, or under noise in all."""
        seen, known = self.seen, self.known
        rows = np.argsort(seen.cost)[: None if known.noise else _CHECKED_ROUNDS]
        miss = seen.total[rows] - [self._total(seen.toll[row], seen.flow[row]) for row in rows]
        if known.timed:
            # A simulator's total may hold time that no link does, such as the wait to enter.
            miss -= np.median(np.nan_to_num(seen.total - (seen.flow * seen.times).sum(axis=1)))
        afar = seen.cost[rows] - seen.cost.min()
        fair = _FAIR_MISS * self.rounds.stake(seen, best) + _FAIR_MISS_AFAR * afar
        noise = _BEYOND_NOISE * seen.total_noise * seen.total[rows] / np.sqrt(seen.repeats[rows])
        return bool(np.mean(miss**2 / (fair**2 + noise**2)) <= 1)

    def _raised(self) -> Vector | None:
        """Higher tolls on used links that none has moved, or else beyond the best if no round went there.

        Estimated trips may wrongly have no other route, and the prior's curves no room on it.
        """
        counts, highest = self.counts, self.counts.toll.max(axis=0)
        costs = np.maximum(self.link_costs(self.known.start), self._in_tolls(counts.usual_time))
        untested = counts.still & used_links(counts) & self.space.tollable & (highest < _TESTED * costs)
        higher = np.maximum(2 * highest, costs * self.rng.uniform(*_FIRST_RAISE, len(costs)))
        toll = self.space.nearest(np.where(untested, higher, self.toll))
        if untested.any() and not self.rounds.was_posted(toll):
            return toll
        return self.beyond(self.toll) if self.task.local else None

    def _table(self, rounds: Sequence[Observation], keep: Sequence[Vector]) -> Counts:
        memory = _CALIBRATION_MEMORY if self.known.calibrated else _MEMORY
        return self.estimator.complete(Counts.of(rounds, memory, [self.known.start, *keep]))

    def _plan_on(self, model: TrafficModel) -> Plan:
        return plan_tolls(model, self.space, self.toll, model.optimum(self._optimum), self.rng)

    def _cost(self, model: TrafficModel, toll: Vector, flow: Vector) -> float:
        """At a toll that brought `flow`. An answer that is a known equilibrium needs no solving."""
        return model.latency.total(flow) if self.rounds.verified else model.cost(toll)

    def _total(self, toll: Vector, flow: Vector) -> float:
        return self.model.latency.total(flow if self.rounds.verified else self.model.flow(toll))

    def _in_tolls(self, time: float) -> float:
        return time / (self.known.toll_weight * mean_toll_weight(self.known.trips))

    def _advise_on_counts(self) -> None:
        seen = self.seen
        counted = seen.counted[seen.row(self.toll)]
        if counted.all():
            return
        link = self.task.game.goods[best_further_count(seen, self.model, self.toll)]
        estimated = "The other flows are" if self.measured else "The other flows, the total and the gain are"
        self._advice = (
            f"{counted.sum()} of {len(counted)} links are counted. {estimated} estimated. "
            f"A further count would help most on {link}."
        )
        if self.known.trips is None:
            self._advice += " Without `trips` in the game, the estimates are little more than guesses."
        self.task.note("uncounted", self._advice)
