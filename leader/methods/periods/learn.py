"""The method for periods, top down: fit, post what promises most, and test the fit before trusting it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ...game.allowed.rules import SALES_TOLERANCE
from ...models.periods.model import Structure
from ..base import Stop, Task
from ..tolls.space import TollSpace
from ..tolls.timeline import Timeline
from .advice import advise
from .belief import Belief, settle_structure
from .binding import priced
from .plan import best_point, lengthened, probe, trust_radius
from .rounds import Rounds
from .tuning import PeriodTuning

_LEAST_TOLERANCE = 1e-5  # of the payoff
_HELD_OUT = 2  # rounds that a fit without them must predict
_WIDE = 0.25  # a distance that tests the model even if it loses little; also the least radius of a last look
_MOST_SEARCHED = 50  # levels, where there is no model
_ONWARD = 0.5  # the cosine between two changes of the flows that go the same way
_REAL = 0.3  # of the first radius, where what the trials lose counts


def learn_by_period(task: Task) -> list[Vector] | Stop:
    tuning, (past, played) = task.tuned(PeriodTuning), task.past_and_played()
    known = [seen for seen in played if np.isfinite(seen.payoff)]
    if played and not known:
        return Stop("stalled", "where links have no count, the follower must report the payoff")
    if not known:
        return [_blind_trial(task)]
    timeline = _timeline(task, known)
    rounds = Rounds(task.game, timeline.lasting, past, timeline.answers == "noisy")
    belief, structure = _fit(task, rounds, tuning)
    advise(task, belief, structure)
    assert task.recommendation is not None
    advice, task.answers = task.recommendation, timeline.answers
    tolerance = task.settings.alpha or max(
        tuning.tolerance * abs(belief.values[belief.best, 0] - belief.values[0, 0]),
        _LEAST_TOLERANCE * abs(belief.values[0, 0]),
        1e-12,
    )
    repeat = _repeat(task, timeline, rounds)
    decision = _next_trial(task, belief, structure, tolerance) if repeat is None else repeat
    if (
        isinstance(decision, Stop)
        and timeline.adjusting
        and not timeline.was_held(advice.price, rounds.toll[0])
    ):
        decision = advice.price
    if advice.binding and (isinstance(decision, Stop) or not task.rounds_left):
        task.recommendation = replace(advice, binding=priced(belief, advice.binding, tolerance))
    return _ended(belief, decision) if isinstance(decision, Stop) else [decision]


def _timeline(task: Task, rounds: list[Observation]) -> Timeline:
    """Drivers who adjust go on the way that they went. A held toll whose flows go elsewhere shows noise."""
    timeline = Timeline(task, rounds)
    if not timeline.adjusting or task.settings.answers != "auto" or len(timeline.stays) < 2:
        return timeline
    before, held = timeline.stays[:2]
    first, further = held[0].action - before[-1].action, held[-1].action - held[0].action
    if first @ further >= _ONWARD * np.linalg.norm(first) * np.linalg.norm(further):
        return timeline
    task.withdraw("memory")
    return Timeline(replace(task, settings=replace(task.settings, answers="noisy")), rounds)


def _repeat(task: Task, timeline: Timeline, rounds: Rounds) -> Vector | None:
    """The first trial is held for a round, which shows noise, and drivers who take time to adjust."""
    alone = task.settings.parallel == 1 and not task.coming.open
    if timeline.unsettled or (alone and not timeline.adjusting and timeline.untested):
        return timeline.stays[-1][0].price
    starts = rounds.repeats[0] + sum(np.array_equal(toll, rounds.toll[0]) for toll in task.coming.open)
    return rounds.toll[0] if starts == 1 and (rounds.noisy or not alone) else None


def _next_trial(task: Task, belief: Belief, structure: Structure | str, tolerance: float) -> Vector | Stop:
    tuning, rounds = task.tuned(PeriodTuning), belief.rounds
    if not belief.space.free.any():
        return Stop("converged", "the limits allow no other toll")
    if isinstance(structure, str) and (count := belief.space.free.sum()) > _MOST_SEARCHED:
        return Stop(
            "stalled", f"{structure}, and payoffs alone can't set {count:,} tolls; tie them to a few charges"
        )
    merit = belief.merit(belief.values)
    radius = trust_radius(
        belief, tuning, tuning.first_radius * (_REAL if task.settings.trials == "real" else 1)
    )
    idle = len(rounds) - 1 - int(np.flatnonzero(merit > merit.max() - tolerance)[0])
    patience = tuning.patience + min(int(belief.space.free.sum()), tuning.patience)
    taken = belief.space.levels(np.array([*rounds.toll, *task.coming.open])) / belief.unit
    for point in _trials(task, belief, structure, radius, tolerance):
        if isinstance(point, Stop):
            return point
        if idle >= patience and not rounds.noisy:
            break
        if np.abs(taken - point).max(axis=1).min() > 1e-6 and (
            not task.coming.open
            or np.abs(taken[len(rounds) :] - point).max(axis=1).min() > tuning.least_radius
        ):
            return belief.space.along(task.coming.shelf, belief.toll(point))
    if rounds.noisy or task.coming.open:
        return np.asarray(rounds.toll[belief.best])
    return Stop("stalled", f"the last {idle} trials gained nothing, but a better toll may remain")


def _trials(
    task: Task, belief: Belief, structure: Structure | str, radius: float, tolerance: float
) -> Iterator[Vector | Stop]:
    """Points that are worth a round, the most useful first, or the verdict that none is."""
    tuning, rng, far = task.tuned(PeriodTuning), task.rng, task.settings.trials == "free"
    point, gain = best_point(belief, radius, 0.0, tolerance, rng, far)
    broken = belief.excess(belief.values[belief.best]) > SALES_TOLERANCE
    # Under noise a small gain is worth a round too, as that round also measures the best toll again.
    measuring = belief.rounds.noisy and (task.next_round % 3 or not far)
    if gain > tolerance / 2 or (broken and gain > 0) or measuring:
        yield lengthened(belief, point, radius)
        centre = belief.points[belief.best]
        yield from (belief.allowed(centre + share * (point - centre)) for share in (0.5, 1.5, 0.75))
    point, hope = best_point(belief, max(radius, _WIDE), tuning.optimism, tolerance, rng, far)
    if hope > tolerance:
        yield point
    elif not task.coming.open and _tested(belief, structure, tuning, tolerance):
        yield Stop("converged", "no toll nearby promises a gain, and the last trials came out as predicted")
    for _ in range(tuning.patience):
        yield probe(belief, tuning.probe_loss * tolerance, tuning.least_radius, rng)


def _tested(belief: Belief, structure: Structure | str, tuning: PeriodTuning, tolerance: float) -> bool:
    """Whether a fit without the last rounds predicts them so well that little can be left.

    A step in a random one of n directions that loses L, and misses its prediction by e, suggests an error of
    slope that is worth n·e² / 4L.
    """
    rounds, best = belief.rounds, belief.best
    if best >= len(rounds) - _HELD_OUT:
        return False
    lost = np.abs(belief.values[best, 0] - belief.values[-_HELD_OUT:, 0])
    far = np.abs(belief.points[-_HELD_OUT:] - belief.points[best]).max(axis=1) >= _WIDE

    def little(missed: Vector) -> bool:
        return bool(
            belief.space.free.sum() * (missed**2 / (4 * np.maximum(lost, tolerance))).mean() <= tolerance
        )

    if not (far | (lost >= tolerance)).all() or not little(rounds.payoff_error[-_HELD_OUT:]):
        return False
    earlier = Belief(rounds.without_last(_HELD_OUT), _or_none(structure), tuning)
    predicted = [
        earlier.at(belief.space.levels(toll) / earlier.unit)[0][0] for toll in rounds.toll[-_HELD_OUT:]
    ]
    return little(rounds.payoff[-_HELD_OUT:] - predicted)


def _ended(belief: Belief, stop: Stop) -> Stop:
    rules, excess = belief.rules, belief.excess(belief.values)
    if rules is None or excess.min() <= SALES_TOLERANCE:
        return stop
    values = belief.values[excess.argmin(), 1:]
    broken = np.flatnonzero(
        np.maximum(values - rules.upper, rules.lower - values) > SALES_TOLERANCE * belief.rule_sizes
    )
    missed = ", ".join(f"{rules.names[i]} at {values[i]:,.6g}" for i in broken[:3])
    return Stop("unreachable", f"no toll was found that keeps every rule; the nearest misses {missed}")


def _fit(task: Task, rounds: Rounds, tuning: PeriodTuning) -> tuple[Belief, Structure | str]:
    """Several trials that are wanted at once share one fit, and all fits share the structure."""
    start = rounds.action[0].tobytes(), rounds.noise[0], rounds.counts is None
    game, key, structure = task.memo.get("structure", (None, None, ""))
    if game is not task.game or key != start:
        structure = settle_structure(rounds)
        task.memo.update(structure=(task.game, start, structure), belief=None)
    belief = task.memo["belief"]
    if (
        belief is None
        or not np.array_equal(belief.rounds.payoff, rounds.payoff)
        or len(belief.rounds.played) != len(rounds.played)
    ):
        belief = task.memo["belief"] = Belief(rounds, _or_none(structure), tuning)
    return belief, structure


def _blind_trial(task: Task) -> Vector:
    """Before any answer: the start twice, and then random tolls of a few minutes."""
    game, space = task.game, TollSpace(task.game)
    assert game.layers is not None
    if len(task.coming.open) < 2 or task.settings.trials == "real":
        return game.start
    unit = space.level_sizes(np.full(game.size, min(game.layers.lengths.min(), 10.0) / 2))
    unit = np.minimum(unit, (space.limits.upper - space.limits.lower) / 5)
    return space.tolls(space.limits.trial(space.levels(game.start), unit * task.rng.uniform(size=len(unit))))


def _or_none(structure: Structure | str) -> Structure | None:
    return None if isinstance(structure, str) else structure
