"""What an authority knows of a road case and may do there, played in the arena."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tests.played import Played, played
from watchlearn.leader import load_game


@dataclass(frozen=True)
class Setup:
    trips: bool = True
    link_times: bool = True
    tollable: Sequence[int] | None = None
    price: Mapping = field(default_factory=dict)
    charges: Sequence[Mapping] = ()
    counted: Sequence[int] | None = None  # where given, no total is reported
    gap: float = 1e-10
    answers: Mapping = field(default_factory=dict)  # the follower's flags

    def keys(self, case):
        case = case if self.trips else case.without_trips()
        game = case.plus({} if self.tollable is None else {"tollable": list(self.tollable)}, {}).game
        return game | ({"charge": list(self.charges)} if self.charges else {"price": dict(self.price)})

    def game(self, case):
        return load_game(self.keys(case))

    def drivers(self, case):
        sensors = {} if self.counted is None else {"counted": list(self.counted), "total": False}
        return case.follower | {"link_times": self.link_times, "gap": self.gap, **sensors}


@dataclass(frozen=True)
class Trial(Played):
    posted: np.ndarray


def run(case, setup, max_rounds=200, seed=0, **solve):
    """Under a subset, a cap or charges the arena searches for the best tolls."""
    limited, posted = setup.tollable or setup.charges or "max" in setup.price, []
    drawn = {
        "game": setup.keys(case),
        "follower": setup.drivers(case),
        "best": None if limited else -case.optimum,
        "scores": {"posted": lambda finished: posted.extend(finished.posted)},
    }
    found = played(drawn, max_rounds, seed, serve=setup.answers, **solve)
    return Trial(found.result, found.scores, found.shares, np.array(posted))
