"""Trips, from a list, a TNTP file, a table, a square matrix or an OMX file."""

from watchlearn.roads.demand.classes import has_classes, read_class_mask
from watchlearn.roads.demand.keys import DEMAND_KEYS, is_elastic, read_trips, speaks_of_trips

__all__ = ["DEMAND_KEYS", "has_classes", "is_elastic", "read_class_mask", "read_trips", "speaks_of_trips"]
