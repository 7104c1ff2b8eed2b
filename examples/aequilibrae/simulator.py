"""Traffic on a TNTP network, assigned by AequilibraE. Nothing here knows of Watchlearn."""

import codecs
import os
import re
from pathlib import Path

os.environ.setdefault("AEQ_SHOW_PROGRESS", "FALSE")

import numpy as np
import pandas as pd
from aequilibrae.matrix import AequilibraeMatrix
from aequilibrae.routing import Network
from aequilibrae.traffic import TrafficAssignment, TrafficClass
from aequilibrae.traffic.vdf import bpr
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

Vector = NDArray[np.float64]


class Simulator:
    """Raises `ValueError` for files that AequilibraE would refuse or get wrong."""

    def __init__(self, links_file: Path, trips_file: Path, gap: float, iterations: int) -> None:
        self.links, first_through = read_links(links_file)
        self.trips = read_trips(trips_file)
        self.gap, self.iterations = gap, iterations
        zones = len(self.trips)
        # AequilibraE bars through traffic from all zones or from none.
        self.block_zones = first_through > 1
        if self.block_zones and first_through != zones + 1:
            raise ValueError(f"{links_file}: <FIRST THRU NODE> must be 1, or {zones + 1} for {zones} zones")
        self._require_routes(trips_file)

    def assign(self, toll: Vector) -> tuple[Vector, Vector]:
        """Each link's flow and its time without the toll, at equilibrium."""
        zones = np.arange(1, len(self.trips) + 1)
        demand = AequilibraeMatrix(index=zones)
        demand["trips"] = self.trips
        options = {"block_centroid_flows": self.block_zones, "remove_dead_ends": False}
        cars = TrafficClass(
            mode="c", cost="free_time", demand=demand, fixed_cost_field="toll", graph_options=options
        )
        assignment = TrafficAssignment(
            network=Network(self.links.assign(toll=toll, modes="c"), centroids=zones),
            classes=[cars],
            time_field="free_time",
            capacity_field="capacity",
            vdf=bpr,
            name_mapping={"alpha": "b", "beta": "power"},
            algorithm="bfw",
        )
        assignment.execute(max_iterations=self.iterations, rgap=self.gap, cores=1, log_specification=False)
        loaded = assignment.results().loc[self.links.link_id]
        return loaded.PCE_AB.to_numpy(float), loaded.Congested_Time_AB.to_numpy(float)

    def _require_routes(self, trips_file: Path) -> None:
        """AequilibraE drops trips that have no route, without a word."""
        tail, head = self.links.a_node.to_numpy(), self.links.b_node.to_numpy()
        zones = len(self.trips)
        nodes = max(tail.max(), head.max(), zones) + 1
        for origin, row in enumerate(self.trips, 1):
            usable = (tail > zones) | (tail == origin) | (not self.block_zones)
            roads = csr_array((np.ones(usable.sum()), (tail[usable], head[usable])), shape=(nodes, nodes))
            reached = breadth_first_order(roads, origin, return_predecessors=False)
            if (cut_off := np.setdiff1d(np.flatnonzero(row) + 1, reached)).size:
                raise ValueError(f"{trips_file}: no route leads from zone {origin} to zone {cut_off[0]}")


def read_text(path: Path) -> str:
    wide = path.read_bytes().startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return path.read_text(encoding="utf-16" if wide else "utf-8-sig", errors="replace")


def read_links(path: Path) -> tuple[pd.DataFrame, int]:
    """The links, in the file's order, and the first through node."""
    text = read_text(path)
    rows = []
    for number, line in enumerate(text.splitlines(), 1):
        if line.strip() and line.strip()[0] not in "<~":
            try:
                tail, head, capacity, _, time, b, power = map(float, line.replace(";", " ").split()[:7])
            except ValueError:
                raise ValueError(
                    f"{path}, line {number}: is not a TNTP link; name the _net file first"
                ) from None
            if not (np.isfinite(time) and capacity > 0 and (power >= 1 or b == 0)):
                raise ValueError(
                    f"{path}, line {number}: needs a finite time, a capacity, and a power from 1"
                )
            # AequilibraE refuses a time of zero, and a power below 1 even where b makes it moot.
            rows.append((len(rows) + 1, int(tail), int(head), 1, capacity, max(time, 1e-9), b, max(power, 1)))
    if not rows:
        raise ValueError(f"{path}: has no links; name a TNTP _net file")
    columns = ["link_id", "a_node", "b_node", "direction", "capacity", "free_time", "b", "power"]
    first_through = re.search(r"<FIRST THRU NODE>\s*(\d+)", text)
    return pd.DataFrame(rows, columns=columns), int(first_through[1]) if first_through else 1


def read_trips(path: Path) -> NDArray[np.float64]:
    """Trips from each zone to each other zone."""
    text = re.sub(r"~.*", "", read_text(path))
    declared = re.search(r"<NUMBER OF ZONES>\s*(\d+)", text)
    blocks = re.findall(r"Origin\s+(\d+)([^O]*)", text)
    if not (declared and blocks):
        raise ValueError(f"{path}: has no <NUMBER OF ZONES> or no Origin; name a TNTP _trips file")
    zones = int(declared[1])
    trips = np.zeros((zones, zones))
    for origin, block in blocks:
        for destination, volume in re.findall(r"(\d+)\s*:\s*([^;\s]+)", block):
            if not (1 <= int(origin) <= zones and 1 <= int(destination) <= zones):
                raise ValueError(
                    f"{path}: trips from {origin} to {destination} lie outside its {zones} zones"
                )
            trips[int(origin) - 1, int(destination) - 1] += float(volume)
    np.fill_diagonal(trips, 0)
    return trips
