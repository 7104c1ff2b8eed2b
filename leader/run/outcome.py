"""From a method's recommendation and the rounds so far to a result."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from watchlearn.arrays import Vector

from ..data.observation import Observation
from ..data.repeats import by_price
from ..findings import NO_GAIN, Finding, findings_of
from ..game import Game
from ..game.binding import binding_rules
from ..game.route import route
from ..methods.base import Recommendation, Stop, Task
from ..words import postings, some
from .controls import against_controls, share_gained
from .earned import Earlier, Earned, against_counterfactual, against_start
from .failures import Fence
from .remarks import Shown, on_start
from .result import Result
from .traffic import Traffic, paying

_UNSHOWN = "No gain over the start is shown"


class Tally:
    """Running sums, so that a method that remembers nothing can play millions of rounds."""

    def __init__(self, game: Game, history: Sequence[Observation], earlier: Earlier) -> None:
        self.earned: Earned | None = None
        self._game, self._earlier = game, earlier
        self._shown = Shown(game, history)
        self._all = np.zeros(2)  # the answered rounds, a part round for its share, and their payoff
        self._recent = np.zeros(2)  # the same of those that were told under today's game
        self._start_payoffs: list[float] = []
        self._start_action = np.zeros(game.size)  # the sum over the same rounds
        self._judged: tuple[object, ...] = ()  # what `earned` was worked out from

    def add(self, seen: Observation) -> None:
        if seen.state != "answered":
            return
        self._shown.add(seen)
        self._all += (seen.part, seen.payoff)
        if seen.number not in self._earlier.surplus:
            self._recent += (seen.part, seen.payoff)
        whole = seen.missing is None and seen.sold_out is None and seen.part == 1
        if whole and math.isfinite(seen.payoff) and (seen.price == self._game.start).all():
            self._start_payoffs.append(seen.payoff)
            self._start_action += seen.action

    def safest(self, best: Recommendation, answered: Observation | None) -> Recommendation | None:
        """While a failure is looked into, only a price that was answered is known to be safe."""
        if answered is None or best.gain_interval is not None:  # one noisy round shows no payoff
            return Recommendation(answered.price) if answered else None
        return best if np.array_equal(best.price, answered.price) else Recommendation.of(answered)

    def result(
        self,
        task: Task,
        advice: Recommendation | None,
        stop: Stop | None,
        shelf: Vector,
        fences: Sequence[Fence],
    ) -> Result:
        game, target, stop = self._game, task.settings.target, stop or _unfinished(task)
        best = advice or Recommendation(task.game.start)
        if not np.array_equal(task.game.start, game.start):  # the method was kept away from the start
            best = replace(best, start_payoff=None, gain_interval=None, counterfactual=None)
        price = task.game.final_limits.nearest(best.price)
        start_payoff = best.start_payoff
        fewest = 2 if task.answers == "noisy" and advice else 1  # no gain from one draw
        if start_payoff is None and len(self._start_payoffs) >= fewest:
            start_payoff = _known(float(np.mean(self._start_payoffs)))
        payoff = start_payoff if advice is None and (price == game.start).all() else best.payoff
        findings = [*task.findings, *findings_of(NO_GAIN, _doubts(task, best, payoff))]
        findings += self._findings(task, fences)
        if stop.status != "running" and game.limits.too_far(shelf, price):
            far = "This is more than one max_move from the last prices."
            findings.append(Finding("beyond-one-move", route(game, shelf, price) or far))
        earned, compared = self._earn(task, best, start_payoff), None
        if game.shop.controls:
            compared, said = against_controls(
                game, *task.past_and_played(), share_gained(payoff, start_payoff)
            )
            findings += said
        return Result(
            goods=game.goods,
            price=price,
            payoff=payoff,
            rounds=task.rounds,
            method=task.settings.method,
            status=stop.status,
            reason=stop.reason,
            action=best.action,
            start_price=game.start if best.start_price is None else best.start_price,
            start_payoff=start_payoff,
            gain=None if payoff is None or start_payoff is None else payoff - start_payoff,
            payoff_interval=best.payoff_interval,
            gain_interval=best.gain_interval,
            given_up=self._given_up(task, best, payoff),
            distance=None if target is None or best.action is None else math.dist(best.action, target),
            strategy=task.strategy,
            why=task.why,
            answers=task.answers,
            local=task.local,
            findings=tuple(findings),
            charges=game.scheme.named(price) if game.scheme else None,
            **self._on_roads(task, price, best),
            binding=binding_rules(game, price, best.action, best.model if self._shown.varied else None)
            if best.binding is None
            else best.binding,
            shortlist=best.shortlist,
            earned=earned.total if earned else None,
            earned_interval=earned.interval if earned else None,
            against_controls=compared,
            max_rounds=task.max_rounds,
        )

    def _on_roads(self, task: Task, toll: Vector, best: Recommendation) -> dict[str, Any]:
        """Fields of the result."""
        game, flow = self._game, best.action
        if game.network is None or flow is None:
            return {}
        seen = Traffic.of(game, task.past_and_played()[1], toll, flow)
        payers = paying(game, toll, flow, seen.times) if best.paying is None else best.paying
        return {
            "revenue": _known(float(toll @ payers)),
            "start_action": seen.start_flow,
            "start_latency": seen.start_times,
            "latency": seen.times,
            "paying": None if game.trips is None or game.trips.all_pay else payers,
        }

    def _findings(self, task: Task, fences: Sequence[Fence]) -> list[Finding]:
        found, starts = list[Finding](), len(self._start_payoffs)
        if task.settings.target is None:  # a target has no gain to explain
            at_start = on_start(self._game, self._start_action / starts if starts else None)
            found += findings_of("start-breaks-rule", at_start)
        found += findings_of("never-measured", self._shown.notes() if task.rounds else [])
        if fences:
            text = (
                f"The follower gave no answer with {some([str(fence) for fence in fences])}, so the "
                f"{postings(self._game.kind)} keep within that. Better ones may lie beyond it."
            )
            found.append(Finding("no-answer", text, goods=tuple(fence.name for fence in fences)))
        return found

    def _earn(self, task: Task, best: Recommendation, start_payoff: float | None) -> Earned | None:
        judged = (task.rounds, best.counterfactual, start_payoff)
        if judged == self._judged:
            return self.earned
        self._judged, self.earned = judged, None
        if self._game.elastic or not self._all[0]:  # whose payoff is welfare, which no round reports
            return None
        if best.counterfactual and best.expected and self._game.knows_payoff:
            _, played = task.past_and_played()
            self.earned = against_counterfactual(self._game, played, best.counterfactual, self._earlier)
        elif start_payoff is not None and not task.shifted:
            rounds, payoff = self._recent.tolist()
            doubt = best.gain_interval or (None if task.answers == "noisy" else (0.0, 0.0))
            self.earned = against_start(payoff - rounds * start_payoff, self._all[0], doubt, self._earlier)
        return self.earned

    def _given_up(self, task: Task, best: Recommendation, payoff: float | None) -> float | None:
        if payoff is None or self._game.elastic:
            return None
        if best.expected is None:
            return None if task.shifted else _known(float(self._all[0] * payoff - self._all[1]))
        _, played = task.past_and_played()
        posted = by_price(played).values()
        return _known(sum(len(same) * (payoff - best.expected(same[0].price)) for same in posted))


def _unfinished(task: Task) -> Stop:
    if task.rounds_left:
        return Stop("running", "more rounds are needed")
    return Stop("budget", f"the budget of {task.max_rounds:,} round{'s' * (task.max_rounds > 1)} ran out")


def _doubts(task: Task, best: Recommendation, payoff: float | None) -> list[str]:
    if best.gain_interval is None:
        unsure = task.answers == "noisy" and task.settings.target is None and payoff is not None
        return [f"{_UNSHOWN}: it takes more rounds to give it an interval."] * unsure
    if not any(best.gain_interval):
        return [f"{_UNSHOWN}: nothing is known to beat it."]
    return [f"{_UNSHOWN}: its 95% interval reaches zero or below."] if best.gain_interval[0] <= 0 else []


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None
