"""The method for exact answers. `phases.py` tells one climb, and `attempts.py` when it begins again."""

from .attempts import follow_gradient
from .earlier import without_new_goods
from .oracle import signs_of_a_shop

__all__ = ["follow_gradient", "signs_of_a_shop", "without_new_goods"]
