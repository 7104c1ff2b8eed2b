"""Resuming takes time in proportion to the rounds in the journal.

Each journal is made by a real run. A fresh process then resumes it and plays one more round; its CPU seconds
leave out the imports, which would flatter the ratio.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.leader import Result, contract_game, induce, solve

from .usage import cost

TASKS = 5


def _agent(seed: int) -> Callable[[Vector], Vector]:
    """Contributes what she is paid, plus noise too large for any method to stop early."""
    rng = np.random.default_rng(seed)
    return lambda pay: pay + rng.normal(size=TASKS)


def _play(method: str, rounds: int, journal: Path | None) -> Result:
    options: dict[str, Any] = {"method": method, "max_rounds": rounds, "journal": journal}
    if method == "auto":
        return solve(contract_game(TASKS, value=1, start=0.3), _agent(rounds), alpha=1e-9, **options)
    game = {"kind": "contract", "goods": TASKS, "value": 1, "action": {"max": 1}}
    return induce(game, _agent(rounds), [0.4] * TASKS, epsilon=1e-6, **options)


def _resume(method: str, rounds: int, journal: Path) -> float:
    _play(method, 500, None)  # loads all that the method imports
    began = time.process_time()
    result = _play(method, rounds + 1, journal)
    seconds = time.process_time() - began
    if result.rounds != rounds + 1 or b'"type":"switch"' in journal.read_bytes():
        raise SystemExit(f"{method} did not replay its {rounds:,} rounds and go on: {result.reason}")
    return seconds


def table() -> Iterator[list[str]]:
    yield ["method", "rounds", "journal, MB", "CPU seconds to resume", "µs a round"]
    for method in ("auto", "learn-price-n"):
        for rounds in (10_000, 100_000):
            with tempfile.TemporaryDirectory() as folder:
                _play(method, rounds, journal := Path(folder, "run.jsonl"))
                size = journal.stat().st_size / 1e6
                seconds = float(cost(Path.cwd(), "-m", __name__, method, rounds, journal).printed)
            yield [
                f"`{method}`",
                f"{rounds:,}",
                f"{size:.1f}",
                f"{seconds:.1f}",
                f"{seconds / rounds * 1e6:.0f}",
            ]


if __name__ == "__main__":
    print(_resume(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3])))
