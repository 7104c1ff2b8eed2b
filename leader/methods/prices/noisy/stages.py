"""What a simulator posts, whose trials are free: stages of wide trials around the best price."""

from functools import cache

import numpy as np

from watchlearn.arrays import Vector

from ...base import Task
from .advice import Advice
from .schedule import held_trial, stretch_for
from .trials import Design, free_pair

SHORTEST_STAGE, _GROWTH = 8, 1 / 4  # each stage has this share of the rounds so far
_OPENING = 4  # rounds: the start, and the first trials
_FEWEST_PAIRS = 8  # of a long stage; it repeats them, and repeats are cheap to fit
_BLEND = 0.5  # of a single move, that each joint one carries; with more, linear demand too often reaches zero
_NARROWER = 0.5  # of trials under memory, whose own form is one more thing that the model only approximates
_MOST_CHANGES = 24  # of price in a stage of held trials


def stage_of(task: Task) -> range:
    """The numbers of the rounds of the coming round's stage. It fills whole waves of parallel rounds."""
    stage, wave = range(1, _OPENING + 1), task.settings.parallel
    while task.next_round >= stage.stop:
        size = max(SHORTEST_STAGE + _unknowns(task), int(_GROWTH * stage.stop))
        stage = range(stage.stop, stage.stop + size + -size % wave)
    return stage


def free_rounds(task: Task, advice: Advice, stage: range) -> list[Vector]:
    """Opposite pairs in a random order, and in a long stage the controls."""
    forecast, rng = advice.forecast, np.random.default_rng([task.settings.seed, stage.start])
    size, biased, memory = len(stage), task.answers == "biased", forecast.demand.findings.memory
    design, centre = Design.free(advice, biased), advice.selling(advice.best)
    # The gain is over the start, so that is measured too, unless it takes a walk to get there.
    controls = [centre, task.game.start][: 2 - task.game.limits.too_far(centre, task.game.start)]
    if memory.is_found:
        return _held_rounds(task, advice, stage, design.scaled(_NARROWER), controls)
    controls *= size > SHORTEST_STAGE
    pairs = (size + 1 - len(controls)) // 2
    count = pairs if biased else min(pairs, _FEWEST_PAIRS + _unknowns(task))
    moves = [_move(design, biased, rng) for _ in range(count)]
    prices = [*controls, *(price for move in moves for price in free_pair(forecast, centre, move))]
    order = rng.permutation(len(prices))
    return [prices[order[k * len(prices) // size]] for k in range(size)]


def _held_rounds(
    task: Task, advice: Advice, stage: range, design: Design, controls: list[Vector]
) -> list[Vector]:
    """For a follower who remembers: trials as in a real shop, and controls held until she settles."""
    forecast, memory = advice.forecast, advice.forecast.demand.findings.memory
    stretch = max(stretch_for(memory), len(stage) // _MOST_CHANGES)
    hold = max(2 * memory.settles_in + 1, len(stage) // 8)
    held = [price for price in controls[::-1] for _ in range(hold)] * (len(stage) >= 3 * hold)

    @cache
    def trial(number: int) -> Vector:
        move = held_trial(design, number, stretch, task.settings.seed)
        return np.asarray(free_pair(forecast, controls[0], move)[0])

    return [*held, *(trial(number + -number % stretch) for number in stage[len(held) :])]


def _unknowns(task: Task) -> int:
    """A payoff that is learned has a slope for each good."""
    return 0 if task.game.knows_payoff else task.game.size


def _move(design: Design, biased: bool, rng: np.random.Generator) -> Vector:
    """A joint move with a single one on top, so that every round measures both.

    Under bias their lengths are normal. A bell curve has no edges, and so averages out an error that ripples.
    """
    joint, single = design.joint_move(rng), design.single_move(rng)
    if biased:
        return rng.standard_normal() * joint + rng.standard_normal(len(single))[design.leaders] * single
    return joint + _BLEND * single
