"""Real processes for tests and scripts: on loopback, on free ports, and ended by whoever started them."""

import os
import select
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

LEADER = (sys.executable, "-P", "-m", "watchlearn.leader")
FOLLOWER = (sys.executable, "-P", "-m", "watchlearn.follower")


def run(*command: object, timeout: float = 150, **options: Any) -> "subprocess.CompletedProcess[str]":
    words = list(map(str, command))
    return subprocess.run(words, capture_output=True, text=True, timeout=timeout, **options)


def watchlearn(*args: object, **options: Any) -> "subprocess.CompletedProcess[str]":
    """Run the command to its end. `options` are those of `subprocess.run`, such as `cwd` and `env`."""
    return run(*LEADER, *args, **options)


@contextmanager
def started(*command: object, **options: Any) -> Iterator["subprocess.Popen[str]"]:
    """A process with piped input and output, killed on the way out."""
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, **options}
    with subprocess.Popen(list(map(str, command)), text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def address_of(process: "subprocess.Popen[str]", timeout: float = 150) -> str:
    """Wait for a follower's first line."""
    assert process.stdout
    assert select.select([process.stdout], [], [], timeout)[0], "the follower did not start in time"
    line = process.stdout.readline()
    assert line.startswith("listening on "), f"the follower printed {line!r}"
    return line.split()[-1]


@contextmanager
def reserved_address() -> Iterator[str]:
    """For a follower that dies or restarts: Linux gives this port to no other program in the meantime."""
    with socket.socket() as held:
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        held.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{held.getsockname()[1]}"
        if sys.platform != "linux":  # where a follower could not bind beside it
            held.close()
        yield address


@contextmanager
def follower_process(*args: object, **options: Any) -> Iterator[tuple["subprocess.Popen[str]", str]]:
    """`watchlearn-follower serve ARGS` and its address. A `--listen` among them replaces the free port."""
    with started(
        *FOLLOWER, "serve", "--listen", "127.0.0.1:0", "--exit-with-stdin", *args, **options
    ) as process:
        yield process, address_of(process)


@contextmanager
def serving(file: str | os.PathLike[str], *flags: object, **options: Any) -> Iterator[str]:
    """The address of a follower that serves this file."""
    with follower_process(file, *flags, **options) as (_, address):
        yield address
