"""The recommendation, and what the fit has to tell the user."""

from dataclasses import replace

import numpy as np

from ...game.allowed.rules import SALES_TOLERANCE
from ...models.periods.model import Structure
from ...words import number, some
from ..base import Recommendation, Task
from .belief import Belief, net_outflow
from .binding import rules_at_limit

_Z = 1.96
_VANISHED = 0.02  # of the trips
_QUEUE = 0.1  # of a link's time: a longer delay shows its capacity


def advise(task: Task, belief: Belief, structure: Structure | str) -> None:
    task.recommendation, task.local = _recommendation(belief), True
    if isinstance(structure, str):
        task.strategy, task.why = "search on totals", structure
    else:
        task.strategy, task.why = (
            "fitted periods",
            "queues and the drivers' choices are fitted to flows and link times",
        )
        _describe(task, belief, structure)
    _count_trips(task, belief)


def _recommendation(belief: Belief) -> Recommendation:
    """The best toll that was posted and keeps the rules."""
    rounds, points, values = belief.rounds, belief.points, belief.values
    excess = np.maximum(belief.excess(values), SALES_TOLERANCE)
    row = int(np.where(excess == excess.min(), values[:, 0], -np.inf).argmax())
    payoff, start = float(values[row, 0]), float(values[0, 0])
    found = Recommendation(
        rounds.toll[row],
        payoff,
        belief.flow(row),
        start,
        paying=belief.paying[row],
        binding=rules_at_limit(belief, row),
    )
    if not rounds.noisy:
        return found
    # The model was fitted to the same rounds, so their noise counts besides the correction's own deviation.
    near = np.abs(values[:, 0] - payoff) <= rounds.payoff_error
    own = float(rounds.payoff_error[row] * np.sqrt(rounds.repeats[row] / rounds.repeats[near].sum()))
    deviation = belief.correction.deviation(points[row], points[0])[0]
    apart = float(np.linalg.norm([own, rounds.payoff_error[0], deviation])) * (row > 0)
    return replace(
        found,
        payoff_interval=(payoff - _Z * np.hypot(own, deviation), payoff + _Z * np.hypot(own, deviation)),
        gain_interval=(payoff - start - _Z * apart, payoff - start + _Z * apart),
    )


def _describe(task: Task, belief: Belief, structure: Structure) -> None:
    model, layers, counts = belief.model, belief.rounds.layers, belief.rounds.counts
    if model is None or counts is None or not layers.periods:
        return
    minute = structure.layers.lengths[0] / layers.lengths[0]
    if minute > 1 and task.game.units.time == "minutes":
        task.note(
            "times-in-seconds",
            "Link times are taken to be seconds, since in minutes a trip would outlast all periods. "
            'Add time_unit = "seconds" to [network].',
        )
    flow, times = (
        np.nan_to_num(values[0]).reshape(layers.shape[1:]) for values in (counts.flow, counts.times)
    )
    delay = model.links.delay(flow)
    queued = [
        i for i in np.argsort(-(delay * flow).sum(axis=0)) if (delay[:, i] > _QUEUE * times[:, i]).any()
    ]
    if (
        len(belief.rounds) < 3
    ):  # too few to tell a queue from a steep curve, or lateness from a period's constant
        return
    if queued:
        rates = some(
            [f"{number(60 * minute * model.links.capacity[i], 3)} on {layers.links[i]}" for i in queued]
        )
        task.note("capacities", f"Queues form above these flows an hour, by the fit: {rates}.")
    tastes = model.drivers.tastes
    if model.aim.schedule > 1 / 2 and len(layers.periods) > 3:
        task.note(
            "schedule",
            f"By the fit, drivers want to arrive {tastes.due / minute:.0f} minutes after the first period "
            f"begins. "
            f"A minute early costs them {tastes.early:.2g} minutes on the road, and a minute late "
            f"{tastes.late:.2g}.",
        )


def _count_trips(task: Task, belief: Belief) -> None:
    """Over all periods together, since trips that change period have not vanished."""
    game, rounds = task.game, belief.rounds
    assert game.network is not None
    start, best = (net_outflow(game.network, rounds.action[row]) for row in (0, belief.best))
    plain = (
        game.trips is None or np.abs(start).sum() > game.trips.volume.sum()
    )  # else comings and goings cancel
    if (
        plain
        and start.any()
        and (lost := 1 - best @ start / (start @ start)) > _VANISHED + 2 * rounds.noise[0]
    ):
        task.caution(
            "trips-vanish",
            f"About {lost:.0%} of the trips are in no period under the best tolls. Driving trips away "
            f"saves time "
            "and is no gain. Add periods that cover them, or have the payoff count what they were worth.",
        )
