"""The policy for a large game. Each part follows the noisy method, and the whole keeps the limits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from watchlearn.arrays import Indices, Matrix, Vector

from ....data.observation import Observation, context_at
from ....findings import Finding
from ....game import Game
from ....game.allowed.quadratic import Quadratic
from ....game.parts import Parts
from ....models.demand.light import with_fewer_draws
from ...base import Coming, Stop, Task
from ..noisy.advice import Advice
from ..noisy.learn import advice_from, begin, follow
from ..noisy.schedule import least_change, worth_changing
from .jobs import for_each_part, joined_findings
from .joined import Joined, PartAdvice

_PAIRS = 8  # of draws, from which a part's counterfactual gets its error


@dataclass(frozen=True, eq=False)
class _Decision:
    advice: PartAdvice
    batch: list[Vector] | Stop
    findings: list[Finding]
    gain_unshown: bool  # its interval was taken down to zero
    is_shop: bool
    least_change: Vector
    kept_sales: Matrix  # (mean or error, round, price): what each round would have sold at the old prices


def learn_in_parts(task: Task) -> list[Vector] | Stop:
    if not begin(task):
        return [task.game.start]
    parts = task.memo.setdefault("parts", Parts(task.game))
    history, rounds = task.past_and_played()
    found = for_each_part(parts, _decide, history, rounds, partial(_task_at, task))
    joined = Joined(parts, [one.advice for one in found])
    advised = joined.appraise(joined.advised())
    assert advised.gain_interval is not None and advised.action is not None and advised.model is not None
    if advised.gain_interval[0] > 0 and all(one.gain_unshown for one in found):
        advised = replace(advised, gain_interval=(0.0, advised.gain_interval[1]))
    task.findings += joined_findings(parts, [one.findings for one in found])
    places = {seen.number: i for i, seen in enumerate(rounds)}
    task.recommendation = replace(
        advised,
        expected=joined.value if any(one.is_shop for one in found) else None,
        counterfactual=partial(_counterfactual, joined, [one.kept_sales for one in found], places),
    )
    return _stop(task, found) or _next_prices(task, joined, found)


def _task_at(task: Task, number: int, at: Indices) -> tuple[Task]:
    """It lacks only its game and its rounds."""
    coming, settings = task.coming, task.settings
    pinned = None if coming.pinned is None or np.isnan(coming.pinned[at]).all() else coming.pinned[at]
    waiting = [price[at] for price in coming.open]
    coming = Coming(coming.shelf[at], waiting, coming.date, context_at(coming.context, at), pinned)
    seed = int(np.random.default_rng([settings.seed, number]).integers(2**31))
    settings = replace(
        settings, seed=seed, alpha=settings.alpha and settings.alpha * len(at) / task.game.size
    )
    empty: dict[str, object] = {"game": None, "history": (), "seen": [], "memo": {}, "recommendation": None}
    return (replace(task, settings=settings, coming=coming, findings=[], **empty),)  # type: ignore[arg-type]


def _decide(game: Game, history: list[Observation], rounds: list[Observation], task: Task) -> _Decision:
    """In a worker."""
    task = replace(task, game=game, history=history, past=len(history), seen=rounds)
    advice = advice_from(task, history, rounds)
    batch, advised = follow(task, advice), task.recommendation
    assert advised is not None and advised.gain_interval is not None
    unshown, least = advised.gain_interval[0] <= 0, least_change(advice, task.rounds_left)
    sales = _kept_sales(advice, rounds)
    return _Decision(
        PartAdvice.of(advice), batch, task.findings, unshown, bool(advised.expected), least, sales
    )


def _kept_sales(advice: Advice, rounds: Sequence[Observation]) -> Matrix:
    """The error is that which goes with one standard deviation of the total over all rounds."""
    forecast, old = advice.forecast, advice.forecast.game.old_price
    demand = with_fewer_draws(forecast.demand, _PAIRS)
    draws = np.array([demand.counterfactual(seen, old) for seen in rounds]).reshape(-1, 2 * _PAIRS, len(old))
    totals = draws.sum(axis=0) @ forecast.slopes(old).margin
    scores = (totals - totals.mean()) / (totals.std() or 1.0) / len(totals)
    return np.array([draws.mean(axis=1), scores @ draws], dtype=np.float32)


def _counterfactual(
    joined: Joined, kept_sales: list[Matrix], places: dict[int, int], seen: Observation, kept: Vector
) -> Matrix:
    """Two draws, which have the mean and the spread of all."""
    mean, error = joined.parts.joined([own[:, places[seen.number]].T for own in kept_sales]).T.astype(float)
    old = joined.parts.game.old_price
    other = 1.0 if np.array_equal(kept, old) else joined.predict(kept) / joined.predict(old)
    return np.asarray((mean + np.outer([-1, 1], error)) * other)


def _stop(task: Task, found: Sequence[_Decision]) -> Stop | None:
    stops, advised = [one.batch for one in found if isinstance(one.batch, Stop)], task.recommendation
    assert advised is not None and advised.action is not None
    if len(stops) < len(found) and task.rounds_left:
        return None
    if unmet := task.game.sales_rules and task.game.sales_rules.unmet(advised.price, advised.action):
        return Stop("unreachable", unmet)
    settled = Stop("converged", "the noise leaves only a small expected loss in each category")
    return (
        next((stop for stop in stops if stop.status != "converged"), settled)
        if len(stops) == len(found)
        else None
    )


def _next_prices(task: Task, joined: Joined, found: Sequence[_Decision]) -> list[Vector]:
    """The parts' trials, about the advice as the rules over all parts have moved it."""
    parts, limits, advised, last = joined.parts, task.game.limits, task.recommendation, task.coming.shelf
    assert advised is not None and advised.model is not None
    own = [one.advice.recommendation.price for one in found]
    shift, least = advised.price - parts.joined(own), parts.joined([one.least_change for one in found])
    prices = []
    for k in range(min(len(one.batch) for one in found if not isinstance(one.batch, Stop))):
        batches = zip(found, own, strict=True)
        wanted = parts.joined(
            [held if isinstance(one.batch, Stop) else one.batch[k] for one, held in batches]
        )
        if shift.any() or not limits.allows(wanted):
            wanted = limits.maximise(Quadratic(wanted + shift, 0 * shift, joined.curvature)).price
            wanted = np.where(np.abs(wanted - last) < least * np.abs(last), last, wanted)
        if task.settings.trials == "real":
            wanted = last = limits.towards(last, wanted, worth_changing(advised.model, last, wanted))
        prices.append(wanted)
    return prices
