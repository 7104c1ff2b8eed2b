"""GMNS networks: link.csv, with node.csv and the other tables beside it."""

from watchlearn.roads.gmns.latency import Defaults, read_latency, read_lengths
from watchlearn.roads.gmns.links import read_network
from watchlearn.roads.gmns.nodes import read_zones
from watchlearn.roads.gmns.time_of_day import DAYS

__all__ = ["DAYS", "Defaults", "read_latency", "read_lengths", "read_network", "read_zones"]
