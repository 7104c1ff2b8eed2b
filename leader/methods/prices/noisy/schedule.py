"""What a real shop posts: the best prices for the coming round, and small trials that are held for a while.

A trial that is followed at once by its opposite measures only the passing response. So each is held, for one
to six rounds, and then its opposite for as long. Every product has its own place in that cycle, and the moves
of whole markets another. All of it follows from the seed and the round's number.
"""

import numpy as np

from watchlearn.arrays import Indices, Vector

from ....game.allowed.quadratic import Quadratic
from ....models.demand.memory import Memory
from ...base import Task
from .advice import Advice, for_coming
from .trials import Design, real_trial

_HOLDS = np.array([2, 4, 1, 3, 6])
_ENDS = np.cumsum(np.repeat(_HOLDS, 2))
_STRETCH = 3  # of all holds, where buyers take longer than a usual one to settle
_SHOWS = 0.25  # what a change teaches, as a share of what a change of its size can gain
_ROUNDS_A_FIT = 200  # a run is refitted every round, and less often for each so many rounds it has had


def real_rounds(task: Task, advice: Advice) -> list[Vector]:
    forecast, coming, limits = advice.forecast, task.coming, task.game.limits
    design, axis = Design.real(advice, task.rounds_left), forecast.demand.axis
    centre = advice.selling(for_coming(advice, coming))
    planned = coming.pinned is not None or bool(coming.context) or coming.date is not None
    stretch = stretch_for(forecast.demand.findings.memory)
    last, prices, least = coming.shelf, [], least_change(advice, task.rounds_left)
    unfitted = max(task.rounds // _ROUNDS_A_FIT, min(task.rounds // 4, int(advice.tuning.refit) - 1))
    for number in range(task.next_round, task.next_round + 1 + unfitted * (not planned)):
        move = held_trial(design, number, stretch, task.settings.seed)
        wanted = real_trial(forecast, centre, move)
        kept = np.abs(axis.level(wanted) - axis.level(last)) < least
        if coming.pinned is not None:
            kept |= ~np.isnan(coming.pinned)
        wanted, model = np.where(kept, last, wanted), advice.recommendation.model
        prices.append(
            last := limits.towards(last, wanted, worth_changing(model, last, wanted) if model else None)
        )
    return prices


def least_change(advice: Advice, rounds_left: int) -> Vector:
    """In log price. A change that is small beside the trials is worth no label, and would break the hold."""
    design = Design.real(advice, rounds_left)
    return np.asarray(np.hypot(design.single, design.joint) / 2)


def worth_changing(advised: Quadratic, last: Vector, wanted: Vector) -> Vector:
    """What each change gains by coming nearer the advice, and a little for what it shows."""
    nearer = (last - advised.price) ** 2 - (wanted - advised.price) ** 2
    return np.asarray(advised.diagonal * (nearer + _SHOWS * (wanted - last) ** 2))


def stretch_for(memory: Memory) -> int:
    return _STRETCH if memory.chance > 1 / 2 and memory.settles_in > _HOLDS.mean() else 1


def held_trial(design: Design, number: int, stretch: int, seed: int) -> Vector:
    """The move of a round in log price, where all holds are `stretch` times as long."""
    number = -(-number // stretch)
    places = np.random.default_rng([seed, 0]).integers(_ENDS[-1], size=len(design.products))
    pair, side = _place(number + places[design.products.group])
    move = np.zeros(len(pair))
    for k in np.unique(pair).tolist():
        rng = np.random.default_rng([seed, 1, k])
        move += (pair == k) * side * design.by_chance(design.single_move(rng), rng)
    (pair,), (side,) = _place(np.array([number - 1]))
    rng = np.random.default_rng([seed, 2, pair])
    return np.asarray(move + side * design.by_chance(design.joint_move(rng), rng))


def _place(numbers: Indices) -> tuple[Indices, Indices]:
    """Which pair of opposite trials each round falls in, and 1 for the first of the two or −1."""
    cycles, within = np.divmod(numbers, _ENDS[-1])
    pair, second = np.divmod(np.searchsorted(_ENDS, within, "right"), 2)
    return cycles * len(_HOLDS) + pair, 1 - 2 * second
