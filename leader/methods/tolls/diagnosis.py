"""What the rounds say against the game's own account of the drivers.

Each finding may be wrong, so it is a note that is revised as rounds come in, and learning goes on.
"""

import numpy as np

from watchlearn.arrays import Indices

from ...data.agreement import SOLVER_ERROR
from ...models.traffic.choice import fit_route_scale
from ...models.traffic.consistency import LEAST_GAP
from ...models.traffic.counts import Counts
from ..base import Task
from .rounds import Rounds

_HIGHEST_TOLLS = 4  # rounds to check against the trips, at one search for shortest routes each
_LEAST_ROUNDS = 2  # with a toll, since one may be a fluke; one more without trips, where they are compared
_FAR_GAP = 0.1  # too far for an equilibrium, whatever the cause
_NO_WEIGHT = 2e-3  # no two units of time are this far apart, short of hours and seconds
_VANISHED = 0.01  # of the trips


def diagnose(rounds: Rounds, counts: Counts) -> bool:
    """Brings `rounds.known` in line with this run's `counts`. Returns whether they are no equilibria."""
    task, known = rounds.task, rounds.known
    if rounds.verified or task.game.elastic:
        return False
    start, tolled = counts.row(known.start), np.flatnonzero((counts.toll != known.start).any(axis=1))
    highest = tolled[np.argsort(counts.toll[tolled].sum(axis=1))[-_HIGHEST_TOLLS:]]
    if (
        len(tolled) >= _LEAST_ROUNDS
        and (lost := _trips_lost(rounds, counts, highest)) > _VANISHED + known.noise
    ):
        known.elastic = True
        task.caution(
            "trips-vanish",
            f"About {lost:.0%} of the trips vanish under the highest tolls tried, but the game has fixed "
            "demand. Driving trips away saves time and is no gain, so the aim was changed to welfare. If "
            'that is right, add demand = "elastic" to [network]; if not, check that all trips arrive.',
        )
        return False
    if not known.timed or _finds_logit(rounds, counts, np.r_[start, tolled[:_LEAST_ROUNDS]]):
        return False
    detail = _judge_gaps(rounds, counts, np.r_[start, tolled if known.trips is None else highest])
    if detail:
        warn_of_no_equilibrium(task, detail)
    return bool(detail)


def warn_of_no_equilibrium(task: Task, detail: str) -> None:
    task.caution(
        "no-equilibrium",
        f"The answers seem far from an equilibrium: {detail}. Likely causes: link times and tolls in "
        "different units, drivers with other values of time, tolls counted inside the link times or the "
        "total, or a simulator that stops too early. Run `watchlearn check` on the follower.",
    )


def _finds_logit(rounds: Rounds, counts: Counts, rows: Indices) -> bool:
    task, known = rounds.task, rounds.known
    key = counts.flow[rows].tobytes()
    if key not in (fits := task.memo.setdefault("route scales", {})):
        fits[key] = fit_route_scale(rounds.checks, counts, rows, known.noise)
    if (found := fits[key]) is None:
        return False
    known.route_scale = found.scale
    if found.error <= 10 * SOLVER_ERROR:
        task.answers = rounds.timeline.answers
    task.note(
        "logit",
        f"Drivers choose their routes as by logit: of two routes, one that costs {found.scale:.2g} more, "
        "in link time, draws 37% as many. The tolls allow for that.",
    )
    return True


def _trips_lost(rounds: Rounds, counts: Counts, rows: Indices) -> float:
    """The median share. Lost trips show at the zones, or as flows too small for the trips' routes."""
    checks, start = rounds.checks, counts.row(rounds.known.start)
    flow = np.where(counts.counted, counts.flow, np.nan)
    lost = np.array([1 - checks.trips_made(flow[row], flow[start]) for row in rows])
    if checks.trips is not None and counts.counted.all():
        gaps = np.minimum(checks.gaps(counts, np.r_[start, rows]), 0.0)
        lost = np.fmax(lost, gaps[0] - gaps[1:])
    return float(np.quantile(lost, 1 / 2, method="lower"))


def _judge_gaps(rounds: Rounds, counts: Counts, rows: Indices) -> str | None:
    """The first row is the start's. A gap that is there without tolls is no fault of their unit."""
    checks, known = rounds.checks, rounds.known
    gaps = checks.gaps(counts, rows)
    told = counts.counted[rows].all(axis=1) & ~np.isnan(gaps)
    rows, gaps = rows[told], gaps[told]
    # Without trips a round is compared with the others' flows, which are seldom the best: any saving counts.
    least = LEAST_GAP**2 if known.trips is None else LEAST_GAP
    if len(rows) <= _LEAST_ROUNDS + (known.trips is None) or gaps.mean() < known.noise / 2 + least:
        return None
    weight = checks.toll_weight(counts, rows)
    if weight < _NO_WEIGHT:
        return "the flows follow the reported link times alone, as if those held the tolls already"
    if weight != 1:
        known.toll_weight = weight
        return f"drivers act as if a toll of 1 were worth about {weight:.2g} of the reported link time"
    if gaps[1:].min() > _FAR_GAP + known.noise:
        return f"drivers could save {gaps[1:].mean():.0%} of their cost on other routes"
    return None
