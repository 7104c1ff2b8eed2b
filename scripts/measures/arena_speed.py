"""What the arena adds to a run, and what a second worker gains. It wants two quiet cores."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from watchlearn.arena.study import BUNDLED

from .usage import cost

_FILES = f'game = "{BUNDLED}/games/cafe.toml"\nfollower = "{BUNDLED}/games/customers.toml"\n'
_NOISE = 'serve = { answers = "gaussian", relative = true, sigma = 0.03 }\n'
_SHORT_RUNS, _LONG_RUNS = 100, 100


def _seconds(*words: object, study: str = "") -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(_FILES + _NOISE + study)
        used = cost(Path(folder), "-m", "watchlearn.arena", *words)
    assert "failed" not in used.printed, used.printed
    return used.seconds


def _study(method: str, rounds: int, seeds: int, workers: int) -> float:
    study = f'methods = ["{method}"]\nmax_rounds = {rounds}\nseeds = {seeds}\n'
    return _seconds("run", "study.toml", "--workers", workers, "--no-page", study=study)


def table() -> Iterator[list[str]]:
    yield ["over gRPC, from the command's start to its table", "seconds"]
    first, many = (_study("spsa", 10, seeds, 1) for seeds in (1, 1 + _SHORT_RUNS))
    yield ["a study of one run of 10 rounds", f"{first:.1f}"]
    yield ["each further run, its rounds included", f"{(many - first) / _SHORT_RUNS:.2f}"]
    one, two = (_study("auto", 100, _LONG_RUNS, workers) for workers in (1, 2))
    yield [f"{_LONG_RUNS} runs of `auto` with 100 noisy rounds, one worker", f"{one:.0f}"]
    yield ["the same, two workers", f"{two:.0f} ({one / two:.2f} times as fast)"]
    yield ["`watchlearn-arena demo`, with its page", f"{_seconds('demo'):.0f}"]
