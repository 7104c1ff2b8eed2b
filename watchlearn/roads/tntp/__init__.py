"""The TNTP files of the Transportation Networks collection: links, trips, nodes and flows."""

from watchlearn.roads.tntp.links import read_latency, read_lengths, read_network
from watchlearn.roads.tntp.nodes_and_flows import read_coordinates, read_flows
from watchlearn.roads.tntp.trips import read_trips

__all__ = ["read_coordinates", "read_flows", "read_latency", "read_lengths", "read_network", "read_trips"]
