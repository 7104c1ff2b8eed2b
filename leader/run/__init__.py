"""A run: the driver that plays a method, its journal, and its result."""
