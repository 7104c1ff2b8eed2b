"""The one loop behind remote solving, rounds by hand and resuming: it owns budget and price limits."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..data.observation import Observation
from ..data.repeats import by_price
from ..findings import Finding, findings_of
from ..game import Game
from ..game.binding import binding_rules
from ..methods.base import Coming, Policy, Recommendation, Stop, Task
from ..methods.registry import find_method
from ..methods.settings import Settings, require_whole
from .remarks import Shown, on_start
from .result import Result

NO_GAIN = "no-gain"  # the code of that finding
_UNSHOWN = "No gain over the start is shown"


class Driver:
    """Runs a method one round at a time, without I/O: `ask` for prices, `tell` what each brought.

    `history` is known to the method and costs no round. `played` is rounds of this same run that another
    method proposed: they join the history, and count against the budget.
    """

    def __init__(
        self,
        game: Game,
        settings: Settings,
        max_rounds: int | None = None,
        history: Sequence[Observation] = (),
        played: Sequence[Observation] = (),
    ) -> None:
        self._method = find_method(settings)
        budget = self._method.default_rounds(game) if max_rounds is None else max_rounds
        require_whole("max_rounds", budget, 1)
        rng = np.random.default_rng(settings.seed)
        shelf = Coming(game.start if game.today is None else game.today)
        self.task = Task(game, settings, rng, int(budget), shelf, 0, (*history, *played), len(history))
        self.stop: Stop | None = None
        self._policy: Policy | None = None
        self._last = shelf.shelf
        self._total_payoff = 0.0
        self._start_payoffs: list[float] = []
        self._start_action = np.zeros(game.size)  # the sum over the same rounds
        self._shown = Shown(game, history)
        for seen in played:
            self._count(seen)
        self._wanted: deque[Vector] = deque()  # the rest of the method's batch
        self._route: deque[tuple[Vector, bool]] = deque()  # the prices to post, and whether each is wanted
        self._ahead: Iterator[tuple[Vector, bool]] = iter(())  # the rest of the route, which may be endless
        self._answered: list[Observation] = []
        self._steps = self._method.steps(self.task)
        self._advance(None)

    def ask(self, most: int | None = None) -> list[Vector]:
        """The next prices, which don't depend on each other's answers. Empty once the run has ended."""
        count = self.task.rounds_left if most is None else min(most, self.task.rounds_left)
        self._route.extend(islice(self._ahead, max(count - len(self._route), 0)))
        return [price for price, _ in islice(self._route, count)]

    def tell(self, seen: Observation) -> None:
        """Take the answer to the first price that `ask` gives, or to the price posted in its place."""
        planned, wanted = self._route.popleft() if self._route else next(self._ahead)
        if not seen.number:
            seen = replace(seen, number=self.task.rounds + 1, purpose="trial")
        self._count(seen)
        if self._method.remembers:
            self.task.seen.append(seen)
        if wanted:
            self._wanted.popleft()
            self._answered.append(seen)
        if not self._wanted:
            self._advance(self._answered)
        elif seen.price is not planned and not np.array_equal(seen.price, planned):
            self._plan()

    def result(self) -> Result:
        task, game = self.task, self.task.game
        best = task.recommendation or Recommendation(game.start)
        price, target, stop = game.final_limits.nearest(best.price), task.settings.target, self._status()
        start_payoff = best.start_payoff
        fewest = 2 if task.answers == "noisy" and task.recommendation else 1  # no gain from one draw
        if start_payoff is None and len(self._start_payoffs) >= fewest:
            start_payoff = _known(float(np.mean(self._start_payoffs)))
        payoff = start_payoff if task.recommendation is None and (price == game.start).all() else best.payoff
        findings = [*task.findings, *findings_of(NO_GAIN, _doubts(task, best, payoff))]
        findings += findings_of("start-breaks-rule", self._start_notes())
        findings += findings_of("never-measured", self._shown.notes() if task.rounds else [])
        if stop.status != "running" and game.limits.too_far(self._last, price):
            far = "This is more than one max_move from the last round's prices; move there in steps."
            findings.append(Finding("beyond-one-move", far))
        return Result(
            goods=game.goods,
            price=price,
            payoff=payoff,
            rounds=task.rounds,
            method=task.settings.method,
            status=stop.status,
            reason=stop.reason,
            action=best.action,
            start_price=game.start,
            start_payoff=start_payoff,
            gain=None if payoff is None or start_payoff is None else payoff - start_payoff,
            payoff_interval=best.payoff_interval,
            gain_interval=best.gain_interval,
            given_up=self._given_up(best, payoff),
            distance=None if target is None or best.action is None else math.dist(best.action, target),
            strategy=task.strategy,
            why=task.why,
            answers=task.answers,
            local=task.local,
            findings=tuple(findings),
            charges=game.scheme.named(price) if game.scheme else None,
            revenue=_known(float(price @ best.action)) if game.network and best.action is not None else None,
            binding=binding_rules(game, price, best.action, best.model if self._shown.varied else None),
        )

    def _given_up(self, best: Recommendation, payoff: float | None) -> float | None:
        task = self.task
        if payoff is None or task.game.elastic:  # whose payoff is welfare, which no round reports
            return None
        if best.expected is None:
            return _known(task.rounds * payoff - self._total_payoff)
        _, played = task.past_and_played()
        posted = by_price(played).values()
        return _known(sum(len(same) * (payoff - best.expected(same[0].price)) for same in posted))

    def _status(self) -> Stop:
        if self.stop:
            return self.stop
        if self.task.rounds_left:
            return Stop("running", "more rounds are needed")
        budget = f"{self.task.max_rounds:,} round{'s' * (self.task.max_rounds > 1)}"
        return Stop("budget", f"the budget of {budget} ran out")

    def _start_notes(self) -> list[str]:
        rounds = len(self._start_payoffs)
        if self.task.settings.target is not None:  # which has no gain to explain
            return []
        return on_start(self.task.game, self._start_action / rounds if rounds else None)

    def _count(self, seen: Observation) -> None:
        self.task.rounds += 1
        self._last = seen.price
        self._shown.add(seen)
        self._total_payoff += seen.payoff
        whole = seen.missing is None and seen.sold_out is None and math.isfinite(seen.payoff)
        if whole and (seen.price == self.task.game.start).all():
            self._start_payoffs.append(seen.payoff)
            self._start_action += seen.action

    def _advance(self, answered: list[Observation] | None) -> None:
        self._answered, self._ahead = [], iter(())
        self.task.coming = Coming(self._last)
        batch = self._decide(answered)
        if isinstance(batch, Stop):
            self.stop = batch
            return
        prices = self.task.game.limits.nearest(np.asarray(batch, dtype=float))
        if not np.isfinite(prices).all():
            self.stop = Stop("stalled", "the method's next price is not finite; give every price a max")
            return
        self._wanted.extend(prices)
        self._plan()

    def _decide(self, answered: list[Observation] | None) -> Sequence[Vector] | Matrix | Stop:
        task = self.task
        if self._policy is None:
            try:
                batch = next(self._steps) if answered is None else self._steps.send(answered)
                while not len(batch):
                    batch = self._steps.send([])
                return batch
            except StopIteration as end:
                if isinstance(end.value, Stop):
                    return end.value
                self._policy = end.value
        task.findings.clear()
        task.rng = np.random.default_rng([task.settings.seed, task.next_round])
        return self._policy(task)

    def _plan(self) -> None:
        self._route.clear()
        self._ahead = self.task.game.limits.walk(self._last, list(self._wanted))


def _doubts(task: Task, best: Recommendation, payoff: float | None) -> list[str]:
    if best.gain_interval is None:
        unsure = task.answers == "noisy" and task.settings.target is None and payoff is not None
        return [f"{_UNSHOWN}: it takes more rounds to give it an interval."] * unsure
    if not any(best.gain_interval):
        return [f"{_UNSHOWN}: nothing is known to beat it."]
    return [f"{_UNSHOWN}: its 95% interval reaches zero or below."] if best.gain_interval[0] <= 0 else []


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None
