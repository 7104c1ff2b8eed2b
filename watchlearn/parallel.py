"""Work in parallel: one `concurrent.futures` executor, over local processes or a Dask cluster."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from queue import LifoQueue
from typing import Any, TypeVar

from watchlearn.errors import InputError
from watchlearn.worker import Worker

T = TypeVar("T")

_CONNECT_SECONDS = 10


@contextmanager
def executor(
    workers: int | None = None, scheduler: str | None = None, *, inline: bool = True
) -> Iterator[Executor]:
    """A Dask cluster, or else `workers` local processes: by default one for each core.

    With `inline`, one worker is the calling process itself, which does each piece of work as it is submitted.
    Elsewhere a function must be importable by its name, and its arguments and result must pickle. Leaving the
    block abandons whatever is unfinished.
    """
    if workers is not None and (isinstance(workers, bool) or not isinstance(workers, int) or workers < 1):
        raise InputError(f"--workers: is {workers!r}; give a whole number, 1 or more")
    if scheduler is not None:
        if workers is not None:
            raise InputError("--workers: has no effect with --scheduler, whose cluster has its own; drop one")
        with _cluster(scheduler) as remote:
            yield remote
    elif (count := workers or cores()) == 1 and inline:
        yield _Inline()
    else:
        local = _Local(count)
        try:
            yield local
        finally:
            local.abandon()


def cores() -> int:
    """Those that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Inline(Executor):
    def submit(self, function: Callable[..., T], /, *args: Any, **keywords: Any) -> Future[T]:
        future: Future[T] = Future()
        try:
            future.set_result(function(*args, **keywords))
        except Exception as error:
            future.set_exception(error)
        return future


class _Local(ThreadPoolExecutor):
    """Each thread waits on a process of its own, which starts when it is first needed.

    Unlike in a `ProcessPoolExecutor`, a process that dies fails only the work that it held, and a user's
    script is not imported again.
    """

    def __init__(self, count: int) -> None:
        super().__init__(count, "watchlearn-worker")
        self._workers = [Worker() for _ in range(count)]
        self._idle: LifoQueue[Worker] = LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def submit(self, function: Callable[..., T], /, *args: Any, **keywords: Any) -> Future[T]:
        def call() -> T:
            worker = self._idle.get()
            try:
                return worker.call(partial(function, *args, **keywords))
            finally:
                self._idle.put(worker)

        return super().submit(call)

    def abandon(self) -> None:
        self.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.kill()
        self.shutdown()
        for worker in self._workers:
            worker.close()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler: needs Dask, which is not installed; run pip install 'watchlearn[chain]'"
        ) from None
    try:
        if not address.strip():  # or Dask would look for a cluster by itself
            raise ValueError("the address is empty")
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler can be reached at {address!r} ({error}); check that it runs, "
            "and give its address as it prints it, such as tcp://10.0.0.5:8786"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"--scheduler: the cluster at {address} has no workers; start one with `dask worker ADDRESS`"
            ) from None
        yield client.get_executor(pure=False)
