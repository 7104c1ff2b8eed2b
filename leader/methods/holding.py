"""Holding a price until its answer settles: the layer between a method and a follower who remembers.

A method that asks through `Holder.settle` sees the lasting answer to each price, and so can go on as if the
follower had no memory. An answer that never settles raises `Doubt`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

import numpy as np

from watchlearn.arrays import TINY, Matrix, Vector

from ..data.agreement import SLIGHT, agree, conditions, discrepancy, payoff_size, whole
from ..data.noise import measure_noise
from ..data.observation import Observation
from ..models.axis import Axis
from ..models.settling import find_limit
from ..words import TERMS, postings
from .base import Inexact, Steps, Task, post

NOISE = "the same price brought different answers"
_SAFETY = 10  # times their estimated errors: two lasting answers that differ by more are not the same
_ECHO = 5e-3  # of the answer: up to this size, what looks like noise may be a late response to probes
_SETTLED = 0.05  # of its lasting effect: what a price change has left to do when the user is told it settled


@dataclass(frozen=True)
class Holding:
    tolerance: float = 1e-4  # the error allowed in a lasting answer, as a share of it
    patience: int = 10  # rounds of a long hold: a response that only begins after these is missed


class Doubt(Exception):
    """The answers are not what the method took them for. `seen` is the one that a repeat contradicted."""

    def __init__(self, answers: str, evidence: str, seen: Observation | None = None) -> None:
        super().__init__(evidence)
        self.found, self.seen = Inexact(answers, evidence), seen


class Drift(Doubt):
    """The answer to a held price changes by a steady `rate` of itself each round."""

    def __init__(self, rate: float) -> None:
        super().__init__("noisy", "the answer to a held price keeps drifting")
        self.rate = rate


@dataclass(frozen=True, eq=False)
class Hold:
    """Rounds in a row at one price, and the answer that they tend to."""

    rounds: Sequence[Observation]
    lasting: Observation
    error: float  # as a share of the answer
    rate: float  # the share of the way that is still to go after each further round

    @property
    def passing(self) -> bool:
        """Whether the answer changed while the price didn't."""
        return not all(agree(seen, self.rounds[-1]) for seen in self.rounds)


def last_hold(rounds: Sequence[Observation], price: Vector) -> list[Observation]:
    """The rounds at the end that are all at this price."""
    return list(takewhile(lambda seen: np.array_equal(seen.price, price), reversed(rounds)))[::-1]


