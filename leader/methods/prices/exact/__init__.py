"""The method for exact answers. `phases.py` tells it from start to end."""

from .oracle import signs_of_a_shop
from .phases import follow_gradient

__all__ = ["follow_gradient", "signs_of_a_shop"]
