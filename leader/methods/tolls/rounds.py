"""Which rounds to believe, and what kind of answers the follower gives.

A road network checks its own answers, so exact ones are often known for such without a repeat.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Mask, Vector

from ...data.agreement import GROSS, SLIGHT, SOLVER_ERROR, agree
from ...data.observation import Observation
from ...data.outliers import measured_actions
from ...models.traffic.choice import fit_route_scale
from ...models.traffic.consistency import Consistency
from ...models.traffic.counts import TINY, Counts
from ...models.traffic.estimate import Knowledge
from ..base import Task
from .timeline import Timeline, last_shift
from .tuning import TollTuning

_MOST_REPEATS = 5  # of the start, until two are alike; beyond that the answers are just very noisy
_WRONG_TRIPS = 0.05  # an imbalance or gap beyond which the trips are not those that drivers make
_SLIPPED_POINT = 5.0  # a total or flow off by this factor is nearer to a slipped decimal point than to right
_NOISE_REACH = 4.0  # standard deviations that noise adds to the worst node's imbalance


class Rounds:
    """`own` is this run's lasting answers since traffic last shifted; none until the start's is known."""

    def __init__(self, task: Task) -> None:
        game = task.game
        assert game.network is not None
        self.task, self.tuning = task, task.tuned(TollTuning)
        self._history, played = task.past_and_played()
        self.known = Knowledge(game.network, game.trips, _start(game.start, played), elastic=game.elastic)
        self.own: list[Observation] = []
        task.shifted = False
        self.solver_gap = 0.0  # the widest among exact answers
        if not (alike := self._confirmed([seen for seen in played if self.is_start(seen)])):
            return
        scatter = max(
            np.nan_to_num(abs(alike[-1].payoff / (alike[0].payoff or 1.0) - 1)), self._imbalance(alike)
        )
        self.timeline = Timeline(task, self._without_outliers(played, alike[0], scatter))
        own = self.timeline.lasting
        if not any(map(self.is_start, own)):
            return
        if shift := last_shift(own, self.known.start, self.tuning.luck):
            # Link times stay points on their curves where only the network has gained a link.
            self._history = [] if _timed(own[0]) == _timed(own[shift]) else own[:shift]
            task.shifted = True
            task.note(
                "shift",
                f"Traffic changed before round {own[shift].number}: the start's tolls no longer bring the "
                "same total. Tolls were learned anew from there, and the gain is for today's traffic.",
            )
        self.own = own[shift:]
        self._first = next(filter(self.is_start, self.own))
        self.known.timed, self.known.noise = _timed(self._first), self.timeline.noise
        self._check_trips()
        task.answers = self._answers()

    @property
    def checks(self) -> Consistency:
        return Consistency(self.known.network, self.known.trips)

    @property
    def verified(self) -> bool:
        """Whether each answer has been shown to be the equilibrium of the game's own drivers."""
        known = self.known
        return not (known.calibrated or known.noise or known.route_scale) and all(
            map(self.is_verified, self.own)
        )

    def is_verified(self, seen: Observation) -> bool:
        return abs(self._gap(seen)) <= SOLVER_ERROR and self._imbalance([seen]) <= SOLVER_ERROR

    def is_start(self, seen: Observation) -> bool:
        return np.array_equal(seen.price, self.known.start)

    def was_posted(self, toll: Vector) -> bool:
        tolls = np.array([*(seen.price for seen in self.own), *self.task.coming.open])
        return bool((np.abs(tolls - toll) <= SOLVER_ERROR**2 * np.abs(toll)).all(axis=1).any())

    def trips_changed(self) -> bool:
        """Whether the zones' net flows in the last round are not those of the start."""
        flows = measured_actions([self._first, self.own[-1]])
        error = np.sqrt(np.mean(Consistency(self.known.network, None).imbalance(flows[1:], flows[0]) ** 2))
        return not self.task.game.elastic and bool(error > SLIGHT + _NOISE_REACH * self.known.noise)

    def past(self) -> list[Observation]:
        """The rounds of the history that are about as sound as this run's, and have the same traffic."""
        known, past = self.known, [_without_unbuilt(seen) for seen in self._history]
        past = [
            seen for seen in past if (seen.latency is not None if known.timed else np.isfinite(seen.payoff))
        ]
        if not past:
            return []
        # A flow and its link time are a point on the curve whatever the traffic was.
        allowed = (GROSS if known.timed else SLIGHT + self._flaw(self._first)) + _NOISE_REACH * known.noise
        sound = self._sound(past, self._first, allowed, scaled=known.elastic)
        return [seen for seen, kept in zip(past, sound, strict=True) if kept]

    def _confirmed(self, repeats: list[Observation]) -> list[Observation]:
        """The first answers to the start that can be trusted: an equilibrium, or two that are alike."""
        for count, seen in enumerate(repeats[:_MOST_REPEATS]):
            declared = self.task.settings.answers == "exact" and self._flaw(seen) <= SOLVER_ERROR
            if declared or self.is_verified(seen):
                return [seen]
            for earlier in repeats[:count]:
                if agree(earlier, seen, GROSS):
                    return [earlier, seen]
        return repeats[:_MOST_REPEATS] if len(repeats) >= _MOST_REPEATS else []

    def _without_outliers(
        self, rounds: list[Observation], usual: Observation, noise: float
    ) -> list[Observation]:
        """A wild answer is believed if it comes again at the same toll."""
        sound = self._sound(rounds, usual, GROSS + _NOISE_REACH * noise, scaled=True)
        wild = [seen for seen, kept in zip(rounds, sound, strict=True) if not kept]

        def recurs(seen: Observation) -> bool:
            same = (other for other in wild if other is not seen and np.array_equal(other.price, seen.price))
            return any(agree(seen, other, GROSS) for other in same)

        return [seen for seen, kept in zip(rounds, sound, strict=True) if kept or recurs(seen)]

    def _sound(
        self, rounds: Sequence[Observation], usual: Observation, imbalance: float, scaled: bool
    ) -> Mask:
        """The rounds that conserve vehicles to within `imbalance`, and are of the size of `usual`."""
        flows = measured_actions([usual, *rounds])
        worst = self.checks.imbalance(flows, flows[0], scaled).max(axis=1)
        sizes = np.log(np.abs([_sizes(seen) for seen in (usual, *rounds)]) + TINY)
        slipped = (np.abs(sizes - sizes[0]) > np.log(_SLIPPED_POINT)).any(axis=1)
        return np.asarray(~slipped & (worst <= imbalance + worst[0]))[1:]

    def _check_trips(self) -> None:
        """Routes that cost too much may be the drivers' doing, so they count only where nothing else can."""
        known, first = self.known, self._first
        if known.trips is None or known.noise:
            return
        gap = float(np.nan_to_num(self._gap(first)))
        wrong = max(self._imbalance([first]), -gap) > _WRONG_TRIPS
        if gap > _WRONG_TRIPS and not (wrong or self.checks.conservation_checks_trips):
            wrong = not fit_route_scale(self.checks, Counts.of([first]), np.arange(1), 0.0)
        if wrong:
            known.trips = None
            self.task.note(
                "wrong-trips", "The flows don't fit the game's trips, so those were not used; check them."
            )

    def _answers(self) -> str:
        """A follower who was exact at the start may not stay so."""
        answers = self.timeline.answers
        if answers != "exact" or self.known.elastic:
            return answers
        flaws = np.array([self._flaw(seen) for seen in self.own])
        self.solver_gap = float(flaws[flaws <= SOLVER_ERROR].max(initial=0.0))
        return "biased" if self.task.settings.answers == "auto" and flaws.max() > SOLVER_ERROR else "exact"

    def _flaw(self, seen: Observation) -> float:
        """How far one round is from being an equilibrium, as far as can be told from it alone."""
        return max(self._imbalance([seen]), abs(float(np.nan_to_num(self._gap(seen)))))

    def _imbalance(self, rounds: list[Observation]) -> float:
        flows = measured_actions([*filter(self.is_start, self.own), rounds[0]][:1] + rounds)
        return float(np.sqrt(np.mean(self.checks.imbalance(flows[1:], flows[0]) ** 2)))

    def _gap(self, seen: Observation) -> float:
        """NaN where it can't be told."""
        if seen.latency is None or self.known.trips is None:
            return np.nan
        gaps, key = self.task.memo.setdefault("gaps", {}), (seen.number, seen.payoff, seen.price.tobytes())
        if key not in gaps:
            gaps[key] = self.checks.gap(measured_actions([seen])[0], seen.latency, seen.price)
        return float(gaps[key])


def _start(start: Vector, played: list[Observation]) -> Vector:
    """The game's, unless a person has posted other tolls in its place."""
    posted = any(np.array_equal(seen.price, start) for seen in played)
    return start if posted or all(seen.purpose != "hand" for seen in played) else played[0].price


def _timed(seen: Observation) -> bool:
    return seen.latency is not None and not np.isnan(seen.latency).any()


def _without_unbuilt(seen: Observation) -> Observation:
    """A link with neither a count nor a time was not there, so it had no flow."""
    if seen.missing is None or seen.latency is None or (seen.missing != np.isnan(seen.latency)).any():
        return seen
    return replace(seen, missing=None)


def _sizes(seen: Observation) -> tuple[float, float]:
    """Of the total and of the traffic, or NaN. The total is set against the link times where it can be."""
    flow = measured_actions([seen])[0]
    summed = np.nan if seen.latency is None else float(flow @ seen.latency)
    return seen.payoff / (1.0 if seen.latency is None else summed or 1.0), float(np.abs(flow).sum())
