"""The follower: a hidden model, wrapped in an answer mode, wrapped in faults."""
