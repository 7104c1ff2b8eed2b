"""Writing to a terminal, a pipe or a file that may fail."""

import os
import sys
from typing import TextIO

from watchlearn.errors import WatchlearnError

_TEXT_WIDTH = 100


def say(text: str, stream: TextIO | None = None, end: str = "\n") -> None:
    """Print, whatever the stream's encoding, and also where its reader has gone.

    What standard output can't take, as on a full disk, goes to standard error, and that is an error.
    """
    stream = stream or sys.stdout
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write((text + end).encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        silence(stream)
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            say(text, sys.stderr, end)
            raise WatchlearnError(
                f"standard output: can't be written ({error.strerror}); free some space, or send it elsewhere"
            ) from None


def columns_of(stream: TextIO) -> int:
    """How wide text may be on this stream."""
    try:
        return min(os.get_terminal_size(stream.fileno()).columns or _TEXT_WIDTH, _TEXT_WIDTH)
    except (OSError, ValueError, AttributeError):
        return _TEXT_WIDTH


def silence(stream: TextIO) -> None:
    """Python flushes once more as it exits, and would report the closed pipe then."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, stream.fileno())
    os.close(nowhere)
