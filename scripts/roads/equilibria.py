"""Accuracy and speed of traffic assignment: `python -m scripts.roads.equilibria [--peer PYTHON]`.

Every equilibrium starts cold. Times are CPU seconds, without reading files or loading the compiled kernel.
"""

import argparse
import json
import subprocess
import time
from pathlib import Path

import numpy as np

from scripts.grids import grid, real_network, tntp_folder
from watchlearn.arrays import Vector
from watchlearn.follower.models.routing import Routing
from watchlearn.roads.assignment import Assignment
from watchlearn.roads.graph import Graph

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


def _accuracy(tntp: Path) -> None:
    print("| network | links | seconds to gap 1e-6 | to 1e-10 | gap reached | error of the objective |")
    print("| --- " * 6 + "|")
    for name, published in PUBLISHED.items():
        model = real_network(tntp, name).model()
        (loose, _), (tight, flow) = _cold(model, 1e-6), _cold(model, 1e-10)
        error = abs(model.latency.integral(flow).sum() / published - 1)
        gap = relative_gap(model, flow)
        print(
            f"| {name} | {model.size:,} | {loose:.2g} | {tight:.2g} | {gap:.0e} | {error:.0e} |", flush=True
        )


def _race(tntp: Path, python: str) -> None:
    print("\n| network | Watchlearn, s | its gap | AequilibraE, s | its gap | ratio |")
    print("| --- " * 6 + "|")
    for name in ("SiouxFalls", "Anaheim"):
        case = real_network(tntp, name)
        model, files = case.model(), case.game["network"]
        seconds, flow = sorted((_cold(model, 1e-6) for _ in range(5)), key=lambda run: run[0])[2]
        command = [python, str(Path(__file__).with_name("peer.py")), files["links"], files["trips"], "1e-6"]
        peer = json.loads(subprocess.check_output(command, text=True).splitlines()[-1])
        ours = f"{seconds:.2g} | {relative_gap(model, flow):.0e}"
        theirs = f"{peer['seconds']:.2g} | {relative_gap(model, np.array(peer['flow'])):.0e}"
        print(f"| {name} | {ours} | {theirs} | {peer['seconds'] / seconds:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", help="a Python that has examples/aequilibrae/requirements.txt installed")
    args, tntp = parser.parse_args(), tntp_folder()
    if missing := [name for name in PUBLISHED if not (tntp / name).is_dir()]:
        parser.error(f"{tntp} has no {missing[0]}; set WATCHLEARN_TNTP to a copy of TransportationNetworks")
    _cold(grid(3).model(), 1e-6)  # loads the kernel
    _accuracy(tntp)
    if args.peer:
        _race(tntp, args.peer)


if __name__ == "__main__":
    main()
