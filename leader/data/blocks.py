"""A table of rounds by goods, a few goods at a time, so that work on a chain's needs no copy of it."""

import numpy as np

from watchlearn.arrays import Indices, Mask

_ENTRIES = 2**19  # in a block, unless one group has more


def blocks(group: Indices, rounds: int, chosen: Mask | None = None) -> list[Indices]:
    """The positions of the goods in the `chosen` groups. No group is divided."""
    sizes = np.bincount(group) * (1 if chosen is None else chosen)
    block = ((np.cumsum(sizes) - sizes) * rounds // _ENTRIES)[group]
    order = np.flatnonzero(sizes[group])
    order = order[np.argsort(block[order], kind="stable")]
    return np.split(order, np.flatnonzero(np.diff(block[order])) + 1) if len(order) else []
