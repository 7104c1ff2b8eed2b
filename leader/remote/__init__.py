"""Reaching a follower: at an address, as replicas, in a spawned process or as a plain function."""

from .connection import Connection
from .spawn import Spawn
from .transport import Follower, Transport, connect

__all__ = ["Connection", "Follower", "Spawn", "Transport", "connect"]
