"""One run of the arena, in this process."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from watchlearn.arena import sides
from watchlearn.arena.draw import read_drawn
from watchlearn.arena.referee import watch
from watchlearn.arena.run import Following, Leading, Run, Scoring
from watchlearn.arena.score import Scorer, _settled
from watchlearn.config import Section
from watchlearn.leader import Result
from watchlearn.leader.remote import Connection


@dataclass(frozen=True)
class Played:
    result: Result
    scores: dict  # the columns of results.csv, and the draw's own scores
    shares: list  # left after each round

    @property
    def left(self):
        return self.scores["share_left"]

    def rounds_to(self, level):
        """The round from which the share left stays under the level; infinite if it ends above."""
        return math.inf if math.isnan(count := _settled(self.shares, level)) else count


class _Made:
    """Stands for a draw that is already made."""

    def __init__(self, drawn):
        self.drawn = drawn

    def make(self):
        return replace(self.drawn, follower=copy.deepcopy(self.drawn.follower))

    def __repr__(self):  # by which the arena keeps optima
        return f"made {id(self)}"


_kept = []  # so that no id is used twice


def played(drawn, max_rounds, seed=0, method="auto", serve=(), **solve):
    """`drawn` is what a study's draw returns, `serve` the follower's flags, and `solve` the leader's."""
    drawn = read_drawn(drawn)
    _kept.append(made := _Made(drawn))
    follower = Section(drawn.follower, "the follower") if isinstance(drawn.follower, Mapping) else made
    leading = Leading(Section(drawn.game, "the game"), method, drawn.flags | solve, seed, max_rounds)
    following = Following(follower, {**drawn.serve, **dict(serve)}, seed)
    best = drawn.best() if callable(drawn.best) else drawn.best
    scoring = Scoring(best=best, own=tuple(drawn.scores), draw=made if drawn.scores else None)
    run = Run(method, {}, leading, following, scoring, math.inf, True)
    scorer = Scorer(run, run.game())
    ending, seconds = watch(sides.reports(leading, following, Connection()).__next__, run, scorer)
    outcome = scorer.outcome(ending, seconds)
    assert outcome.status != "failed", outcome.reason
    return Played(ending.result, dict(outcome.scores), scorer.shares)
