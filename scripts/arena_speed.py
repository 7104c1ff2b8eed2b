"""What the arena adds to a run, and what a second worker gains: python -m scripts.arena_speed

Both are times on the clock, so run it on a quiet machine with two cores or more. It takes about a minute.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from watchlearn.arena.study import BUNDLED

_FILES = f'game = "{BUNDLED}/games/cafe.toml"\nfollower = "{BUNDLED}/games/customers.toml"\n'
_NOISE = 'serve = { answers = "gaussian", relative = true, sigma = 0.03 }\n'
_SHORT_RUNS, _LONG_RUNS = 100, 48


def seconds(method: str, rounds: int, seeds: int, workers: int) -> float:
    """Of the whole command over gRPC, from its start to its table."""
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text(f'{_FILES}{_NOISE}methods = ["{method}"]\nmax_rounds = {rounds}\nseeds = {seeds}\n')
        words = ["run", study, "--output", Path(folder, "out"), "--workers", str(workers), "--no-page"]
        began = time.monotonic()
        done = subprocess.run(
            [sys.executable, "-m", "watchlearn.arena", *words], capture_output=True, text=True
        )
        if done.returncode or "failed" in done.stdout:
            sys.exit(done.stderr)
        return time.monotonic() - began


if __name__ == "__main__":
    first, many = (seconds("spsa", 10, seeds, 1) for seeds in (1, 1 + _SHORT_RUNS))
    print(f"a study of one run of 10 rounds: {first:.2f} s")
    print(f"each further run, rounds and all: {(many - first) / _SHORT_RUNS:.3f} s (aim: under 0.3)")
    one, two = (seconds("auto", 100, _LONG_RUNS, workers) for workers in (1, 2))
    print(f"{_LONG_RUNS} runs of auto: {one:.1f} s with one worker, and {two:.1f} s with two")
    print(f"two workers are {one / two:.2f} times as fast (aim: at least 1.7)")
