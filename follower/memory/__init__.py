"""Followers whose answer depends on earlier rounds: the `[memory]` table."""

from .file import MEMORY_KEYS, read_memory
from .model import Remembering
from .runs import Runs

__all__ = ["MEMORY_KEYS", "Remembering", "Runs", "read_memory"]
