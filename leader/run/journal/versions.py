"""The versions of a run's game, and what the earlier ones mean today."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...data.matching import Matching
from ...game import Game
from .game_codec import read_game
from .lines import Record

_FOLLOWERS_WORLD = ("network", "trips", "demand")  # flows say nothing of a game that differs in these


@dataclass(eq=False)
class Version:
    record: Record
    start_payoff: float | None = None  # as of the last result under it
    earned: Any = None  # the same: `Earned.by_good`, as the record holds it

    @cached_property
    def game(self) -> Game:
        return read_game(self.record)

    def teaches(self, later: "Version") -> bool:
        return all(self.record.get(key) == later.record.get(key) for key in _FOLLOWERS_WORLD)


def to_latest(versions: Sequence[Version]) -> list[Matching]:
    """From each version to the last. A good is followed through renames, and found again after a break."""
    latest = versions[-1].game
    matchings = [Matching.of(latest, latest)]
    for version in reversed(versions[:-1]):
        later = matchings[-1]
        step, direct = Matching.of(version.game, later.old), Matching.of(version.game, latest).places
        followed = np.where(later.added, -1, step.places[later.places])
        places = np.where((followed < 0) & ~np.isin(direct, followed), direct, followed)
        matchings.append(Matching(version.game, latest, places))
    return matchings[::-1]


def earned_by_dropped(versions: Sequence[Version], matchings: Sequence[Matching]) -> tuple[float, float]:
    """What the goods that are no longer listed had earned, when each was last listed, and its error."""
    total = np.zeros(2)
    for i, (version, matching) in enumerate(zip(versions, matchings, strict=True)):
        gone = matching.reversed.added
        if version.earned is not None and gone.any():
            for later in versions[i + 1 :]:
                gone = gone & Matching.of(later.game, version.game).added
            total += np.array(version.earned, dtype=float)[:, gone].sum(axis=1)
    return float(total[0]), float(total[1])
