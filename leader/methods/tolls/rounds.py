"""Which rounds to believe, and what kind of answers the follower gives.

A road network checks its own answers, so exact ones are often known for such without a repeat.
"""

from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Mask, Vector

from ...data.agreement import GROSS, SLIGHT, SOLVER_ERROR, agree, confirmed
from ...data.noise import measure_noise
from ...data.observation import Observation
from ...data.outliers import measured_actions
from ...models.traffic.consistency import Consistency
from ...models.traffic.counts import TINY, Counts
from ...models.traffic.estimate import Knowledge
from ..base import Recommendation, Steps, Task, post

LUCK = 0.1  # of the gain: among inexact answers, a round that is better by less may be just lucky
UNDELIVERED = 0.01  # of the gain: what a fit may still promise in vain, where `alpha` is not given
_MOST_REPEATS = 5  # of the start, until two are alike; beyond that the answers are just very noisy
_WRONG_TRIPS = 0.05  # an imbalance or gap beyond which the trips are not those that drivers make
_SLIPPED_POINT = 5.0  # a total or flow off by this factor is nearer to a slipped decimal point than to right
_NOISE_REACH = 4.0  # standard deviations that noise adds to the worst node's imbalance
_GAP_TO_TOTAL = 5.0  # a relative gap g leaves up to (p + 1)·g of the total, for BPR's power p
_LEAST_GAIN = 1e-3  # of the total: a smaller gain is judged as if it were this large


