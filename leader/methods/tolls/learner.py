"""The rounds as a table, the network fitted to them, and its plan."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ...data.repeats import by_price
from ...models.traffic.counts import SMALL_LINK, Counts
from ...models.traffic.estimate import Estimator
from ...models.traffic.network import FINEST_GAP, TrafficModel, mean_toll_weight
from ...models.traffic.social import fit_social_cost, holds_more_than_time
from .descent import Plan, merit
from .diagnosis import diagnose
from .fewer import without_needless
from .plan import plan_tolls
from .rounds import Rounds
from .space import TollSpace

_ROUNDS_UNTIL_PAST_IS_DROPPED = 6  # exact link times of this run then say more than older ones
_GAPS = 1e-7, 1e-4  # the finest that a verdict needs, and the widest that a first step bears
_SMALL_NETWORK = 200  # links; up to here the finest equilibrium and a calibration are quick
_GAP_TO_TOTAL = 5.0  # a relative gap g leaves up to (p + 1)·g of the total, for BPR's power p
_LEAST_GAIN = 4e-3  # of the total: a smaller gain is judged as if it were this large


@dataclass(eq=False)
class Fit:
    model: TrafficModel
    counts: Counts  # that were fitted, with the history
    toll: Vector  # around which they were
    flow: Vector
    social_miss: float = 0.0  # the usual error with which a payoff beyond time is predicted
    plans: dict[bool, Plan] = field(default_factory=dict)  # by whether they were thorough
    refuted: bool | None = None


class Learner:
    """`task.memo` keeps the last fit and its warm starts. Without them it takes longer to get there."""

    def __init__(self, rounds: Rounds) -> None:
        self.rounds, self.task, self.known, self.tuning = rounds, rounds.task, rounds.known, rounds.tuning
        task, known, own = self.task, self.known, rounds.own
        self.space: TollSpace = task.memo.get("space") or task.memo.setdefault("space", TollSpace(task.game))
        self.small = len(known.start) <= _SMALL_NETWORK
        self.measured = not any(np.isnan(seen.payoff) for seen in own)  # is every total known?
        era = own[0].number if task.shifted else 0, known.trips is None, known.timed
        if task.memo.get("era") != era:
            task.memo.update(
                era=era, fit=None, estimator=Estimator(known, np.random.default_rng(task.settings.seed))
            )
        self.estimator: Estimator = task.memo["estimator"]
        self.estimator.known, self._all = known, Counts.of(own)
        self.seen = self.estimator.complete(self._all)  # a row for each toll of `own`
        self.mismatch = diagnose(rounds, self.seen)
        if known.elastic != task.game.elastic:
            self.seen = self.estimator.complete(self._all)
        self.start = self.seen.row(known.start)
        self.beyond_time = not known.elastic and holds_more_than_time(
            self.seen, known.noise, self.tuning.material * self.stake / 3
        )
        self.fitted, self.near = own, list[Vector]()  # a loop may fit fewer rounds, or around other tolls

    def rng(self, purpose: str, count: int = 0) -> np.random.Generator:
        """Draws that are the same in every call."""
        return np.random.default_rng([self.task.settings.seed, count, *purpose.encode()])

    # What the rounds show

    @property
    def searchable(self) -> bool:
        """Whether the totals alone could lead to the best toll."""
        return self.measured and self.space.few_directions is not None

    @cached_property
    def penalties(self) -> Vector:
        """By row of `seen`, for the rules that it breaks. A toll that the game no longer allows is out."""
        seen, space, penalties = self.seen, self.space, np.zeros(len(self.seen.total))
        for row, toll in enumerate(seen.toll):
            if row != self.start and not space.allows(toll):
                penalties[row] = np.inf
            elif space.rules:
                penalties[row] = space.penalty(self.paid(toll), seen.flow[row], abs(seen.total[row]))
        return penalties

    def paid(self, toll: Vector) -> Vector:
        """By link: the toll that a car unit pays on average."""
        trips = self.known.trips
        if trips is None or trips.all_pay:
            return toll
        model = self.estimator.model or self.estimator.fit(self.seen, self.seen.flow[self.start])
        return toll * model.paying_share(toll)

    @property
    def merits(self) -> Vector:
        return np.asarray(self.seen.cost + self.penalties)

    @property
    def best(self) -> int:
        """The row with the least merit. A toll that moves nobody must not win by a solver's last digits."""
        merits = self.merits
        tied = merits <= merits.min() + FINEST_GAP * abs(self.seen.total[self.start])
        return self.start if tied[self.start] else int(tied.argmax())

    @property
    def stake(self) -> float:
        """The gain so far, as the measure of what else is small."""
        gain = abs(self.seen.cost[self.start] - self.seen.cost[self.best])
        return float(max(gain, _LEAST_GAIN * abs(self.seen.total[self.start])))

    def tolerance(self, share: float) -> float:
        """The payoff that may be left: `alpha`, or else a `share` of the gain."""
        unresolved = _GAP_TO_TOTAL * self.rounds.solver_gap * abs(self.seen.total[self.best])
        return self.task.settings.alpha or max(share * self.stake, unresolved)

    def since_gain(self, tolerance: float) -> Vector:
        """The merits of the tolls posted since the first that came within `tolerance` of the best."""
        by_toll = {toll.tobytes(): value for toll, value in zip(self.seen.toll, self.merits, strict=True)}
        merits = np.array([by_toll[toll] for toll in by_price(self.rounds.own)])
        return merits[(merits <= merits.min() + tolerance).argmax() + 1 :]

    def link_costs(self, toll: Vector) -> Vector:
        """Times and tolls, in the unit of the tolls."""
        times = self.seen.times[self.best] if self.known.timed else self.model.latency.time(self.fit.flow)
        return np.asarray(self.in_tolls(1.0) * np.nan_to_num(times) + toll)

    def in_tolls(self, time: float) -> float:
        return time / (self.known.toll_weight * mean_toll_weight(self.known.trips))

    def probe(self, toll: Vector, width: float, rng: np.random.Generator) -> Vector:
        """`toll` with each level moved at random, by about `width` of its size or most of a step."""
        space, limits = self.space, self.space.limits
        usual = max(float(toll[space.tollable].mean()), SMALL_LINK * self.in_tolls(self.seen.usual_time))
        size = np.minimum(space.level_sizes(np.abs(toll) + SMALL_LINK * usual), limits.upper - limits.lower)
        move = np.maximum(width * size, 0.6 * limits.step) * rng.standard_normal(len(size))
        return space.along(toll, space.nearest(space.tolls(space.levels(toll) + move)))

    # What the model makes of them

    @cached_property
    def counts(self) -> Counts:
        """The latest of the rounds in `fitted`, and the history."""
        return self._table(self.fitted)

    @cached_property
    def fit(self) -> Fit:
        memo, key = self.task.memo, (len(self.fitted), self.fitted[-1].payoff, self.known.elastic)
        if memo["fit"] is None or repr(memo["fit"][0]) != repr(key):
            memo["fit"] = key, self._fit()
        fit: Fit = memo["fit"][1]
        return fit

    @property
    def model(self) -> TrafficModel:
        return self.fit.model

    def plan(self, thorough: bool = False) -> Plan:
        fit, thorough = self.fit, thorough and (self.plan().local or bool(self.space.limits.step.any()))
        if thorough not in fit.plans:
            rng = self.rng("plan", len(self.fitted)) if thorough else None
            best = self.estimator.optimum(fit.model)
            plan = plan_tolls(fit.model, self.space, fit.toll, best, rng, self._onward())
            if len(fit.counts.total) > 1:  # the prior alone can't tell which tolls are needless
                allowance = self.tolerance(self.tuning.share_left) / (2 if self.task.settings.alpha else 1)
                plan = without_needless(fit.model, self.space, plan, best.flow, fit.counts.still, allowance)
            fit.plans[thorough] = plan
        return fit.plans[thorough]

    def plan_on(self, model: TrafficModel, rng: np.random.Generator) -> Plan:
        """For other curves than those fitted."""
        best = model.optimum(self.estimator.best_flow)
        return plan_tolls(model, self.space, self.fit.toll, best, rng, self._onward())

    @property
    def in_steps(self) -> bool:
        """Whether a round may go only part of the way to the toll that is wanted."""
        return self.task.settings.trials == "real" or self.space.limits.limits_moves

    def _onward(self) -> list[Vector]:
        """Tolls further along the last round's way. It may have been heading for one that is hard to find."""
        best, last = self.seen.toll[self.best], self.seen.toll[-1]
        return [self.space.nearest(best + share * (last - best)) for share in (2, 5)] * (
            self.in_steps and bool((last != best).any())
        )

    def expected(self, row: int, model: TrafficModel | None = None) -> float:
        """A model's merit at the toll of a row of `seen`. A known equilibrium needs no solving."""
        if self.verified:
            return (model or self.model).aim.total(self.seen.flow[row]) + float(self.penalties[row])
        return merit(model or self.model, self.space, self.seen.toll[row])

    @cached_property
    def verified(self) -> bool:
        return self.rounds.verified

    def _fit(self) -> Fit:
        estimator, rounds = self.estimator, self.fitted
        slow = self.known.calibrated or not self.seen.counted.all()
        if slow and estimator.model is None:
            # A fit goes on from the last, so one from nothing first takes growing parts of the rounds.
            for count in sorted({int(1.5**power) for power in range(int(np.log(len(rounds)) / np.log(1.5)))}):
                counts = self._table(rounds[:count])
                estimator.fit(counts, counts.flow[counts.cost.argmin()])
        near = self.near or [self.seen.toll[self.best]]
        # Better curves give better estimates of the flows that were not counted, and so on.
        for _ in range(1 if self.seen.counted.all() else 2):
            counts = self._table(rounds) if slow else self.counts
            rows = [counts.row(toll) for toll in near]
            toll, flow = counts.toll[rows].mean(axis=0), counts.flow[rows].mean(axis=0)
            model = estimator.fit(counts, flow)
        if slow:
            self.seen = estimator.complete(self._all)
        # The next gain is often a thousandth of the last, and the gap must be finer still.
        least = np.sort(self.seen.cost)[:2] / abs(self.seen.total[self.start])
        gap = np.clip(_GAPS[1] * np.ptp(least), *_GAPS) if len(least) > 1 else _GAPS[1]
        fit = Fit(replace(model, gap=FINEST_GAP if self.small else float(gap)), counts, toll, flow)
        if self.beyond_time:
            social = fit_social_cost(self.seen, model.latency, self.known.noise)
            fit.model = replace(fit.model, social=social.curves)
            close = self.seen.cost <= self.seen.cost.min() + self.stake
            fit.social_miss = float(np.sqrt(np.mean(social.miss[close][-self.tuning.patience :] ** 2)))
        return fit

    def _table(self, rounds: list[Observation]) -> Counts:
        known = self.known
        enough = known.timed and not known.noise and len(rounds) >= _ROUNDS_UNTIL_PAST_IS_DROPPED
        keep = [known.start, self.seen.toll[self.best], *self.near]
        most = self.tuning.fitted_tolls * (2 if known.noise and not known.calibrated else 1)
        return self.estimator.complete(
            Counts.of([*([] if enough else self.rounds.past()), *rounds], most, keep)
        )
