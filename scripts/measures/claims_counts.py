"""The printed schedules that are too long to play. Each count is the one with which a run refuses."""

import re
from collections.abc import Iterator

from watchlearn import InputError
from watchlearn.leader import Study

from ..claims.games import EXAMPLE_1, ONE_TASK


def table() -> Iterator[list[object]]:
    yield ["algorithm", "game", "ε or α", "rounds"]
    for name, example, flags in (
        ("LearnPrice", EXAMPLE_1, {"method": "learn-price", "target": [1 / 16], "epsilon": 0.01}),
        ("Opro", EXAMPLE_1, {"method": "opro", "alpha": 0.03}),
        ("LearnOpt", ONE_TASK, {"method": "learn-opt", "alpha": 0.2}),
        ("OproN", ONE_TASK, {"method": "opro-n", "alpha": 0.2}),
    ):
        try:
            Study(example.game, schedule="paper", max_rounds=1, **flags).ask()
        except InputError as refusal:
            count = re.search(r"(\S+) rounds \(", str(refusal))[1]
            yield [name, "one task" if example is ONE_TASK else "Example 1", [*flags.values()][-1], count]
