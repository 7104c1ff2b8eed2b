"""Whole runs on large networks: `python -m scripts.roads.speed [--older WATCHLEARN] [NETWORK ...]`.

Each run is one `watchlearn solve --spawn` with the defaults, so two processes, from reading the files to the
result. `--older` is the `watchlearn` command of another install, which then runs the same files. The share
left is judged by this version's equilibrium.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from scripts.grids import RoadCase, real_network, tntp_folder
from watchlearn.roads.assignment import Assignment

NETWORKS = ("Chicago-Sketch", "Terrassa-Asymmetric")


def _keys(keys: dict[str, Any]) -> str:
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


def _solve(command: list[str], case: RoadCase, limit: float) -> tuple[float, float, dict[str, Any] | None]:
    """Seconds by the clock and of CPU in both processes, and the result if there is one within `limit`."""
    with tempfile.TemporaryDirectory() as folder:
        game = 'kind = "tolling"\n[network]\n' + _keys(case.game["network"])
        Path(folder, "game.toml").write_text(game, encoding="utf-8")
        Path(folder, "drivers.toml").write_text(_keys(case.follower), encoding="utf-8")
        command = [*command, "solve", "game.toml", "--spawn", "drivers.toml", "--json"]
        began, before = time.perf_counter(), os.times()
        try:
            done = subprocess.run(command, cwd=folder, capture_output=True, check=True, timeout=limit)
        except subprocess.TimeoutExpired:  # the follower ends with her leader
            return limit, 0.0, None
        seconds, after = time.perf_counter() - began, os.times()
    used = after.children_user + after.children_system - before.children_user - before.children_system
    return seconds, used, json.loads(done.stdout)


def _share_left(case: RoadCase, toll: list[float]) -> float:
    truth = case.model(gap=1e-7)
    best = Assignment(truth.network, truth.trips).solve(truth.latency.marginal(), gap=1e-7).flow
    flows = best, truth.best_response(np.array(toll)), truth.best_response(np.zeros(truth.size))
    least, reached, start = map(truth.latency.total, flows)
    return (reached - least) / (start - least)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=NETWORKS, metavar="NETWORK")
    parser.add_argument("--older", type=Path, help="the path of an older release's watchlearn command")
    parser.add_argument("--limit", type=float, default=300, help="seconds after which a run is given up")
    args, tntp = parser.parse_args(), tntp_folder().resolve()
    if missing := [name for name in args.networks if not (tntp / name).is_dir()]:
        parser.error(f"{tntp} has no {missing[0]}; set WATCHLEARN_TNTP to a copy of TransportationNetworks")
    commands = {"this one": [sys.executable, "-m", "watchlearn.leader"]}
    if args.older:
        commands["older"] = [str(args.older.absolute())]
    for command in commands.values():
        _solve(command, real_network(tntp, "SiouxFalls"), args.limit)  # so that no run has to compile
    print(
        "| network | version | seconds | CPU seconds | rounds | status | share left |\n" + "| --- " * 7 + "|"
    )
    for name in args.networks:
        case = real_network(tntp, name)
        for version, command in commands.items():
            seconds, used, result = _solve(command, case, args.limit)
            cells = f"over {seconds:.0f} | | | |"
            if result is not None:
                left = _share_left(case, result["price"])
                cells = f"{seconds:.1f} | {used:.1f} | {result['rounds']} | {result['status']} | {left:.0e}"
            print(f"| {name} | {version} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
