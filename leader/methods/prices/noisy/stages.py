"""Which prices to post after a fit: one round of a real shop, or a whole stage of a simulator."""

import numpy as np

from watchlearn.arrays import Vector

from ....data.agreement import measured
from ...base import Task
from .advice import Advice
from .forecast import Forecast
from .trials import Design, Doubts, around, by_chance

SHORTEST_STAGE, _GROWTH = 8, 1 / 4  # free trials come in stages, each this share of the rounds so far
_FEWEST_PAIRS = 8  # of a long stage; it repeats them, and repeats are cheap to fit
_SINGLE_EVERY = 3  # pairs of a stage, one is a single move; the others are joint
_BLEND = 0.2  # of a single move, added to a joint one so that no two are alike
_LENGTHS = (0.4, 1.6)  # under bias, of each price's move: many lengths average out an error that ripples
_DECOY = 1.6  # times a move of each kind from the centre: further than any trial
_ROUNDS_A_FIT = 200  # a real run is refitted every round, and less often for each so many rounds it has had
_TO_BREAK_EVEN = 0.3  # the share of its margin that a good gives up at a time while it doesn't sell
_UNSOLD_ROUNDS = 8  # without a sale, after which a good has stopped selling


def real_rounds(task: Task, advice: Advice, doubts: Doubts) -> list[Vector]:
    """From the seed and the round's number alone, so that a new start would post the same."""
    forecast, limits = advice.forecast, task.game.limits
    design = Design.real(forecast, doubts, task.rounds_left)
    centre, prices = _selling(task, forecast, advice.centre), []
    last, first = task.coming.shelf, task.next_round - 1
    for number in range(first, first + 1 + task.rounds // _ROUNDS_A_FIT):
        rng = np.random.default_rng([task.settings.seed, number // 2])
        # A market's joint move goes up, down, down, up: that changes prices less, and cancels a trend.
        joint = design.joint_move(np.random.default_rng([task.settings.seed, number // 4, 1]))
        move = design.single_move(rng) + joint * (-1) ** (number // 2)
        wanted = around(forecast, centre, by_chance(forecast, centre, move, rng), near_rules=True)[number % 2]
        prices.append(last := limits.towards(last, wanted))
    return prices


def noisy_stage(task: Task, advice: Advice, doubts: Doubts) -> list[Vector]:
    forecast, size = advice.forecast, _size(task, advice.forecast, 1)
    design, centre = Design.free(forecast, doubts, biased=False), _selling(task, forecast, advice.best)
    controls = _controls(task, centre) if size > SHORTEST_STAGE else []
    pairs = min((size + 1 - len(controls)) // 2, _FEWEST_PAIRS + _unknowns(forecast))
    prices = [price for move in _moves(design, pairs, task.rng) for price in around(forecast, centre, move)]
    prices[pairs // 2 * 2 : pairs // 2 * 2] = controls
    return [prices[k * len(prices) // size] for k in range(size)]


def biased_stage(task: Task, advice: Advice, doubts: Doubts) -> list[Vector]:
    """Each trial follows a decoy, far off and at random, so that lag or spite treats all trials alike."""
    forecast, rng, size = advice.forecast, task.rng, (_size(task, advice.forecast, 2) + 1) // 2
    design, centre = Design.free(forecast, doubts, biased=True), _selling(task, forecast, advice.best)
    controls = _controls(task, centre)
    moves = _moves(design, (size + 1 - len(controls)) // 2, rng)
    pairs = [around(forecast, centre, move * rng.uniform(*_LENGTHS, len(move))) for move in moves]
    trials = [*controls, *(price for pair in pairs for price in pair)][:size]
    decoys = [_DECOY * (design.single_move(rng) + design.joint_move(rng)) for _ in trials]
    rounds = zip(forecast.demand.axis.shifted(centre, np.array(decoys)), trials, strict=True)
    return [price for pair in rounds for price in pair]


def _controls(task: Task, centre: Vector) -> list[Vector]:
    """The gain is over the start, so that is measured too, unless it takes a walk to get there."""
    return [centre] if task.game.limits.too_far(centre, task.game.start) else [centre, task.game.start]


def _size(task: Task, forecast: Forecast, rounds_a_trial: int) -> int:
    size = max(rounds_a_trial * (SHORTEST_STAGE + _unknowns(forecast)), int(_GROWTH * task.rounds))
    # The last stage fills the budget, so that every round is fitted.
    return task.rounds_left if 0 < task.rounds_left < size + SHORTEST_STAGE // 2 else size


def _unknowns(forecast: Forecast) -> int:
    """A payoff that is learned has a slope for each good."""
    return 0 if forecast.payoff.known else forecast.game.size


def _moves(design: Design, count: int, rng: np.random.Generator) -> list[Vector]:
    singles = [design.single_move(rng) for _ in range(count)]
    return [
        move if k % _SINGLE_EVERY == 1 else design.joint_move(rng) + _BLEND * move
        for k, move in enumerate(singles)
    ]


def _selling(task: Task, forecast: Forecast, price: Vector) -> Vector:
    """A good that has stopped selling shows no slope, and so moves towards break-even."""
    recent = [*task.history[-_UNSOLD_ROUNDS:], *task.seen[-_UNSOLD_ROUNDS:]][-_UNSOLD_ROUNDS:]
    sold = np.any([(seen.action != 0) | ~measured(seen) for seen in recent], axis=0)
    if sold.all() or task.rounds < _UNSOLD_ROUNDS:
        return price
    latest = forecast.demand.latest
    margin = np.maximum(forecast.slopes(latest).margin, 0)
    return task.game.limits.project(np.where(sold, price, latest - task.game.sign * _TO_BREAK_EVEN * margin))
