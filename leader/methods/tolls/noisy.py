"""The next rounds for noisy answers: repeat wide probes, plan on their means, then measure the plan.

Rounds fall into epochs, and the last of those ends with the budget. An epoch has some stages, each a plan
with probes around it, and ends by repeating one toll. So a round's number says what it is for.
"""

from itertools import cycle, islice

import numpy as np

from watchlearn.arrays import Vector

from ...models.traffic.adjustment import settling_rounds
from ..base import Recommendation, Stop
from .descent import merit
from .explore import steeper_plans
from .harm import harmless
from .learner import Learner
from .measure import measured
from .search import propose
from .verdict import is_refuted

_REAL_WIDTH = 0.35  # of the usual probe, for real trials: wider ones lose more than the plan gains
_BEYOND_LUCK = 3.0  # standard errors: the luckiest of some dozen rounds stays within them


class Noisy:
    def __init__(self, learner: Learner) -> None:
        self.learner, self.task, self.tuning = learner, learner.task, learner.tuning
        task, tuning, rounds = self.task, self.tuning, learner.rounds
        self.now, self.searching = task.next_round - 1, False  # rounds are counted from 0 here
        self.settling = settling_rounds(rounds.timeline.carried)
        length = tuning.epoch
        self.began = self.origin = rounds.own[0].number - 1 if task.shifted else 0
        while True:
            self.end = self.began + length
            if task.max_rounds - self.began < 1.5 * length:
                self.end = max(task.max_rounds, self.began + 1)
            if task.rounds <= self.end or self.end >= task.max_rounds:
                break
            self.began, length = self.end, 2 * length
        self.repeats = max(2, round(tuning.measuring * (self.end - self.began)))
        self.window = self.end - min(self.repeats + self.settling, (self.end - self.began) // 2)
        # Repeats that have begun go on, although drivers may now seem to adjust faster than they did.
        stay = rounds.timeline.stays[-1]
        if len(stay) > self.repeats / 2 + 1 and stay[0].number > max(
            self.began + 1, self.end - 3 * self.repeats
        ):
            self.window = min(self.window, stay[0].number - 1)

    def decide(self) -> list[Vector] | Stop:
        """Also keeps the recommendation current."""
        learner, task = self.learner, self.task
        if task.rounds > self.window:
            self._focus(self.end)
            # A calibration takes the flows for equilibria, and those of slow drivers seldom are.
            doubtful = self._is_refuted() or (self.settling and learner.known.calibrated)
            task.recommendation = measured(learner, trusted=not doubtful)
            if task.rounds >= self.end:
                return self._after_epoch(task.recommendation)
        if self.now >= self.window:
            return self._measuring()
        first = self.began if self.began > self.origin else self.origin + 2
        length = -(-(self.window - first) // self.tuning.stages)
        length = max(length, 2 + (self.end - self.began > 20) * 2, task.settings.parallel)
        stage, place = divmod(max(self.now - first, 0), length)
        self._focus(self.now if task.settings.parallel > 1 else first + stage * length, length)
        left = -(-(self.window - first) // length) - stage
        self.searching = (stage > 1 or self.began > self.origin) and self._is_refuted()
        if self.searching:
            idle = len(learner.since_gain(learner.tolerance(self.tuning.material)))
            proposal = propose(learner, idle, task.rng)
            task.recommendation, tolls = Recommendation(proposal.best), [proposal.toll]
            if self._wants_start(self.now, 1):
                tolls = [learner.known.start]
        else:
            if len(learner.seen.total) > 1:
                task.recommendation = Recommendation(harmless(learner, learner.plan().toll))
            tolls = self._stage(first + stage * length, length, left)[place:]
        tolls = tolls[: self.window - self.now]
        one = task.settings.trials == "real" or task.settings.parallel > 1
        return [harmless(learner, tolls[0])] if one else tolls

    def _focus(self, upto: int, length: int = 1) -> None:
        """Fit the rounds up to this one, most closely around the last of them."""
        learner = self.learner
        learner.fitted = [seen for seen in learner.rounds.own if seen.number <= upto] or learner.rounds.own
        trials = [seen.price for seen in learner.fitted if not learner.rounds.is_start(seen)]
        learner.near = trials[-length:] or [learner.known.start]

    def _wants_start(self, first: int, length: int) -> int:
        """How many of these rounds return to the start. Spread over the run, they also show a shift."""
        if self.settling or self.learner.space.limits.limits_moves:
            return 0
        share = self.tuning.measuring
        return int(share * (first + length - self.origin)) - int(share * (first - self.origin))

    def _stage(self, first: int, length: int, left: int) -> list[Vector]:
        """Opposite probes around the plan, each repeated."""
        learner, tuning, rng = self.learner, self.tuning, self.learner.rng("stage", first)
        plan, start = learner.plan(), learner.known.start
        step = merit(learner.model, learner.space, learner.fit.toll) - plan.cost
        share = step / (abs(learner.model.cost(start) - plan.cost) or 1.0)
        width = float(
            np.interp(share, (0.05, 0.3), (1.5 * tuning.narrowest_probe, 0.9 * tuning.widest_probe))
        )
        width *= _REAL_WIDTH if self.task.settings.trials == "real" else 1
        centre, testing = plan.toll, left in (2, 4)
        if testing and learner.fit.counts.still.any():
            centre = next(steeper_plans(learner), (centre,))[0]
        starts = [start] * self._wants_start(first, length)
        if first <= self.origin + 2 and learner.space.limits.limits_moves:
            starts = [start] * min(self.repeats - 2, length // 2)
        repeats = max((length - len(starts)) // 4, self.settling // 3, 1)
        probes = [learner.probe(centre, width, rng) for _ in range(2)]
        tolls = [side for probe in probes for side in (probe, learner.space.nearest(2 * centre - probe))]
        # The toll that the totals alone would try shows whether the model leads astray.
        if learner.searchable and len(learner.fit.counts.total) > 1 and length - len(starts) > 2:
            repeats = max((length - len(starts)) // 5, self.settling // 3, 1)
            tolls.insert(0, propose(learner, 0 if testing else 2, rng).toll)
        rounds = [toll for toll in tolls for _ in range(repeats)]
        if repeats == 1 and first <= self.origin + 2 and self.task.settings.parallel == 1:
            rounds.insert(0, tolls[0])  # to see whether drivers go on adjusting
        return [*islice(cycle(rounds), length - len(starts)), *starts]

    def _measuring(self) -> list[Vector]:
        """The toll is chosen before its repeats are seen, so that their intervals hold."""
        learner, task = self.learner, self.task
        last = [task.coming.shelf, *task.coming.open][-1]
        moves = learner.space.limits.limits_moves
        if self.now == self.window or moves or self.settling:
            self._focus(self.window, self.repeats)
            self.searching = self._is_refuted()
            toll = propose(learner, 0, task.rng).best if self.searching else learner.plan(thorough=True).toll
            toll = harmless(learner, toll)
            if task.rounds <= self.window:
                task.recommendation = Recommendation(toll)
            # Walking there under a limit on moves takes rounds too.
            walking = task.game.limits.too_far(last, last + 20 * (toll - last))
            # Slow drivers may have shown only after the repeats should have begun, so `last` may be a probe.
            if self.now == self.window or walking or (self.settling and self._is_worse(last, toll)):
                last = toll
        return [last] * (1 if moves or task.settings.parallel > 1 else max(self.end - self.now, 1))

    def _is_worse(self, toll: Vector, plan: Vector) -> bool:
        """Whether the model has `toll` leave more of the plan's gain than a better fit may change."""
        learner = self.learner
        start, own, best = (merit(learner.model, learner.space, t) for t in (learner.known.start, toll, plan))
        return own - best > self.tuning.luck * abs(start - best)

    def _after_epoch(self, found: Recommendation) -> list[Vector] | Stop:
        """The run has converged if a gain is shown, and twice the rounds have not changed the plan."""
        learner, task = self.learner, self.task
        self.searching = self._is_refuted()
        earlier = [seen for seen in learner.rounds.own if seen.number <= self.began]
        if (
            earlier
            and learner.measured
            and found.gain_interval
            and found.gain_interval[0] > 0
            and not is_refuted(learner)
        ):
            left = merit(learner.model, learner.space, earlier[-1].price) - learner.plan().cost
            if left <= learner.tolerance(10 * self.tuning.share_left):
                return Stop("converged", "doubling the rounds no longer changes the fitted total time")
        return [harmless(learner, learner.probe(found.price, self.tuning.narrowest_probe, task.rng))]

    def _is_refuted(self) -> bool:
        """Whether the model misses totals that can be searched, or a round has beaten all that it allows."""
        learner = self.learner
        if not learner.searchable or self.settling:  # totals on the way to an equilibrium say little of it
            return False
        seen, start = learner.seen, learner.start
        most = learner.model.cost(learner.known.start) - learner.model.cost(learner.plan().toll)
        error = (
            seen.total_noise * abs(seen.total[start]) * np.sqrt(1 / seen.repeats + 1 / seen.repeats[start])
        )
        beaten = error.any() and (seen.cost[start] - learner.merits - most > _BEYOND_LUCK * error).any()
        return learner.mismatch or is_refuted(learner) or bool(beaten and not learner.space.rules)