class Rounds:
    def __init__(self, task: Task) -> None:
        game = task.game
        assert game.network is not None
        self.task, self.known = task, Knowledge(game.network, game.trips, game.start, elastic=game.elastic)
        self._exact_gap = 0.0  # the widest among exact answers
        self._gaps: dict[Observation, float] = {}
        self._own: list[Observation] = []
        self._sifted = 0

    @property
    def checks(self) -> Consistency:
        return Consistency(self.known.network, self.known.trips)

    @property
    def verified(self) -> bool:
        """Whether each answer has been shown to be the equilibrium of the game's own drivers."""
        known = self.known
        checkable = not (known.calibrated or (known.trips and known.trips.classes))
        return checkable and self.task.answers == "exact" and all(s.missing is None for s in self.own())

    def open(self) -> Steps[None]:
        """Post the start until the kind of answers is known, and write that to the task."""
        task, known, declared = self.task, self.known, self.task.settings.answers
        at_start = (seen for seen in self._played() if np.array_equal(seen.price, task.game.start))
        repeats = [next(at_start, None) or (yield from post(task.game.start))]
        self._first = first = repeats[0]
        known.start, known.timed = first.price, _timed(first)
        checkable = known.timed and known.trips is not None and first.missing is None
        if self._flaw(first) > SOLVER_ERROR or not (checkable or declared == "exact"):
            while confirmed(repeats, GROSS) is None and len(repeats) < _MOST_REPEATS:
                repeats.append((yield from post(first.price)))
        alike = [seen for seen in repeats if agree(seen, repeats[-1], GROSS)]
        self._first, noise = alike[0], measure_noise(alike if alike[1:] else repeats)
        task.answers = noise.answers if declared == "auto" else declared
        if task.answers == "noisy":
            known.noise = max(noise.share, SLIGHT)
        else:
            self._check_trips(self._first)
            self._notice(self._first)

    def own(self) -> list[Observation]:
        """This run's rounds, without the outliers."""
        if fresh := self._played()[self._sifted :]:
            self._sifted += len(fresh)
            sound = self._sound(fresh, GROSS + _NOISE_REACH * self.known.noise, scaled=True)
            for seen in (
                seen for seen, kept in zip(fresh, sound, strict=True) if kept or seen is self._first
            ):
                self._own.append(seen)
                self._notice(seen)
        return list(self._own)

    def past(self) -> list[Observation]:
        """The rounds of the history that are about as sound as this run's, and have the same traffic."""
        task, known = self.task, self.known
        past, _ = task.past_and_played()
        past = [seen for seen in past if (_timed(seen) if known.timed else np.isfinite(seen.payoff))]
        if not past:
            return []
        # A flow and its link time are a point on the curve whatever the traffic was.
        allowed = (GROSS if known.timed else SLIGHT + self._flaw(self._first)) + _NOISE_REACH * known.noise
        sound = self._sound(past, allowed, scaled=known.elastic)
        return [seen for seen, kept in zip(past, sound, strict=True) if kept]

    def was_posted(self, toll: Vector) -> bool:
        return any(np.allclose(seen.price, toll, rtol=SOLVER_ERROR**2, atol=0) for seen in self.own())

    def gain(self, counts: Counts, toll: Vector) -> float:
        return float(counts.cost[counts.row(self.known.start)] - counts.cost[counts.row(toll)])

    def stake(self, counts: Counts, toll: Vector) -> float:
        """The gain at `toll`, as the measure of what else is small."""
        return max(self.gain(counts, toll), _LEAST_GAIN * abs(counts.total[counts.row(self.known.start)]))

    def tolerance(self, share: float, counts: Counts, toll: Vector) -> float:
        """The payoff that may be left: `alpha`, or else a `share` of the gain at `toll`."""
        unresolved = _GAP_TO_TOTAL * self._exact_gap * abs(counts.total[counts.row(toll)])
        return self.task.settings.alpha or max(share * self.stake(counts, toll), unresolved)

    def recommend(self, counts: Counts, toll: Vector) -> None:
        row, start = counts.row(toll), counts.row(self.known.start)
        payoff, start_payoff = (-float(counts.cost[at]) for at in (row, start))
        self.task.recommendation = Recommendation(counts.toll[row], payoff, counts.flow[row], start_payoff)

    def _played(self) -> list[Observation]:
        return self.task.past_and_played()[1]

    def _check_trips(self, start: Observation) -> None:
        """Routes that cost too much may be the drivers' doing, so they count only where nothing else can."""
        gap = self._equilibrium_gap(start)
        error = max(self._imbalance(start), -gap if self.checks.conservation_checks_trips else abs(gap))
        if error > _WRONG_TRIPS and self.known.trips is not None:
            self.known.trips, self._gaps = None, {}
            self.task.note(
                "wrong-trips", "The flows don't fit the game's trips, so those were not used; check them."
            )

    def _notice(self, seen: Observation) -> None:
        """A follower who was exact at the start may not stay so."""
        task = self.task
        if task.answers != "exact" or self.known.elastic:
            return
        if (flaw := self._flaw(seen)) <= SOLVER_ERROR:
            self._exact_gap = max(self._exact_gap, flaw)
        elif task.settings.answers == "auto":
            task.answers = "biased"

    def _sound(self, rounds: Sequence[Observation], imbalance: float, scaled: bool) -> Mask:
        """The rounds that conserve vehicles to within `imbalance`, and are of the start's size."""
        flows = measured_actions([self._first, *rounds])
        worst = self.checks.imbalance(flows, flows[0], scaled).max(axis=1)
        sizes = np.log(np.abs([_sizes(seen) for seen in (self._first, *rounds)]) + TINY)
        slipped = (np.abs(sizes - sizes[0]) > np.log(_SLIPPED_POINT)).any(axis=1)
        return np.asarray(~slipped & (worst <= imbalance + worst[0]))[1:]

    def _flaw(self, seen: Observation) -> float:
        """How far one round is from being an equilibrium, as far as can be told from it alone."""
        return max(self._imbalance(seen), abs(self._equilibrium_gap(seen)))

    def _imbalance(self, seen: Observation) -> float:
        flows = measured_actions([self._first, seen])
        return float(np.sqrt(np.mean(self.checks.imbalance(flows[1:], flows[0]) ** 2)))

    def _equilibrium_gap(self, seen: Observation) -> float:
        if seen.latency is None:
            return 0.0
        if seen not in self._gaps:
            self._gaps[seen] = self.checks.gap(measured_actions([seen])[0], seen.latency, seen.price)
        return float(np.nan_to_num(self._gaps[seen]))


def _timed(seen: Observation) -> bool:
    return seen.latency is not None and not np.isnan(seen.latency).any()


def _sizes(seen: Observation) -> tuple[float, float]:
    """Of the total and of the traffic, or NaN. The total is set against the link times where it can be."""
    flow = measured_actions([seen])[0]
    summed = 1.0 if seen.latency is None else float(flow @ seen.latency)
    return seen.payoff / (summed or 1.0), float(np.abs(flow).sum())
