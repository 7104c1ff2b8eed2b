"""The one loop behind remote solving, rounds by hand and resuming: it owns budget and price limits."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..data.observation import Observation, Purpose, with_state
from ..game import Game
from ..methods.base import Coming, Inexact, Policy, Steps, Stop, Task
from ..methods.registry import find_method
from ..methods.settings import Settings, require_whole
from .earned import Earlier, Earned
from .failures import Failures, Survey, fenced
from .outcome import Tally
from .plan import Plan
from .result import Result
from .route import Route

_HOPELESS = Stop("stalled", "the follower has no answer at the start, nor at any other price that was tried")
_ENDLESS = Stop("stalled", "the method's next price is not finite; give every price a max")


class Driver:
    """Runs a method one round at a time, without I/O: `ask` for prices, `tell` what each brought.

    `history` is known to the method and costs no round. `played` is rounds of this same run from before the
    method began: they join the history, and count against the budget.
    """

    def __init__(
        self,
        game: Game,
        settings: Settings,
        max_rounds: int | None = None,
        history: Sequence[Observation] = (),
        played: Sequence[Observation] = (),
        inexact: Inexact | None = None,
        earlier: Earlier | None = None,
    ) -> None:
        self._game, self._method = game, find_method(settings)
        budget = self._method.default_rounds(game) if max_rounds is None else max_rounds
        require_whole("max_rounds", budget, 1)
        self._tally, self._failures = Tally(game, history, earlier or Earlier()), Failures(game)
        self._survey, self._plan = Survey(), Plan()
        self._date: datetime.date | None = None  # on which the next round begins
        played = [with_state(game, seen, settings.trials) for seen in played]
        for seen in played:
            self._count(seen)
        shelf = played[-1].shelf if played else game.old_price
        self._route = Route(game.limits, shelf)
        known = (*history, *(seen for seen in played if seen.state == "answered"))
        rng = np.random.default_rng(settings.seed)
        self.task = Task(game, settings, rng, int(budget), Coming(shelf), len(played), known, len(history))
        self.task.inexact = inexact
        self._stop: Stop | None = None
        self._steps: Steps[Stop | Policy] | None = None
        self._policy: Policy | None = None
        self._due = False  # the policy has not seen the latest round; it is called only once that matters
        self._decided = 0  # the round after which it was last called
        self._answers: dict[int, Observation] = {}  # to the generator's batch, by their place in it
        self._again: dict[int, Vector] = {}  # the prices of that batch that got no answer
        self._go_on()

    @property
    def stop(self) -> Stop | None:
        self._settle()
        return self._stop

    @property
    def is_policy(self) -> bool:
        return self._policy is not None

    def ask(self, most: int | None = None, fewest: int = 1) -> list[Vector]:
        """The next prices, which don't depend on each other's answers. Empty once the run has ended.

        A policy is called for more, until there are `fewest` or as many as can be played in parallel.
        """
        self._settle()
        task = self.task
        count = task.rounds_left if most is None else min(most, task.rounds_left)
        fewest = min(max(fewest, task.settings.parallel), count)
        while len(self._route.look(fewest)) < fewest and self._extend():
            pass
        return [step.price for step in self._route.look(count)]

    def tell(self, seen: Observation) -> None:
        """Take the answer to the first price that `ask` gives, or to the price posted in its place."""
        task, route = self.task, self._route
        if not route.steps:
            self.ask(1)
        if not seen.number:
            seen = replace(seen, number=task.rounds + 1, purpose=self.purpose(0))
        seen = with_state(self._game, seen, task.settings.trials)
        task.rounds += 1
        self._count(seen)
        self._plan = Plan()
        place, price = route.advance(seen.shelf) or (None, seen.price)
        if seen.state == "answered":
            task.seen += [seen] * self._method.remembers
            self._file(place, seen)
        elif place is not None:
            self._again[place] = price
        if not route.wanted:
            self._go_on()
            self._settle()

    def proposal(self, position: int) -> Vector | None:
        """The price after so many others, whatever the budget."""
        self.ask(self.task.settings.parallel)
        steps = self._route.look(position + 1)
        return steps[position].price if len(steps) > position else None

    def set_aside(self, position: int, price: Vector, shelf: Vector | None = None) -> None:
        """After so many of the prices from `ask` comes a round that the method did not ask for."""
        self._route.set_aside(position, price, shelf)

    def is_aside(self, position: int) -> bool:
        return self._route.steps[position].kind == "aside"

    def expect(self, plan: Plan) -> None:
        """Say what is known of the coming round, for a policy to allow for."""
        news = not plan.same_conditions(self._plan) or plan.date not in (None, self._plan.date or self._date)
        self._plan = plan
        if news and self._policy is not None and self._survey.probe is None:
            self._route.abandon()
            self._due = True

    def holding(self, position: int) -> Vector:
        """For a round after so many others, the allowed price that is nearest to the advice."""
        before, advice = self._route.look(position), self.task.recommendation
        here = self._route.end if len(before) == len(self._route.steps) else self._route.shelf
        return self._game.limits.towards(here, self.task.game.start if advice is None else advice.price)

    def purpose(self, position: int) -> Purpose:
        step, advice = self._route.steps[position], self.task.recommendation
        held = advice is not None and np.array_equal(step.price, advice.price)
        return "trial" if step.kind == "wanted" and not held else "hold"

    def basis(self, count: int) -> int | None:
        """Once so many more rounds are posted: after which round a policy could be started anew."""
        if self._policy is None or self._survey.probe is not None:
            return None
        in_store = len(self._route.look(count + 1)) > count
        return self._decided if in_store else self.task.rounds + count

    def result(self) -> Result:
        stop, best = self.stop, self.task.recommendation
        if best and self._survey.probe is not None and not self._failures.was_answered(best.price):
            best = self._tally.safest(best, self._failures.best)
        return self._tally.result(self.task, best, stop, self._route.shelf, self._survey.fences)

    def earned(self) -> Earned | None:
        """As of the last `result`."""
        return self._tally.earned

    def _count(self, seen: Observation) -> None:
        self._tally.add(seen)
        self._failures.add(seen)
        self._date = seen.date + datetime.timedelta(seen.days) if seen.date and seen.days else None

    def _file(self, place: int | None, seen: Observation) -> None:
        """A failed price that is answered at its second try needs no third."""
        if place is None:
            place = next((i for i, price in self._again.items() if np.array_equal(price, seen.price)), None)
        if place is not None:
            self._answers[place] = _whole(seen)
            self._again.pop(place, None)

    def _go_on(self) -> None:
        """Every wanted price has had its round."""
        if self._stop and self._policy is None:
            return
        fences, survey = self._survey.fences, self._failures.survey()
        self._survey = survey if survey.probe is None else replace(survey, fences=fences)
        if survey.hopeless:
            self._stop = _HOPELESS
        elif survey.probe is not None:
            self._route.add([(None, survey.probe)])
        elif self._steps is None or survey.fences != fences:
            self._begin()
        elif self._policy is not None:
            self._due = True
        elif self._again:
            self._route.add(self._again.items())
        else:
            self._resume([self._answers[place] for place in sorted(self._answers)])

    def _begin(self) -> None:
        """Start the method, within the limits that failed rounds have shown, on all that is known."""
        task = self.task
        task.game, task.history = fenced(self._game, self._survey.fences), (*task.history, *task.seen)
        task.seen, task.findings, task.memo = [], [], {}
        self._steps, self._policy = self._method.steps(task), None
        self._resume(None)

    def _resume(self, answers: list[Observation] | None) -> None:
        assert self._steps is not None
        self.task.coming = Coming(self._route.shelf, date=self._date)
        self._answers, self._again = {}, {}
        try:
            batch = next(self._steps) if answers is None else self._steps.send(answers)
            while not len(batch):
                batch = self._steps.send([])
        except StopIteration as end:
            if isinstance(end.value, Stop):
                self._stop = end.value
            else:
                self._policy, self._due = end.value, True
        else:
            self._stop = self._want(batch)

    def _settle(self) -> None:
        if not self._due:
            return
        self._due, self._decided, self._answers, self._again = False, self.task.rounds, {}, {}
        plan, shelf = self._plan, self._route.shelf
        batch = self._decide(Coming(shelf, (), plan.date or self._date, plan.context, plan.pinned))
        self._stop = batch if isinstance(batch, Stop) else None
        if not isinstance(batch, Stop) and not self._route.steps:  # else its round is posted already
            planned = plan.context or plan.pinned is not None
            self._stop = self._want([plan.regular(batch[0], shelf)] if planned else batch)

    def _extend(self) -> bool:
        """More prices from a policy, for rounds after those that wait. Its advice stays as it was."""
        task, route = self.task, self._route
        if self._policy is None or self._stop or self._survey.probe is not None:
            return False
        kept, waiting = (task.recommendation, list(task.findings)), [step.price for step in route.steps]
        batch = self._decide(Coming(route.end, waiting))
        task.recommendation, task.findings = kept
        return not isinstance(batch, Stop) and len(batch) > 0 and self._want(batch) is None

    def _decide(self, coming: Coming) -> Sequence[Vector] | Matrix | Stop:
        assert self._policy is not None
        task = self.task
        task.coming, task.findings = coming, []
        task.rng = np.random.default_rng([task.settings.seed, task.next_round])
        return self._policy(task)

    def _want(self, batch: Sequence[Vector] | Matrix) -> Stop | None:
        prices = self.task.game.limits.nearest(np.asarray(batch, dtype=float))
        if not np.isfinite(prices).all():
            return _ENDLESS
        self._route.add(enumerate(prices))
        return None


def _whole(seen: Observation) -> Observation:
    """A generator compares answers with each other, so a part round stands for a whole one."""
    if seen.part == 1:
        return seen
    return replace(seen, action=seen.action / seen.part, payoff=seen.payoff / seen.part, part=1.0)
