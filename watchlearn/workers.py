"""Where a long piece of work is done, for code that only says how it divides."""

import argparse
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from watchlearn.errors import InputError, WatchlearnError

if TYPE_CHECKING:
    from concurrent.futures import Future

T = TypeVar("T")

_ON_A_CLUSTER = 64  # jobs that are sent at a time


def add_parallel_arguments(parser: argparse.ArgumentParser, default: str = "all cores") -> None:
    """`--workers` and `--scheduler`, as `Workers` and `parallel.executor` take them."""
    add = parser.add_argument_group("work in parallel").add_argument
    add("--workers", type=int, metavar="N", help=f"the number of local processes (default: {default})")
    add("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead, such as tcp://10.0.0.5:8786")


@dataclass(frozen=True)
class Workers:
    """`count` local processes, by default one for each core, or the Dask cluster at `scheduler`."""

    count: int | None = None
    scheduler: str | None = None
    shown: Callable[[str, int, int], None] = lambda step, done, total: None

    def check(self) -> None:
        """Refuse now what would fail once there is work."""
        if self.count is not None or self.scheduler is not None:
            from watchlearn.parallel import executor

            with executor(self.count, self.scheduler):
                pass

    @contextmanager
    def active(self) -> Iterator[None]:
        token = _ACTIVE.set(self)
        try:
            yield
        finally:
            _ACTIVE.reset(token)

    def map(
        self, step: str, function: Callable[..., T], jobs: Iterable[tuple[Any, ...]], total: int, most: int
    ) -> list[T]:
        """In the order of the jobs, of which only a few exist at a time. Memory holds `most` local ones.

        Every job runs in a worker, with one thread, so that no digit depends on the number of workers.
        """
        from watchlearn.parallel import cores, executor
        from watchlearn.worker import WorkerDied

        count = None if self.scheduler else max(min(self.count or cores(), total, most), 1)
        waiting: deque[tuple[tuple[Any, ...], Future[T]]] = deque()
        results: list[T] = []

        def collect() -> None:
            job, future = waiting.popleft()
            try:  # Dask repeats the work of a lost worker by itself
                again = isinstance(future.exception(), WorkerDied)
                results.append((pool.submit(function, *job) if again else future).result())
            except InputError:
                raise
            except Exception as error:
                if not (self.scheduler or isinstance(error, WorkerDied | MemoryError)):
                    raise
                raise WatchlearnError(self._failure(step, error)) from error
            self.shown(step, len(results), total)

        with executor(count, self.scheduler, inline=False) as pool:
            self.shown(step, 0, total)
            for job in jobs:
                waiting.append((job, pool.submit(function, *job)))
                if len(waiting) > (2 * count if count else _ON_A_CLUSTER):
                    collect()
            while waiting:
                collect()
        return results

    def _failure(self, step: str, error: Exception) -> str:
        cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
        if self.scheduler:
            remedy = "Check that it still runs, with this release of Watchlearn on each worker"
            return f"--scheduler: the cluster at {self.scheduler} failed while {step} ({cause}). {remedy}"
        return f"a worker failed while {step} ({cause}). If memory is short, give fewer --workers"


_ACTIVE: ContextVar[Workers | None] = ContextVar("workers", default=None)


def workers() -> Workers:
    """Those that are active."""
    return _ACTIVE.get() or Workers()
