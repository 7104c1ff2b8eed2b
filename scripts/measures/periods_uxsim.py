"""Tolls by time of day in UXsim, by Watchlearn and by SciPy's COBYQA."""

from collections.abc import Iterator

import numpy as np

from examples.uxsim.commute import CHARGES, HIGHEST_TOLL, PERIODS, ROADS, game, respond
from watchlearn.leader import solve

from .toll_methods_uxsim import SEED, cobyqa, follower, judged

_ROUNDS = 12  # COBYQA gets three times as many
_FIRST_STEP = 4  # minutes; a hint that COBYQA gets and Watchlearn doesn't


def table() -> Iterator[list[str]]:
    yield ["tolls", "Watchlearn saves", "COBYQA saves"]
    start = judged(respond, np.zeros(PERIODS * len(ROADS)), 4)
    for name, steps in CHARGES.items():
        rows = np.array([np.outer(np.isin(range(1, PERIODS + 1), own), [0, 1, 0]).ravel() for own in steps])
        ours = solve(game(steps), follower(respond), max_rounds=_ROUNDS, seed=SEED).price
        theirs = cobyqa(follower(respond), rows, 3 * _ROUNDS, HIGHEST_TOLL, _FIRST_STEP)
        yield [name, *(f"{1 - judged(respond, toll, 4) / start:.1%}" for toll in (ours, theirs))]
