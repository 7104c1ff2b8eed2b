"""The score of one run, from the prices that it posted and recommended."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from watchlearn.arrays import Indices, Vector
from watchlearn.leader.game import Game

from .run import Run
from .sides import Ending
from .truth import Tastes, Truth

_CHECKPOINTS = 60  # twice: spread evenly, and evenly in their logarithm
_TOLERANCE = 1e-3  # of the possible gain, within which a claim counts as true
_LEAST_STAKE = 0.02  # of the best payoff: the least that harm is measured against
_ROUNDING = 1e-9  # of the payoff: a possible gain below this is none


@dataclass(frozen=True, eq=False)
class Outcome:
    """It holds only what JSON can. A score is absent where it is not defined."""

    status: str
    reason: str
    rounds: int
    seconds: float = 0.0  # the method's CPU time
    scores: Mapping[str, Any] = field(default_factory=dict)  # by column of results.csv
    curves: Mapping[str, list[float]] = field(default_factory=dict)  # share_left and regret, at `checkpoints`


def checkpoints(max_rounds: int) -> Indices:
    spread = (space(1, max_rounds, _CHECKPOINTS) for space in (np.linspace, np.geomspace))
    return np.unique(np.round(np.concatenate(list(spread))).astype(np.intp))


def level_column(level: float) -> str:
    return f"rounds_to_{level:g}"


class Scorer:
    """Takes a run's rounds one by one, so that the referee can end it at a level."""

    def __init__(self, run: Run, game: Game) -> None:
        self._run, self._game, self._truth = run, game, Truth(run, game)
        self._price = game.start  # the recommendation
        self._tastes: list[Tastes] = []
        self._posted: list[float] = []  # true payoffs, by round
        self._recommended: list[float] = []

    @property
    def rounds(self) -> int:
        return len(self._posted)

    @property
    def reached(self) -> bool:
        until = self._run.scoring.until
        if until is None or not self.rounds:
            return False
        tastes = self._tastes[-1]
        return tastes.best - self._recommended[-1] <= until * (tastes.best - tastes.start)

    def add(self, posted: Vector, recommended: Vector | None) -> None:
        tastes = self._truth.at(self.rounds + 1)
        if recommended is not None:
            self._price = self._game.final_limits.nearest(recommended)
        self._tastes.append(tastes)
        self._posted.append(tastes.payoff(posted))
        self._recommended.append(tastes.payoff(self._price))

    def outcome(self, ending: Ending, seconds: float) -> Outcome:
        played, budget = self.rounds, self._run.leading.max_rounds
        if ending.status == "failed":
            return Outcome("failed", ending.reason, played, seconds)
        if ending.price is not None:
            self._price = ending.price
            if played:
                self._recommended[-1] = self._tastes[-1].payoff(self._price)
        # The recommendation is posted for the rest. Where tastes stay, one round stands for all of those.
        while self.rounds < (budget if self._truth.changes else min(played + 1, budget)):
            self.add(self._price, None)
        last, payoff = self._tastes[-1], self._recommended[-1]
        if not np.isfinite([payoff, *self._posted]).all():
            return Outcome(
                "failed", "the follower has no lasting answer at a price of this run", played, seconds
            )
        self._correct_best(last, payoff)
        best, start = np.array([(tastes.best, tastes.start) for tastes in self._tastes]).T
        possible = np.where(best - start > _ROUNDING * np.abs(best), best - start, np.nan)
        shares, losses = (best - self._recommended) / possible, best - self._posted
        at = checkpoints(budget)
        within = np.minimum(at, self.rounds)
        regret = np.cumsum(losses)[within - 1] + (at - within) * losses[-1]
        stake = max(best[-1] - start[-1], _LEAST_STAKE * abs(best[-1])) or math.nan
        scores = {
            "share_left": shares[-1],
            "regret": regret[-1],
            "true_gain": payoff - start[-1],
            "possible_gain": best[-1] - start[-1],
            "loss": best[-1] - payoff,
            "worst_round": losses.max(),
            "harm": (best[-1] - payoff) / stake,
            "waste": regret[-1] / budget / stake,
            "bound": self._bound(),
            **{level_column(level): _settled(shares, level) for level in self._run.scoring.levels},
        }
        if last.target is None:
            slack = _TOLERANCE * abs(best[-1] - start[-1]) + _ROUNDING * abs(best[-1])
            scores |= _claim(ending, float(payoff - start[-1]), slack, stake)
        known = {key: np.asarray(value).item() for key, value in scores.items() if np.isfinite(value)}
        curves = {"share_left": shares[within - 1].tolist(), "regret": regret.tolist()}
        return Outcome(ending.status, ending.reason, played, seconds, known, curves)

    def _correct_best(self, tastes: Tastes, payoff: float) -> None:
        """A run that beats the search for the optimum shows it where to look."""
        if payoff > tastes.best and self._run.scoring.best is None:
            search = tastes.search()
            if search.keeps_rules(self._price):
                far = payoff - tastes.best > _ROUNDING * abs(payoff)
                tastes.best = max(payoff, tastes.payoff(search.near(self._price))) if far else payoff

    def _bound(self) -> float:
        """The loss that the theorems allow: α or ε, and against an adversary at least their floor."""
        flags, constants = self._run.leading.flags, self._game.constants
        zeta, bounds = self._run.following.flags.get("zeta"), [flags.get("alpha"), flags.get("epsilon")]
        if zeta and "sigma" in constants:
            floor = 2 * math.sqrt(2 * zeta / constants["sigma"])
            if "target" in flags:
                bounds.append(floor)
            elif "lambda_leader" in constants:
                bounds.append(constants["lambda_leader"] * (self._game.size + 1) * floor)
        return float(max((bound for bound in bounds if bound is not None), default=math.nan))


def _claim(ending: Ending, true_gain: float, slack: float, stake: float) -> dict[str, Any]:
    """A gain that comes without an interval is claimed as exact."""
    scores: dict[str, Any] = {} if ending.gain is None else {"gain": ending.gain}
    if ending.gain_interval is not None:
        low, high = scores["gain_low"], scores["gain_high"] = ending.gain_interval
    elif ending.gain is not None:
        low = high = ending.gain
    else:
        return scores
    overclaim = (low - true_gain) / stake if low > max(true_gain, 0) + slack else 0.0
    return scores | {"covered": low - slack <= true_gain <= high + slack, "overclaim": overclaim}


def _settled(shares: Vector, level: float) -> float:
    """The round from which the share left stays at or under the level."""
    if not shares[-1] <= level:
        return math.nan
    return int(np.flatnonzero(shares > level).max(initial=-1)) + 2
