"""What the rounds say against the game's own account of the drivers.

Each finding may be wrong, so it is a note that is revised as rounds come in, and learning goes on.
"""

import numpy as np

from watchlearn.arrays import Indices

from ...models.traffic.counts import Counts
from .rounds import Rounds

_HIGHEST_TOLLS = 4  # rounds to check against the trips, at one search for shortest routes each
_LEAST_ROUNDS = 2  # with a toll, since one may be a fluke; one more without trips, where they are compared
_LEAST_GAP = 1e-3  # simulators commonly stop here
_LEAST_GAP_BETWEEN_ROUNDS = 1e-6  # another round's flow is seldom the best, so any saving counts
_FAR_GAP = 0.1  # too far for an equilibrium, whatever the cause
_NO_WEIGHT = 2e-3  # no two units of time are this far apart, short of hours and seconds
_VANISHED = 0.01  # of the trips
_HOPELESS_ERROR, _TOLLS_UNTIL_JUDGED = 0.2, 20  # with known trips a calibration does better far sooner

_VANISHING = (
    "About {:.0%} of the trips vanish under the highest tolls tried, but the game has fixed demand. Driving "
    "trips away saves time and is no gain, so the aim was changed to welfare. If that is right, add "
    'demand = "elastic" to [network]; if not, check that all trips arrive.'
)
_ADVICE = (
    "Likely causes: link times and tolls in different units, drivers with other values of time, tolls "
    "counted inside the link times or the total, or a simulator that stops too early. Run `watchlearn "
    "check` on the follower."
)


class Diagnosis:
    """Writes its findings to the task's cautions, and to what is known of the roads."""

    def __init__(self, rounds: Rounds) -> None:
        self._rounds = rounds
        self.mismatch: str | None = None  # the caution that stands, if the answers are no equilibria
        self._lost = 0.0  # the largest share of the trips that was seen to vanish

    def update(self, counts: Counts, calibration_error: float = 0.0) -> None:
        """`counts` are this run's."""
        rounds, known = self._rounds, self._rounds.known
        tolled = np.flatnonzero((counts.toll != known.start).any(axis=1))
        if len(tolled) < _LEAST_ROUNDS or rounds.verified or rounds.task.game.elastic:
            return
        highest = tolled[np.argsort(counts.toll[tolled].sum(axis=1))[-_HIGHEST_TOLLS:]]
        lost = self._trips_lost(counts, highest)
        if known.elastic or lost > _VANISHED + known.noise:
            self._say(None)
            known.elastic, known.toll_weight = True, 1.0
            self._say_lost(lost)
        elif known.timed:
            rows = tolled if known.trips is None else highest
            self._say(self._judge_gaps(counts, np.r_[counts.row(known.start), rows]))
        elif known.trips is not None and not known.noise and len(tolled) >= _TOLLS_UNTIL_JUDGED:
            hopeless = calibration_error > _HOPELESS_ERROR
            self._say("no link times explain both the flows and the totals" if hopeless else None)

    def _trips_lost(self, counts: Counts, rows: Indices) -> float:
        """The median share. Lost trips show at the zones, or as flows too small for the trips' routes."""
        checks, start = self._rounds.checks, counts.row(self._rounds.known.start)
        flow = np.where(counts.counted, counts.flow, np.nan)
        lost = np.array([1 - checks.trips_made(flow[row], flow[start]) for row in rows])
        if checks.trips is not None and counts.counted.all():
            gaps = np.minimum(checks.gaps(counts, np.r_[start, rows]), 0.0)
            lost = np.fmax(lost, gaps[0] - gaps[1:])
        return float(np.quantile(lost, 1 / 2, method="lower"))

    def _judge_gaps(self, counts: Counts, rows: Indices) -> str | None:
        """The first row is the start's. A gap that is there without tolls is no fault of their unit."""
        checks, known = self._rounds.checks, self._rounds.known
        known.toll_weight, gaps = 1.0, checks.gaps(counts, rows)
        told = counts.counted[rows].all(axis=1) & ~np.isnan(gaps)
        rows, gaps = rows[told], gaps[told]
        least = _LEAST_GAP_BETWEEN_ROUNDS if known.trips is None else _LEAST_GAP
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

    def _say(self, detail: str | None) -> None:
        self._rounds.task.withdraw("no-equilibrium")
        self.mismatch = detail and f"The answers seem far from an equilibrium: {detail}. {_ADVICE}"
        if self.mismatch:
            self._rounds.task.caution("no-equilibrium", self.mismatch)

    def _say_lost(self, lost: float) -> None:
        self._lost = max(self._lost, lost)
        self._rounds.task.caution("trips-vanish", _VANISHING.format(self._lost))
