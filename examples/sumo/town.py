"""A town in Eclipse SUMO as a Watchlearn follower.

pip install -r examples/sumo/requirements.txt
watchlearn-follower serve --function examples/sumo/town.py:respond --size 6 --listen 127.0.0.1:50051

A round is SUMO's usual day-to-day assignment. `duarouter` chooses routes by yesterday's times plus the tolls,
and `sumo` drives them. The last days are averaged. Times and tolls are in seconds.
"""

import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

import numpy as np
from sumo import SUMO_HOME

NODES = {
    "home": (0, 0),
    "fork": (500, 0),
    "centre": (2000, 0),
    "ring": (1500, 1700),
    "join": (2500, 0),
    "work": (2800, 0),
}
ROADS = {  # in the order of the game's links: from, to, lanes, and metres a second
    "approach": ("home", "fork", 3, 20),
    "avenue": ("fork", "centre", 2, 20),
    "bridge": ("centre", "join", 1, 8),
    "ring-west": ("fork", "ring", 2, 14),
    "ring-east": ("ring", "join", 2, 14),
    "exit": ("join", "work", 3, 20),
}
DRIVERS, RUSH, MORNING = 400, 400, 3600  # the last two are seconds: of departures, and of a day
DAYS, SETTLED_DAYS = 12, 4


def respond(toll: np.ndarray, seed: int | None = None) -> tuple[np.ndarray, float, np.ndarray]:
    """Flows, minus the total time, and each road's mean time. Without a seed, each round is a new draw."""
    rng, days = np.random.default_rng(seed), []
    with TemporaryDirectory() as name:
        folder = Path(name)
        free = _build(folder)
        expected, routes = free, "trips.xml"
        for day in range(DAYS):
            weights = "".join(
                f'<edge id="{road}" traveltime="{cost}"/>'
                for road, cost in zip(ROADS, expected + toll, strict=True)
            )
            (folder / "weights.xml").write_text(
                f'<meandata><interval begin="0" end="{MORNING}">{weights}</interval></meandata>'
            )
            common = f"-n net.xml --seed {rng.integers(2**31)} --no-step-log"
            _run(
                folder,
                "duarouter",
                f"{common} -r {routes} -w weights.xml -o {day}.rou.xml --gawron.beta 0.9 --gawron.a 1",
            )
            _run(
                folder,
                "sumo",
                f"{common} -r {day}.rou.xml --mesosim --edgedata-output edges.xml --tripinfo-output "
                f"trips.out.xml",
            )
            flow, spent, total = _measure(folder)
            expected, routes = np.divide(spent, flow, out=free.copy(), where=flow > 0), f"{day}.rou.alt.xml"
            days.append((flow, spent, total))
    flow, spent, total = (np.mean(part, axis=0) for part in zip(*days[-SETTLED_DAYS:], strict=True))
    return flow, -float(total), np.divide(spent, flow, out=free, where=flow > 0)


def _build(folder: Path) -> np.ndarray:
    """Write the network and the trips. Returns each road's time when it is empty."""
    nodes = "".join(f'<node id="{node}" x="{x}" y="{y}"/>' for node, (x, y) in NODES.items())
    edges = "".join(
        f'<edge id="{road}" from="{start}" to="{end}" numLanes="{lanes}" speed="{speed}"/>'
        for road, (start, end, lanes, speed) in ROADS.items()
    )
    trips = "".join(
        f'<trip id="{i}" depart="{RUSH * i / DRIVERS}" from="approach" to="exit" departLane="best"/>'
        for i in range(DRIVERS)
    )
    for name, text in (("nodes", nodes), ("edges", edges), ("trips", trips)):
        root = "routes" if name == "trips" else name
        (folder / f"{name}.xml").write_text(f"<{root}>{text}</{root}>")
    _run(folder, "netconvert", "-n nodes.xml -e edges.xml -o net.xml --no-internal-links")
    return np.array([np.hypot(*np.subtract(NODES[a], NODES[b])) / speed for a, b, _, speed in ROADS.values()])


def _measure(folder: Path) -> tuple[np.ndarray, np.ndarray, float]:
    """By road, its vehicles and their seconds on it; and all trips' seconds, with any wait to set out."""
    used = {edge.get("id"): edge.attrib for edge in ElementTree.parse(folder / "edges.xml").iter("edge")}
    edges = {road: used.get(road, {}) for road in ROADS}
    flow = [sum(float(edges[road].get(key, 0)) for key in ("entered", "departed")) for road in ROADS]
    spent = [float(edges[road].get("sampledSeconds", 0)) for road in ROADS]
    trips = ElementTree.parse(folder / "trips.out.xml").iter("tripinfo")
    return (
        np.array(flow),
        np.array(spent),
        sum(float(trip.get("duration")) + float(trip.get("departDelay")) for trip in trips),
    )


def _run(folder: Path, program: str, arguments: str) -> None:
    command = [str(Path(SUMO_HOME, "bin", program)), *arguments.split(), "--xml-validation", "never"]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | {"SUMO_HOME": SUMO_HOME}, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"{program} failed: {done.stderr}")
