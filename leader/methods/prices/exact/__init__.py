"""The method for exact answers. `phases.py` tells it from start to end."""

from .oracle import INCOMPLETE, Inexact
from .phases import follow_gradient

__all__ = ["INCOMPLETE", "Inexact", "follow_gradient"]
