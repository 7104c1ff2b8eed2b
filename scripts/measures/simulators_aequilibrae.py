"""Tolls learned from the AequilibraE example, and judged at an exact equilibrium."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from scripts.grids import real_network, tntp_folder
from tests.processes import address_of, started
from watchlearn.leader import solve

_EXAMPLE = Path(__file__).parents[2] / "examples" / "aequilibrae" / "follower.py"


def interpreter() -> str:
    return os.environ.get("WATCHLEARN_AEQUILIBRAE") or sys.exit(
        "WATCHLEARN_AEQUILIBRAE: is not set; name a Python that has examples/aequilibrae/requirements.txt"
    )


def table() -> Iterator[list[str]]:
    yield ["network", "AequilibraE's relative gap", "rounds", "ends as", "share left"]
    for name, gap in (("SiouxFalls", "1e-4"), ("SiouxFalls", "1e-2"), ("Anaheim", "1e-4")):
        case = real_network(tntp_folder(), name)
        files = case.follower["links"], case.follower["trips"]
        with started(interpreter(), _EXAMPLE, *files, "--port", 0, "--gap", gap) as process:
            result = solve(case.game, address_of(process), max_rounds=30)
        left = case.share_left(result.price)
        yield [name.replace("xF", "x F"), gap, str(result.rounds), result.status, f"{left:.2g}"]
