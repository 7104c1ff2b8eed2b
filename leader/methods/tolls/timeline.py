"""What the order of the rounds shows: noise, drivers who take time to adjust, and shifts of the traffic."""

from functools import lru_cache

import numpy as np

from watchlearn.arrays import Vector

from ...data.agreement import SLIGHT, SOLVER_ERROR, discrepancy
from ...data.noise import measure_noise
from ...data.observation import Observation
from ...data.repeats import by_price
from ...models.traffic import adjustment
from ...models.traffic.adjustment import SETTLED, Stay
from ..base import Task
from .tuning import TollTuning

_LATE = 3  # rounds by which drivers may answer a toll late
_EARLY = 32  # rounds that tell the size of noise well enough
_SURE = 0.9999  # that noise is not taken for a shift; a run makes this test many times

_early_noise = lru_cache(maxsize=1)(measure_noise)


class Timeline:
    """`lasting` has the answers as they would be if drivers had adjusted fully to each one's toll."""

    def __init__(self, task: Task, rounds: list[Observation]) -> None:
        self._task, self.stays = task, adjustment.stays_of(rounds)
        befores = [None, *(stay[-1] for stay in self.stays)]
        moving = [
            s for s, before in zip(self.stays, befores, strict=False) if adjustment.keeps_moving(s, before)
        ]
        declared = task.settings.answers
        self.noise, self.carried, self.lasting = 0.0, 0.0, rounds
        self.adjusting = bool(moving) and declared != "noisy" and task.settings.parallel == 1
        if self.adjusting:
            # Noise shows from the first round. Later stays may begin with late answers to earlier tolls.
            longest, first = max(moving, key=len), self.stays[0]
            paths = (first, longest) if moving[0] is first else (longest[_LATE:],)
            self.adjusting = all(adjustment.is_straight(path) for path in paths if path)
        self.unsettled = False  # must the last toll be held, to tell where its answers are heading?
        if self.adjusting:
            self.answers = "biased" if declared == "auto" else declared
            self._extrapolate(moving)
            return
        noise = _early_noise(tuple(rounds[:_EARLY]))
        noise = measure_noise(rounds) if rounds[_EARLY:] and noise.answers != "noisy" else noise
        self.answers = noise.answers if declared == "auto" else declared
        if self.answers == "noisy" and (carried := adjustment.carry_over(self.stays)):
            self.carried, self.lasting = carried, adjustment.as_felt(self.stays, carried)
            noise = measure_noise(self.lasting)
            self._say(1 - carried, adjustment.settling_rounds(carried))
        self.noise = max(noise.share, SLIGHT) if self.answers == "noisy" else 0.0

    @property
    def untested(self) -> bool:
        """Whether the last toll moved traffic, and no toll that did has been held to see if it moves on."""
        moved = [
            stay
            for before, stay in zip(self.stays, self.stays[1:], strict=False)
            if discrepancy(before[-1], stay[0]) > 2 * SLIGHT
        ]
        return bool(moved) and moved[-1] is self.stays[-1] and all(len(stay) == 1 for stay in moved)

    def was_held(self, toll: Vector, start: Vector) -> bool:
        """Whether a round has really brought the lasting answer to this toll."""
        answer, before = (by_price(self.lasting)[each.tobytes()][-1] for each in (toll, start))
        allowed = max(SETTLED / 2 * discrepancy(answer, before), SOLVER_ERROR)
        stays = (stay for stay in self.stays if np.array_equal(stay[0].price, toll))
        return any(discrepancy(stay[-1], answer) <= allowed for stay in stays)

    def _extrapolate(self, moving: list[Stay]) -> None:
        precision = self._task.tuned(TollTuning).precision
        found = [adjustment.lasting(stay, precision) for stay in self.stays]
        if self.stays[0] is not moving[0]:
            found[0] = self.stays[0][-1]
        self.lasting, self.unsettled = [seen for seen in found if seen], found[-1] is None
        changes = [
            (stay[0].action - before[-1].action, seen.action - before[-1].action, stay, seen)
            for before, stay, seen in zip(self.stays, self.stays[1:], found[1:], strict=False)
            if seen and any(stay is other for other in moving)
        ]
        if changes:
            first, whole, stay, seen = max(changes, key=lambda change: float(change[1] @ change[1]))
            left = [float(np.linalg.norm(each.action - seen.action) / np.linalg.norm(whole)) for each in stay]
            rate = (left[-1] / (left[-2] or 1.0)) if left[-1] > SETTLED else 0.0
            more = np.log(SETTLED / left[-1]) / np.log(rate) if 0 < rate < 1 else 0.0
            self._say(
                float(first @ whole / (whole @ whole)), 1 + sum(share > SETTLED for share in left) + int(more)
            )

    def _say(self, at_once: float, rounds: int) -> None:
        self._task.note(
            "memory",
            f"Drivers take time to adjust: a new toll has {max(at_once, 0):.0%} of its lasting effect in "
            f"its first round, and takes about {rounds} rounds to settle. The payoff and gain are the "
            "lasting ones.",
        )


def last_shift(rounds: list[Observation], start: Vector, share: float) -> int:
    """The position of the first answer to the start since the traffic last changed, or 0.

    A change counts if it is beyond noise, and beyond a `share` of the gain that it would falsify.
    """
    from scipy.special import stdtrit

    at_start = [i for i, seen in enumerate(rounds) if np.array_equal(seen.price, start)]
    returns = [k for k in range(1, len(at_start)) if at_start[k] > at_start[k - 1] + 1]
    if not returns:
        return 0
    totals, elsewhere = np.array([_total(seen) for seen in rounds]), by_price(rounds)
    del elsewhere[start.tobytes()]
    repeats = [np.array([_total(seen) for seen in same]) for same in elsewhere.values()]
    shift, since = 0, 0
    for k in returns:
        before, after = totals[at_start[since:k]], totals[at_start[k:]]
        groups = [group for group in (*repeats, before, after) if len(group) > 1]
        freedom = max(sum(len(group) - 1 for group in groups), 1)
        variance = sum(group.var() * len(group) for group in groups) / freedom
        noise = stdtrit(freedom, _SURE) * np.sqrt(variance * (1 / len(before) + 1 / len(after)))
        gain = before.mean() - totals[at_start[since] : at_start[k]].min()
        fair = max(noise, min(share * gain, 5 * SLIGHT * before.mean()), SLIGHT / 2 * before.mean())
        if abs(before.mean() - after.mean()) > fair:
            shift, since = at_start[k], k
    return shift


def _total(seen: Observation) -> float:
    """Where none is reported, the time on the links that were counted."""
    if np.isnan(seen.payoff) and seen.latency is not None:
        return float(np.nansum(seen.action * seen.latency))
    return -seen.payoff
