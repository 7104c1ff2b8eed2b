"""The printed schedules that are too long to play."""

import re

import numpy as np

from watchlearn.errors import InputError
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver

from .findings import Findings, Table
from .games import EXAMPLE_1, ONE_TASK


def measure(quick: bool) -> Findings:
    """Each count is the one that `--schedule paper` gives when it refuses a budget of one round."""
    table = Table("Beyond reach", ["algorithm", "game", "ε or α", "rounds"])
    for name, case, settings in (
        ("LearnPrice", EXAMPLE_1, {"method": "learn-price", "target": np.array([1 / 16]), "epsilon": 0.01}),
        ("Opro", EXAMPLE_1, {"method": "opro", "alpha": 0.03}),
        ("LearnOpt", ONE_TASK, {"method": "learn-opt", "alpha": 0.2}),
        ("OproN", ONE_TASK, {"method": "opro-n", "alpha": 0.2}),
    ):
        try:
            Driver(case.game, Settings(schedule="paper", **settings), 1)
        except InputError as refusal:
            count = re.search(r"(\S+) rounds \(", str(refusal))[1]
            table.add(name, "one task" if case is ONE_TASK else "Example 1", [*settings.values()][-1], count)
    return Findings([table])
