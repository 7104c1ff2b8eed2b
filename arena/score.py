"""The score of one run, from the prices that it posted and recommended."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from watchlearn.arrays import Indices, Vector
from watchlearn.leader.game import Game
from watchlearn.leader.game.allowed.rules import SALES_TOLERANCE
from watchlearn.leader.run.result import Result

from .run import Run
from .sides import Ending
from .truth import Tastes, Truth

SCORES = (
    *("share_left", "regret", "gain", "true_gain", "covered", "gain_low", "gain_high", "possible_gain"),
    *("loss", "bound", "worst_round", "harm", "waste", "overclaim", "false_gain", "payoff_covered"),
    *("converged", "share_earned", "lift", "possible_lift", "mean_lift", "least_lift", "move"),
    *("waves", "waves_to_level"),
)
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


@dataclass(frozen=True, eq=False)
class Finished:
    """What a draw's own scores are given."""

    result: Result
    posted: list[Vector]
    scores: Mapping[str, Any]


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
        self._kept: list[bool] = []  # whether the recommendation keeps the rules on sales
        self._waves: list[int] = []
        self._prices: list[Vector] = []  # those posted, if a draw's own scores need them
        self._shelf, self._moved = game.start, 0.0
        self.shares: Vector = np.zeros(0)  # left after each round, once the run has its outcome

    @property
    def rounds(self) -> int:
        return len(self._posted)

    @property
    def reached(self) -> bool:
        until = self._run.scoring.until
        if until is None or not self.rounds or not self._kept[-1]:
            return False
        tastes = self._tastes[-1]
        return tastes.best - self._recommended[-1] <= until * (tastes.best - tastes.start)

    def add(self, posted: Vector, recommended: Vector | None, wave: int) -> None:
        before, self._shelf = self._shelf, posted
        self._moved += 2 * float(np.mean(np.abs(posted - before) / (np.abs(posted + before) + 1e-300)))
        if self._run.scoring.own:
            self._prices.append(posted)
        self._waves.append(wave)
        self._value(posted, recommended)

    def _value(self, posted: Vector, recommended: Vector | None) -> None:
        tastes = self._truth.at(self.rounds + 1)
        if recommended is not None:
            self._price = self._game.final_limits.nearest(recommended)
        self._tastes.append(tastes)
        self._posted.append(tastes.payoff(posted))
        self._recommended.append(tastes.payoff(self._price))
        self._kept.append(self._keeps_rules(tastes))

    def _keeps_rules(self, tastes: Tastes) -> bool:
        if (rules := self._game.sales_rules) is None or tastes.payoff(self._price) == -math.inf:
            return True
        return bool(rules.excess(self._price, tastes.action(self._price)).max() <= SALES_TOLERANCE)

    def outcome(self, ending: Ending, seconds: float) -> Outcome:
        played, budget = self.rounds, self._run.leading.max_rounds
        if ending.status == "failed":
            return Outcome("failed", ending.reason, played, seconds)
        if (result := ending.result) is not None:
            self._price = result.price
            if played:
                self._recommended[-1] = self._tastes[-1].payoff(self._price)
                self._kept[-1] = self._keeps_rules(self._tastes[-1])
        # The recommendation is posted for the rest. Where tastes stay, one round stands for all of those.
        while self.rounds < (budget if self._truth.changes else min(played + 1, budget)):
            self._value(self._price, None)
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
        counted = np.where(self._kept, shares, math.inf)
        levels = {level: _settled(counted, level) for level in self._run.scoring.levels}
        first, waves, size = next(iter(levels.values())), self._waves or [0], abs(start[-1]) or math.nan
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
            "converged": ending.status == "converged",
            "share_earned": 1 - regret[-1] / budget / possible.mean(),
            "lift": (payoff - start[-1]) / size,
            "possible_lift": (best[-1] - start[-1]) / size,
            "mean_lift": ((best - start).mean() - regret[-1] / budget) / size,
            "least_lift": (self._posted - start).min() / size,
            "move": self._moved / max(played, 1),
            "waves": waves[-1],
            "waves_to_level": waves[min(int(first), played) - 1] if math.isfinite(first) else first,
            **{level_column(level): count for level, count in levels.items()},
        }
        if result is not None and last.target is None:
            slack = _TOLERANCE * abs(best[-1] - start[-1]) + _ROUNDING * abs(best[-1])
            scores |= _claim(result, payoff, float(payoff - start[-1]), slack, stake)
        known, self.shares = _defined(scores), shares[:played]
        if result is not None and (draw := self._run.scoring.draw):
            finished = Finished(result, self._prices, known)
            known |= _defined({name: score(finished) for name, score in draw.make().scores.items()})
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


def _defined(scores: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: np.asarray(value).item() for name, value in scores.items() if value is not None}
    return {name: value for name, value in given.items() if math.isfinite(value)}


def _claim(result: Result, payoff: float, true_gain: float, slack: float, stake: float) -> dict[str, Any]:
    """A gain that comes without an interval is claimed as exact."""
    scores: dict[str, Any] = {"gain": result.gain}
    if result.payoff_interval is not None:
        low, high = result.payoff_interval
        scores["payoff_covered"] = low - slack <= payoff <= high + slack
    if result.gain_interval is not None:
        low, high = scores["gain_low"], scores["gain_high"] = result.gain_interval
    elif result.gain is not None:
        low = high = result.gain
    else:
        return scores
    return scores | {
        "covered": low - slack <= true_gain <= high + slack,
        "overclaim": (low - true_gain) / stake if low > max(true_gain, 0) + slack else 0.0,
        "false_gain": true_gain <= 0 < low - slack,
    }


def _settled(shares: Vector, level: float) -> float:
    """The round from which the share left stays at or under the level."""
    if not shares[-1] <= level:
        return math.nan
    return int(np.flatnonzero(shares > level).max(initial=-1)) + 2
