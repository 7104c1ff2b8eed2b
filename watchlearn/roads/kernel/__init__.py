"""The compiled loops of traffic assignment. Importing this package loads numba.

They pass tuples of arrays around, whose layouts are in `layout`. A cached function calls only others of
its own file, because numba would not notice a change in another.
"""

from watchlearn.roads.kernel.balancing import balance, refresh
from watchlearn.roads.kernel.paths import renew

__all__ = ["balance", "refresh", "renew"]
