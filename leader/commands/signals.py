"""Ctrl-C, SIGTERM and a closed terminal as one exception, so that a command cleans up after each."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_GRACE_SECONDS = 3.0


class Signalled(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__(f"stopped by {'Ctrl-C' if number == signal.SIGINT else signal.Signals(number).name}")
        self.exit_code = 128 + number


@contextmanager
def raising() -> Iterator[None]:
    """A signal that closely follows another is dropped, or it would cut the first one's clean-up short."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    quiet_until = 0.0

    def handle(number: int, _frame: object) -> None:
        nonlocal quiet_until
        if time.monotonic() >= quiet_until:
            quiet_until = time.monotonic() + _GRACE_SECONDS
            raise Signalled(number)

    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # not under nohup
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if quiet_until else handler)
