"""SciPy's interface to HiGHS, kept from printing into the user's output."""

import ctypes
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from watchlearn.arrays import Vector

_STDOUT = 1
_ONE_AT_A_TIME = threading.Lock()  # threads share the descriptor


def solve_milp(costs: Vector, **problem: Any) -> Vector | None:
    """The best solution that `scipy.optimize.milp` found, if any."""
    from scipy.optimize import milp

    with _ONE_AT_A_TIME, _filtered():
        found: Vector | None = milp(costs, **problem).x
    return found


@contextmanager
def _filtered() -> Iterator[None]:
    """Some releases print a line of debugging that no option turns off, and that would spoil `--json`.

    What other threads print in the meantime is passed on.
    """
    with tempfile.TemporaryFile() as caught:
        kept = os.dup(_STDOUT)
        os.dup2(caught.fileno(), _STDOUT)
        try:
            yield
        finally:
            if os.name == "posix":
                ctypes.CDLL(None).fflush(None)
            os.dup2(kept, _STDOUT)
            os.close(kept)
            caught.seek(0)
            if others := b"".join(line for line in caught if not line.startswith(b"HighsMipSolver")):
                os.write(_STDOUT, others)
