"""Signals for the time that a server runs. A process forked meanwhile, as for a `Pool`, gets none of them."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

STOP = signal.SIGINT, signal.SIGTERM
ABANDON = signal.SIGURG  # ignored by default, and next to unused

_after_fork: list[Callable[[], None]] = []
_forking = threading.local()


@contextmanager
def in_forks(action: Callable[[], None]) -> Iterator[None]:
    """Any fork made within the block begins with `action`."""
    _after_fork.append(action)
    try:
        yield
    finally:
        if action in _after_fork:
            _after_fork.remove(action)


@contextmanager
def handling(handlers: Mapping[int, Callable[[], None]]) -> Iterator[None]:
    """Off the main thread, where Python takes no signals, this does nothing."""

    def handle(number: int, _frame: object) -> None:
        if number in STOP:  # a second one ends the process at once
            for each in STOP:
                signal.signal(each, signal.SIG_DFL)
        handlers[number]()

    def restore() -> None:
        for number, handler in before.items():
            if signal.getsignal(number) in (
                handle,
                signal.SIG_DFL,
            ):  # or else the user's code has set its own
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handle) for number in handlers if main}
    try:
        with in_forks(restore):
            yield
    finally:
        restore()


def _hold_signals() -> None:
    """A `Pool` may terminate a child at once, and Python drops what a fork is sent before it has begun."""
    _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP) if _after_fork else None


def _release_signals() -> None:
    if _forking.mask is not None:
        signal.pthread_sigmask(signal.SIG_SETMASK, _forking.mask)


def _begin_fork() -> None:
    while _after_fork:
        _after_fork.pop()()
    _release_signals()


os.register_at_fork(before=_hold_signals, after_in_parent=_release_signals, after_in_child=_begin_fork)
