"""Compiled calls on all cores. No thread outlives its block, so a program may still fork."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeAlias

Each: TypeAlias = Callable[[Callable[..., Any], Sequence[tuple[Any, ...]]], list[Any]]


def usable_cores() -> int:
    """Those that this process may run on, unless the usual variables ask for fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for variable in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        asked = os.environ.get(variable, "").split(",")[0].strip()
        if asked.isdecimal() and int(asked) > 0:
            return min(cores, int(asked))
    return cores


@contextmanager
def side_by_side(calls: int) -> Iterator[Each]:
    """Gives a function like `itertools.starmap`, for up to `calls` at a time."""
    if calls == 1 or (threads := min(calls, usable_cores())) == 1:
        yield lambda function, arguments: [function(*each) for each in arguments]
        return
    with ThreadPoolExecutor(threads, "watchlearn-roads") as pool:
        yield lambda function, arguments: list(pool.map(function, *zip(*arguments, strict=True)))
