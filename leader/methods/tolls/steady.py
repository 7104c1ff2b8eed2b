"""The next round for followers who give the same answer to the same toll: fit, plan, post."""

from collections.abc import Iterator

import numpy as np

from watchlearn.arrays import Vector

from ...data.repeats import by_price
from ..base import Stop
from .explore import moving_thin_links, slightly_worse, steeper_plans
from .harm import harmless
from .learner import Learner
from .marginal import marginal_cost_is_shown, marginal_steps, suits_marginal_steps
from .search import between_rounds, corrected_step, foresees_last_gain, propose, refine
from .verdict import is_refuted, is_tested, merely_lapses, room_left

_MISSED = Stop("stalled", "the fitted network misses the totals seen, so a better toll may remain")
_ESTIMATED = Stop(
    "stalled", "the fit leaves no toll worth trying, but only a reported total could confirm that"
)
_WITHHELD = Stop("stalled", "a higher toll might gain more, but may do too much harm for `--trials real`")


class Steady:
    """A stage is a plan and the probes around it, which are all made from one fit."""

    def __init__(self, learner: Learner) -> None:
        self.learner, self.task, self.tuning = learner, learner.task, learner.tuning
        known, own, tolls = learner.known, learner.rounds.own, len(learner.seen.total)
        self.marginal = suits_marginal_steps(learner)
        # Curves that are seen point by point need no probes. Slow fits get more for each plan.
        probing = (
            known.calibrated or learner.beyond_time or not learner.seen.counted.all()
        ) and not self.marginal
        self.stage = 1 if not probing else 2 if (known.timed or known.trips) and learner.small else 4
        parallel = self.task.settings.parallel
        self.stage = max(self.stage, parallel)
        together = parallel > 1 or self.task.coming.open  # then the plan goes first, and the rest are probes
        self.place = len(self.task.coming.open) if together else (tolls - 1) % self.stage
        if not together and 0 < self.place < tolls:
            fitted = set(list(by_price(own))[: tolls - self.place])
            learner.fitted = [seen for seen in own if seen.price.tobytes() in fitted]
        self.probing = probing
        # Rounds on the way to a toll are no sign that it brings nothing.
        self._rounds_a_plan = self.stage * (4 if learner.in_steps else 1)
        self.searching = self.withheld = False

    @property
    def tolerance(self) -> float:
        return self.learner.tolerance(self.tuning.share_left * (1 if self.task.answers == "exact" else 10))

    @property
    def material(self) -> float:
        return self.learner.tolerance(self.tuning.material)

    def idle(self, tolerance: float) -> float:
        """The plans since the last gain of more than `tolerance`."""
        return len(self.learner.since_gain(tolerance)) / self._rounds_a_plan

    @property
    def distrusted(self) -> bool:
        """Whether the model has had its turn, and is still wrong."""
        learner = self.learner
        had_turn = len(learner.seen.total) > self.tuning.patience * self._rounds_a_plan
        return (
            had_turn
            and not self.marginal
            and (learner.estimator.credible or learner.searchable)
            and is_refuted(learner)
            and not merely_lapses(learner)
        )

    def best(self) -> int:
        """The row to recommend. Among inexact answers the luckiest says little, so the model chooses."""
        learner = self.learner
        if self.searching and learner.searchable:
            return int(learner.seen.row(propose(learner, 0, self.task.rng).best))
        exact = self.task.answers == "exact" and learner.measured and not learner.estimator.lapsing
        if exact or self.marginal or self.searching or len(learner.seen.total) == 1:
            return learner.best
        close = np.flatnonzero(learner.merits <= learner.merits.min() + self.tuning.luck * learner.stake)
        return int(min({*close[-self.tuning.patience :], learner.best}, key=learner.expected))

    def decide(self) -> Vector | Stop:
        """The first toll that is worth a round, safe and new. Failing that, why the run may end."""
        learner, wanted = self.learner, self._wanted()
        while not isinstance(toll := next(wanted), Stop):
            safe = harmless(learner, toll)
            if not learner.rounds.was_posted(safe):
                return learner.space.along([self.task.coming.shelf, *self.task.coming.open][-1], safe)
            self.withheld |= not np.array_equal(safe, toll)
        return _WITHHELD if self.withheld and toll.status == "converged" else toll

    def _wanted(self) -> Iterator[Vector | Stop]:
        learner = self.learner
        if self.marginal:
            yield from self._marginal()
        if not self.distrusted:
            yield from self._modelled()
        elif self.place and not learner.searchable:
            yield self._probe(learner.seen.toll[learner.best])
        self.searching = True
        yield from self._searched()

    def _marginal(self) -> Iterator[Vector | Stop]:
        learner, left = self.learner, np.inf
        for toll, gain in marginal_steps(learner):
            left = min(left, gain) if np.isinf(left) else left
            if gain > self.tolerance and self.idle(self.tolerance) < self.tuning.patience:
                yield learner.probe(toll, self.tuning.narrowest_probe, self.task.rng) if self.place else toll
        if left <= self.material and marginal_cost_is_shown(learner):
            yield Stop("converged", "each toll is its link's marginal cost")
        if not learner.small:
            yield Stop("stalled", "marginal-cost tolls don't bring the gain that they promise")
        self.marginal = False

    def _modelled(self) -> Iterator[Vector | Stop]:
        learner, patience, plan = self.learner, self.tuning.patience, self.learner.plan()
        credible, idle, now = (
            learner.estimator.credible,
            self.idle(self.tolerance),
            learner.expected(self.best()),
        )
        if self.place and (self.probing or now - plan.cost > self.material):
            yield self._probe(plan.toll)
        if now - plan.cost <= self.tolerance or idle + 1 >= patience:
            plan = min(plan, learner.plan(thorough=True), key=lambda each: each.cost)
        self.task.local, promised = plan.local, now - plan.cost
        # Where the totals can be searched directly, a fit that is not credible gets no extra time.
        if not (credible or learner.searchable):
            yield from (plan.toll, self._probe(plan.toll))
        if min(now, learner.expected(-1)) - plan.cost > self.tolerance and idle < patience:
            yield plan.toll
        refuted = (is_refuted(learner) or self.hopeless) and not merely_lapses(learner)
        if not (refuted and learner.searchable) or len(learner.seen.total) < 3:
            yield from self._tests(plan.toll, idle)
            yield from self._checks()
        if credible and promised <= self.material and not refuted:
            if is_refuted(learner) and (room_left(learner) or 0.0) > self.tuning.fair_miss * learner.stake:
                yield Stop("stalled", "drivers miss their equilibrium, so no round brings all of the gain")
            if not learner.measured:
                yield _ESTIMATED
            nearby = " nearby; the optimum is a local one" if plan.local else ""
            yield Stop("converged", f"the fit matches the rounds, and leaves no toll worth trying{nearby}")

    @property
    def hopeless(self) -> bool:
        """With known trips, a calibration that misses the flows by a fifth has met other drivers."""
        learner = self.learner
        judged = len(learner.seen.total) > 2 * self.tuning.patience and not learner.known.timed
        return judged and learner.known.trips is not None and learner.estimator.error > 0.2

    def _tests(self, plan: Vector, idle: float) -> Iterator[Vector]:
        """Tolls that could show the model wrong, where it promises no more."""
        learner, patience, rng = self.learner, self.tuning.patience, self.task.rng
        counts, timed = learner.fit.counts, learner.known.timed
        everywhere = self.probing or len(counts.total) < 3
        if idle < patience / 2 and (everywhere or self.task.local):
            thin = moving_thin_links(
                learner.model, learner.space, counts, plan, counts.still | everywhere, rng
            )
            yield from [] if thin is None else [thin]
        # With link times hidden, a steeper curve is a mere guess, and no reason to think that a gain is left.
        if timed or idle < patience:
            for toll, gain in steeper_plans(learner):
                if gain > 10 * self.tolerance and idle < 1.5 * patience:
                    before, self.withheld = self.withheld, False
                    yield toll
                    self.withheld = before or (self.withheld and timed and gain > self.material)
                elif self.material < gain < np.inf and self.task.settings.trials == "real":
                    self.withheld = True

    def _checks(self) -> Iterator[Vector]:
        """Tolls on two sides of the best, until the rounds could have refuted the model."""
        learner, withheld = self.learner, self.withheld
        if self.idle(self.material) < self.tuning.patience and not is_tested(learner):
            best, last = learner.seen.toll[learner.best], learner.seen.toll[-1]
            if self.material / 2 < learner.merits[-1] - learner.merits.min() < learner.stake / 2:
                yield slightly_worse(learner, learner.space.nearest(2 * best - last))
            yield slightly_worse(learner, learner.probe(best, self.tuning.widest_probe, self.task.rng))
        self.withheld = withheld

    def _probe(self, plan: Vector) -> Vector:
        """They narrow as the plans stop gaining. Some go where flows have hardly been seen to move."""
        learner, tuning, rng = self.learner, self.tuning, self.task.rng
        near = len(learner.since_gain(tuning.fair_miss * learner.stake)) * learner.estimator.credible
        width = np.interp(
            near, (0, 2 * tuning.patience), np.log([tuning.widest_probe, tuning.narrowest_probe])
        )
        if (
            self.probing
            and (len(learner.seen.total) - 1) // self.stage in (2, 5)
            and learner.fit.counts.still.any()
        ):
            plan = next(steeper_plans(learner), (plan,))[0]
        elif self.probing and near and self.place == 1:
            thin = moving_thin_links(
                learner.model, learner.space, learner.fit.counts, plan, learner.space.tollable, rng
            )
            if thin is not None:
                return thin
        return learner.probe(plan, float(np.exp(width)), rng)

    def _searched(self) -> Iterator[Vector | Stop]:
        learner, tuning, felt = self.learner, self.tuning, self.learner.space.few_directions
        tolerance = learner.tolerance(10 * tuning.share_left)
        idle, room = len(learner.since_gain(tolerance)), room_left(learner)
        self.task.local = True
        if room is not None and room <= self.material / 2 and is_tested(learner):
            self.task.local = False
            yield Stop("converged", "the flows are those with the least total time that the link times allow")
        if not learner.searchable or felt is None:
            yield from self._stepped(idle, room is not None, self.idle(tolerance) < 1.5 * tuning.patience)
            yield _MISSED
            return
        yield from self._stepped(idle, room is not None, idle == 0 and foresees_last_gain(learner))
        rng, size = self.task.rng, 1 + felt.shape[1]
        proposals = [propose(learner, idle, rng)]
        if self.task.answers == "exact":
            proposals.insert(idle % 2, refine(learner, rng))
        expected = max(proposal.improvement for proposal in proposals)
        # With every link free to toll, some toll does bring the best flow.
        contradicted = room is not None and room > self.material and learner.space.unlimited
        if idle < 2 + 2 * size or (idle < 10 * size and (expected > tolerance or contradicted)):
            yield from (each.toll for each in proposals if each.improvement > min(tolerance, expected / 2))
            yield learner.probe(proposals[0].best, tuning.narrowest_probe, rng)
        if expected <= self.material and not contradicted:
            yield Stop(
                "converged", "the totals seen leave no toll worth trying nearby; the optimum is a local one"
            )
        yield Stop("stalled", "the totals seen are too rough to show a better toll nearby")

    def _stepped(self, idle: int, curves_hold: bool, by_model: bool) -> Iterator[Vector]:
        learner, tuning = self.learner, self.tuning
        if curves_hold and idle % 2 and idle < 3 * tuning.patience:
            yield from between_rounds(learner)
        if by_model:
            toll, promised = corrected_step(
                learner, tuning.trust_radius / 3 ** (idle // self._rounds_a_plan % 4)
            )
            if promised > self.material / 2:
                yield toll