class Holder:
    """It learns how long a hold must be, since an answer can stand still for a while and then move."""

    def __init__(self, task: Task) -> None:
        self._task, self._axis, self.tuning = task, Axis.of(task.game), task.tuned(Holding)
        self.remembers = False  # whether an answer has been seen to change under a held price, and to settle
        self.repeats = False  # whether an answer has been seen twice, which noise would not allow
        self.shortest = 2  # rounds of a hold
        self._last: Hold | None = None
        self._records = np.zeros(2)  # the largest rise and cut that have had a long hold, in levels

    def settle(
        self, price: Vector, least: int = 0, so_far: Sequence[Observation] = (), tolerance: float = 0.0
    ) -> Steps[Hold]:
        """Hold for at least `least` rounds, `so_far` included. `tolerance` overrides the usual one."""
        rounds = list(so_far) or [(yield from post(price))]
        long = self._is_record(rounds[0].price)
        while True:
            hold = self.read(rounds)
            due = max(least, self.shortest, self.tuning.patience * long, self._time_at_floor(hold))
            if len(rounds) >= due and self._settled(hold, tolerance):
                break
            self._rule_out_noise(rounds)
            rounds += yield [rounds[-1].price] * max(self.remembers * math.ceil(due - len(rounds)), 1)
        self.learn(hold, tolerance)
        return hold

    def read(self, rounds: Sequence[Observation]) -> Hold:
        """The best guess at the lasting answer. By hand, the price may have been changed on the way."""
        last, game = rounds[-1], self._task.game
        rounds = last_hold(rounds, last.price)
        limit, actions = find_limit(self._shares(rounds)), np.array([seen.action for seen in rounds])
        action, scale = limit.of(actions), self._axis.scale(last.price)
        # Sales that fade out must end at exactly nothing, and not below it.
        least = (min(limit.error, self.tuning.tolerance) + 1e-12) * np.linalg.norm(actions[0] * scale) / scale
        action[(actions >= 0).all(axis=0) & (action < np.minimum(least, last.action / 2))] = 0.0
        payoff = float(limit.of(np.array([seen.payoff for seen in rounds])))
        if game.knows_payoff and math.isfinite(payoff) and (action != last.action).any():
            payoff = game.payoff(last.price, action)
        latency = None if last.latency is None else limit.of(np.array([seen.latency for seen in rounds]))
        return Hold(
            rounds, replace(last, action=action, payoff=payoff, latency=latency), limit.error, limit.rate
        )

    def learn(self, hold: Hold, tolerance: float = 0.0) -> bool:
        """Later holds outlast every round at which this one only seemed settled. False if it never was."""
        if not self._settled(hold, tolerance):
            return False
        self.remembers, self.repeats = self.remembers or hold.passing, True
        for count in range(2, len(hold.rounds)):
            early = self.read(hold.rounds[:count])
            if self._settled(early) and not self.same(early.lasting, hold.lasting, early.error + hold.error):
                self.outlast(count)
        if self._last and len(hold.rounds) >= self.tuning.patience and self._is_record(hold.lasting.price):
            self._records = np.maximum(self._records, self._rise_and_cut(hold.lasting.price))
            self._tell(self._last, hold)
        self._last = hold
        return True

    def outlast(self, rounds: int) -> None:
        """By a margin, since a rival who replies once a month stands still for longer on other days."""
        self.shortest = max(self.shortest, rounds + 1, min(2 * rounds, self.tuning.patience))

    def same(self, one: Observation, other: Observation, error: float) -> bool:
        """Whether two lasting answers agree, given their errors."""
        return agree(one, other, _SAFETY * max(error, self.tuning.tolerance), self._axis.scale(one.price))

    def _settled(self, hold: Hold, tolerance: float = 0.0) -> bool:
        """Precision is traded for rounds once a hold is long."""
        overdue = max(len(hold.rounds) / self.tuning.patience, 1)
        return hold.error <= (tolerance or self.tuning.tolerance) * overdue**3

    def _is_record(self, price: Vector) -> bool:
        """A rise or cut that is far larger than any before may wake a memory that smaller ones didn't."""
        return bool((self._rise_and_cut(price) > 3 * self._records).any())

    def _rise_and_cut(self, price: Vector) -> Vector:
        move = self._axis.level(price) - self._axis.level(self._last.lasting.price if self._last else price)
        return np.array([move.max(), -move.min()])

    def _time_at_floor(self, hold: Hold) -> float:
        """Buyers who live off their stock or resent a rise may buy nothing for a while, which looks settled.

        Returns the rounds to wait where a good has collapsed: until nine tenths of any other motion are over.
        """
        if self._last is None or len(hold.rounds) < 2:
            return 0
        before, now = (seen.action for seen in hold.rounds[-2:])
        if not ((now == before) & (now >= 0) & (now < self._last.lasting.action / 2)).any():
            return 0
        fading = math.log(10) / (1 - hold.rate) if (now != before).any() else 0
        return min(max(fading, self.tuning.patience), 3 * self.tuning.patience)

    def _rule_out_noise(self, rounds: Sequence[Observation]) -> None:
        """A passing response fades smoothly or ends. Noise goes back and forth, and a drift goes on."""
        changed = [k for k, pair in enumerate(pairwise(rounds), 1) if discrepancy(*pair) > SLIGHT]
        returns = sum(any(agree(seen, rounds[k]) for seen in rounds[:k]) for k in changed)
        counts = bool(changed) and not self.remembers and whole(np.array([seen.action for seen in rounds]))
        if returns > 1 or counts or conditions(rounds[0]) != conditions(rounds[-1]):
            raise Doubt("noisy", NOISE)
        if len(rounds) < 3:
            return
        before, last = np.diff(self._shares(rounds[-3:]), axis=0)
        echo = _ECHO * (2 * len(rounds) <= self.tuning.patience)
        if not self.repeats and before @ last < 0 and last @ last > max(before @ before / 10, echo**2):
            raise Doubt("noisy", NOISE)
        if len(rounds) >= self.shortest + self.tuning.patience * (4 if self.remembers else 2):
            if np.linalg.norm(last - before) < np.linalg.norm(last) / 10:
                raise Drift(discrepancy(rounds[-2], rounds[-1]))
            raise Doubt("noisy" if measure_noise(rounds).answers == "noisy" else "biased", NOISE)

    def _shares(self, rounds: Sequence[Observation]) -> Matrix:
        """A row for each round, with every part of its answer as a share of that part's size."""
        parts = [np.array([seen.action for seen in rounds]) * self._axis.scale(rounds[-1].price)]
        if rounds[-1].latency is not None:
            parts.append(np.array([seen.latency for seen in rounds]))
        parts = [part / (np.linalg.norm(part, axis=1).max() + TINY) for part in map(np.nan_to_num, parts)]
        if not self._task.game.knows_payoff:
            size = max(map(payoff_size, rounds)) + TINY
            parts.append(np.nan_to_num([[seen.payoff / size] for seen in rounds]))
        return np.hstack(parts)

    def _tell(self, before: Hold, hold: Hold) -> None:
        """In the user's words, from the largest price change so far."""
        scale, game = self._axis.scale(hold.lasting.price), self._task.game
        effect = (hold.lasting.action - before.lasting.action) * scale
        if not (hold.passing and effect.any()):
            return
        gaps = np.array([(seen.action - hold.lasting.action) * scale for seen in hold.rounds])
        first = 1 + float(gaps[0] @ effect / (effect @ effect))
        left = np.linalg.norm(gaps, axis=1) / (_SETTLED * np.linalg.norm(effect))
        rounds = 2.0 + int(np.flatnonzero(left > 1).max(initial=-1))
        if left[-1] > 1 and hold.rate > 0:
            rounds += math.log(left[-1]) / -math.log(hold.rate) - 1
        (_, price, response), unit = TERMS[game.kind], game.shop.round or "round"
        share = f"{first - 1:.0%} more effect on {response} than it has for good"
        share = (
            share if first > 1 else f"{max(first, 0):.0%} of the effect on {response} that it has for good"
        )
        self._task.note(
            "memory",
            f"The answers depend on earlier {unit}s. In its first {unit}, a change of {price} has {share}. "
            f"It takes about {max(rounds, 2):.0f} {unit}s to settle. So the {postings(game.kind)} were held, "
            "and the result is what lasts.",
        )
