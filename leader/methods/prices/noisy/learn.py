"""The loop: fit all rounds, recommend, and post trials around the best price. It keeps no other state."""

from collections import deque

import numpy as np

from watchlearn.arrays import Vector

from ....data.observation import Observation
from ....models.axis import RUNAWAY, Axis, runs_away
from ...base import Steps, Stop, Task
from . import remarks
from .advice import Advice, advise
from .forecast import Forecast
from .trials import Design, Doubts, around, by_chance

_SHARE = 1e-4  # without an alpha, the share of the gain that may be left
_SHORTEST_STAGE, _GROWTH = 8, 1 / 4  # free trials come in stages, each this share of the rounds so far
_FEWEST_PAIRS = 8  # of a long stage; it repeats them, and repeats are cheap to fit
_SINGLE_EVERY = 3  # pairs of a stage, one is a single move; the others are joint
_BIASED_LENGTHS = (0.7, 1.6)
_BLEND = 0.2  # of a single move, added to a joint one so that no two are alike
_ROUNDS_A_FIT = 200  # a real run is refitted every round, and less often for each so many rounds it has had
_TO_BREAK_EVEN = 0.3  # the share of its margin that a good gives up in a stage while it doesn't sell
_UNSOLD_ROUNDS = 8
_NEAR, _NEIGHBOURS = 0.005, 20  # in log price, and how many of the latest rounds are compared


def learn_from_noisy_answers(task: Task, evidence: str) -> Steps[Stop]:
    """`task.answers` is noisy or biased, and `evidence` says how that is known."""
    game, real = task.game, task.settings.trials == "real"
    task.strategy, task.local, task.stateless = "surface", False, real
    task.why = f"{evidence}, so a demand model is fitted to {'small' if real else 'wide'} trials"
    earlier: list[str] = []
    while not _can_fit(task):
        yield [game.start]
    while True:
        history, rounds = _evidence(task)
        advice = advise(Forecast.fitted(game, history, rounds))
        doubts = Doubts.at(advice.forecast, advice.best)
        notes = remarks.notes(game, advice.forecast.demand)
        task.cautions[:] = remarks.cautions(game, advice.forecast.demand)
        task.notes[:], earlier = [*(note for note in task.notes if note not in earlier), *notes], notes
        task.recommendation = advice.recommendation
        if stop := _stop(task, advice, doubts):
            return stop
        yield (_real_trials if real else _free_trials)(task, advice, doubts)


def _can_fit(task: Task) -> bool:
    known = [*task.history, *task.seen]
    return any(
        (seen.missing is None or not seen.missing.all()) and np.isfinite(seen.payoff) for seen in known
    )


def _evidence(task: Task) -> tuple[list[Observation], list[Observation]]:
    """The history, and this run's rounds, whichever method posted them."""
    known = [*task.history, *task.seen]
    past = len(known) - task.rounds
    rounds = known[past:]
    return known[:past], _distinct(Axis.of(task.game), rounds) if task.answers == "biased" else rounds


def _distinct(axis: Axis, rounds: list[Observation]) -> list[Observation]:
    """Under bias, nearly the same price brings the same error again, so only the first such round counts."""
    kept: list[Observation] = []
    levels: deque[Vector] = deque(maxlen=_NEIGHBOURS)
    for seen in rounds:
        level = axis.level(seen.price)
        if not levels or np.abs(np.array(levels) - level).max(axis=1).min() > _NEAR:
            kept.append(seen)
            levels.append(level)
    return kept


def _stop(task: Task, advice: Advice, doubts: Doubts) -> Stop | None:
    game, best = task.game, advice.recommendation
    if runs_away(game, advice.best):
        return Stop("stalled", RUNAWAY)
    assert best.gain_interval is not None and best.payoff is not None and best.action is not None
    tolerance = task.settings.alpha or _SHARE * best.gain_interval[0]
    left = doubts.loss + max(advice.forecast.value(game.final_limits.nearest(advice.best)) - best.payoff, 0)
    # The best price must also have been reached, since a curve is least sure far from the trials.
    moved = advice.forecast.demand.move(advice.best)
    left += float(advice.forecast.curvature(advice.best) @ moved**2) / 2
    settled = task.rounds >= _SHORTEST_STAGE and left <= tolerance
    unmet = game.sales_rules and game.sales_rules.unmet(best.price, best.action)
    if unmet and task.rounds and not task.rounds_left:
        return Stop("unreachable", unmet)
    if settled and not unmet:
        return Stop("converged", f"the noise leaves an expected loss of only {left:.2g}")
    return None


def _real_trials(task: Task, advice: Advice, doubts: Doubts) -> list[Vector]:
    """The next round, from the seed and its number alone, so that a new start would post the same."""
    forecast, limits = advice.forecast, task.game.limits
    design = Design.real(forecast, doubts, task.rounds_left)
    centre, prices = _selling(task, forecast, advice.centre), []
    last = [*task.history, *task.seen][-1].price if task.rounds else task.game.start
    for number in range(task.rounds, task.rounds + 1 + task.rounds // _ROUNDS_A_FIT):
        rng = np.random.default_rng([task.settings.seed, number // 2])
        move = design.single_move(rng) + design.joint_move(rng)
        wanted = around(forecast, centre, by_chance(forecast, centre, move, rng))[number % 2]
        prices.append(last := limits.towards(last, wanted))
    return prices


def _free_trials(task: Task, advice: Advice, doubts: Doubts) -> list[Vector]:
    forecast, game, rng = advice.forecast, task.game, task.rng
    biased, unknown = task.answers == "biased", 0 if forecast.payoff.known else game.size
    size = max(_SHORTEST_STAGE + unknown, int(_GROWTH * task.rounds))
    # The last stage fills the budget, so that every round is fitted.
    size = task.rounds_left if 0 < task.rounds_left < size + _SHORTEST_STAGE // 2 else size
    pairs = (size + 1) // 2 if biased else min((size + 1) // 2, _FEWEST_PAIRS + unknown)
    design, centre, prices = Design.free(forecast, doubts, biased), _selling(task, forecast, advice.best), []
    for pair in range(pairs):
        move = design.single_move(rng)
        if pair % _SINGLE_EVERY != 1:
            move = design.joint_move(rng) + _BLEND * move
        # Moves of many lengths average out an error that ripples with the price.
        move *= rng.uniform(*_BIASED_LENGTHS, game.size) if biased else 1
        prices += list(around(forecast, centre, move))
    # A follower who lags, or who errs against the last move, must not meet each price from its opposite.
    order = rng.permutation(size) if biased else np.arange(size) * len(prices) // size
    return [prices[k] for k in order]


def _selling(task: Task, forecast: Forecast, price: Vector) -> Vector:
    """A good that has stopped selling shows no slope, and moves towards break-even."""
    recent = [*task.history, *task.seen][-_UNSOLD_ROUNDS:]
    sold = np.any(
        [(seen.action != 0) | (False if seen.missing is None else seen.missing) for seen in recent], 0
    )
    if sold.all() or task.rounds < _UNSOLD_ROUNDS:
        return price
    reference = forecast.demand.reference
    margin = np.maximum(forecast.slopes(reference).margin, 0)
    wanted = np.where(sold, price, reference - task.game.sign * _TO_BREAK_EVEN * margin)
    return task.game.limits.relaxed.nearest(wanted)
