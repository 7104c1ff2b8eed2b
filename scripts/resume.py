"""Resuming takes time in proportion to the rounds in the journal.

Each journal is made by a real run. A fresh process then resumes it and plays one more round; its CPU seconds
leave out the imports, which would flatter the ratio.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.leader import Result, contract_game, induce, solve

TASKS = 5
CASES = ("auto", "learn-price-n")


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


def _measure(method: str, rounds: int, repeats: int) -> tuple[float, float]:
    """The journal's megabytes, and the least seconds of resuming it."""
    with tempfile.TemporaryDirectory() as folder:
        journal, copy = Path(folder, "run.jsonl"), Path(folder, "copy.jsonl")
        _play(method, rounds, journal)
        runs = []
        for _ in range(repeats):
            shutil.copy(journal, copy)
            command = [sys.executable, "-m", "scripts.resume", "--one", method, str(rounds), str(copy)]
            runs.append(float(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))
        return journal.stat().st_size / 2**20, min(runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--one", nargs=3, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.one:
        method, rounds, journal = args.one
        print(_resume(method, int(rounds), Path(journal)))
        return
    print("| method | rounds | journal, MB | CPU seconds to resume | µs a round |")
    print("| --- | --- | --- | --- | --- |")
    for method in CASES:
        for rounds in args.rounds:
            size, seconds = _measure(method, rounds, args.repeats)
            cells = f"{size:.1f} | {seconds:.2f} | {seconds / rounds * 1e6:.0f}"
            print(f"| `{method}` | {rounds:,} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
