"""Accuracy and speed of traffic assignment, beside AequilibraE's.

Every equilibrium starts cold. Times are CPU seconds, without reading files or loading the compiled kernel.
"""

import json
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scripts.grids import grid, real_network, tntp_folder
from watchlearn.arrays import Vector
from watchlearn.follower.models.routing import Routing
from watchlearn.roads.assignment import Assignment
from watchlearn.roads.graph import Graph

from .simulators_aequilibrae import interpreter

# Beckmann's objective at the best known flows, from Transportation Networks for Research.
PUBLISHED = {
    "SiouxFalls": 4_231_335.287,
    "Anaheim": 1_286_032.171,
    "Barcelona": 1_265_654.922,
    "Winnipeg": 827_911.495,
    "Chicago-Sketch": 17_313_018.739,
}


def relative_gap(model: Routing, flow: Vector, toll: Vector | float = 0.0) -> float:
    """From SciPy's shortest paths, so that no solver is taken at its word."""
    cost = model.latency.time(flow) + toll
    return float(1 - Graph(model.network).least_costs(cost, model.trips) @ model.trips.volume / (flow @ cost))


def _cold(model: Routing, gap: float) -> tuple[float, Vector]:
    began = time.process_time()
    flow = Assignment(model.network, model.trips).solve(model.latency, gap=gap).flow
    return time.process_time() - began, flow


def _peer(name: str) -> str:
    """It needs minutes on the larger networks."""
    if name not in ("SiouxFalls", "Anaheim"):
        return ""
    case, script = real_network(tntp_folder(), name), Path(__file__).with_name("aequilibrae_assignment.py")
    command = [interpreter(), str(script), case.follower["links"], case.follower["trips"], "1e-6"]
    peer = json.loads(subprocess.check_output(command, text=True).splitlines()[-1])
    return f"{peer['seconds']:.2g} (gap {relative_gap(case.model(), np.array(peer['flow'])):.0e})"


def table() -> Iterator[list[str]]:
    seconds = ["seconds to gap 1e-6", "to 1e-10"]
    yield ["network", "links", *seconds, "gap reached", "error of the objective", "AequilibraE to 1e-6"]
    _cold(grid(3).model(), 1e-6)  # loads the kernel
    for name, published in PUBLISHED.items():
        model = real_network(tntp_folder(), name).model()
        (loose, _), (tight, flow) = _cold(model, 1e-6), _cold(model, 1e-10)
        error, gap = abs(model.latency.integral(flow).sum() / published - 1), relative_gap(model, flow)
        figures = [f"{model.size:,}", f"{loose:.2g}", f"{tight:.2g}", f"{gap:.0e}", f"{error:.0e}"]
        yield [name.replace("xF", "x F"), *figures, _peer(name)]
