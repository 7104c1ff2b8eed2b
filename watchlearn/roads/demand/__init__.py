"""Trips, from a list, a TNTP file, a table, a square matrix or an OMX file."""

from watchlearn.roads.demand.keys import DEMAND_KEYS, has_classes, is_elastic, read_class_mask, read_trips

__all__ = ["DEMAND_KEYS", "has_classes", "is_elastic", "read_class_mask", "read_trips"]
