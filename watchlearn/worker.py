"""A fresh interpreter that runs calls for its parent, one at a time, and never outlives it."""

import os
import pickle
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import TypeVar, cast

from watchlearn.errors import WatchlearnError

T = TypeVar("T")

# Workers run side by side, so threads within each would only fight over the cores.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_START_SECONDS = 600
# It imports as its parent does, but a folder that is added later comes last: it may hold a random.py.
_FIRST_PATH = tuple(sys.path)
_PROGRAM = "import sys; sys.path[:] = sys.argv[2:]; from watchlearn.worker import main; main()"
# The shell's input closes however its parent ends. It then kills its process group, with no help from Python,
# which compiled code may be holding.
_GUARD = "trap '' HUP INT TERM; read _; kill -s KILL 0"


class WorkerDied(WatchlearnError):
    """The process ended in the middle of a call."""


class WorkerHung(WatchlearnError):
    """A call outlasted its limit, so the process was killed."""


class Guard:
    """A process group, led by `pid`, that is killed when this process ends."""

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, process_group=0
        )
        self.pid = self.process.pid

    def kill_group(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, signal.SIGKILL)

    def dismiss(self) -> None:
        """End the guard, and leave the rest of its group alone."""
        self.process.kill()
        self.process.communicate()


class Worker:
    """Its process starts with the first call, and again with the first after it has died."""

    def __init__(self) -> None:
        self._running: tuple[Guard, subprocess.Popen[bytes], Connection] | None = None
        self._ready = self._killed = False

    def start(self) -> None:
        """Without waiting for it, so that several can start at once."""
        if self._running is not None:
            return
        guard, (ours, theirs) = Guard(), Pipe()
        path = dict.fromkeys(map(os.path.abspath, (*_FIRST_PATH, *sys.path)))
        with theirs:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, str(theirs.fileno()), *path],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=_ONE_THREAD | dict(os.environ),
                process_group=guard.pid,
            )
        self._running, self._ready = (guard, process, ours), False

    def call(self, function: Callable[[], T], seconds: float | None = None) -> T:
        """What `function` returns or raises there. `seconds` leaves out the time that starting takes."""
        message = pickle.dumps(function)
        self.start()
        assert self._running is not None
        _, process, pipe = self._running
        try:
            if self._killed:
                raise EOFError
            if not self._ready and pipe.poll(_START_SECONDS):
                self._ready = pipe.recv()
            pipe.send_bytes(message)
            if not pipe.poll(seconds):
                raise WorkerHung(f"a worker gave no answer in {seconds:g} s")
            value, error = pipe.recv()
        except (EOFError, OSError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)
            self.close()
            raise WorkerDied(f"a worker's process ended ({describe_exit(process.returncode)})") from None
        except BaseException:
            self.close()
            raise
        if error is not None:
            raise error
        return cast(T, value)

    def kill(self) -> None:
        """From any thread. A call in progress raises `WorkerDied`, and so do all later ones."""
        self._killed = True
        if running := self._running:
            running[0].kill_group()

    def close(self) -> None:
        if running := self._running:
            self._running = None
            guard, process, pipe = running
            guard.kill_group()
            guard.dismiss()
            process.kill()
            process.wait()
            pipe.close()


def describe_exit(code: int) -> str:
    return f"exit code {code}" if code >= 0 else signal.strsignal(-code) or f"signal {-code}"


def main() -> None:
    pipe = Connection(int(sys.argv[1]))
    os.set_inheritable(pipe.fileno(), False)
    del sys.argv[1:]
    os.dup2(2, 1)  # standard output is the parent's, and may have to hold nothing but JSON
    sys.stdout = sys.stderr
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # or a terminal may stop this group when it prints
    with suppress(EOFError, OSError):
        pipe.send(True)
        while True:
            pipe.send_bytes(_reply(pipe.recv_bytes()))


def _reply(message: bytes) -> bytes:
    try:
        return pickle.dumps((pickle.loads(message)(), None))
    except Exception as error:
        trace = traceback.format_exc()
        error.add_note(f"In a worker:\n{trace}")
        try:
            pickle.loads(reply := pickle.dumps((None, error)))
        except Exception:
            return pickle.dumps((None, RuntimeError(trace)))
        return reply
