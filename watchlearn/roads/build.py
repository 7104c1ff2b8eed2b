"""Networks and trips from names, whatever file they came from."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from watchlearn.roads.network import Network, Trips


def make_network(ends: Sequence[tuple[str, str]], names: Sequence[str | None] | None = None) -> Network:
    """Links between named nodes, all of them zones that routes may pass through.

    A link without a name is called `a->b`, and one parallel to it `a->b (2)`.
    """
    nodes = {node: i for i, node in enumerate(dict.fromkeys(node for pair in ends for node in pair))}
    count = Counter(name for name in names or () if name)
    link_names = []
    for (tail, head), name in zip(ends, names or [None] * len(ends), strict=True):
        if not name:
            name = f"{tail}->{head}"
            count[name] += 1
            name += f" ({count[name]})" if count[name] > 1 else ""
        link_names.append(name)
    tails, heads = (np.array([nodes[pair[end]] for pair in ends], dtype=np.int64) for end in (0, 1))
    everywhere = np.ones(len(nodes), dtype=bool)
    return Network(tuple(nodes), tuple(link_names), tails, heads, everywhere, everywhere.copy())


def make_trips(origin: ArrayLike, destination: ArrayLike, volume: ArrayLike) -> Trips:
    """Demand with repeated pairs added up, and without trips that are empty or stay in their zone."""
    start, end = np.asarray(origin, dtype=np.int64), np.asarray(destination, dtype=np.int64)
    amount = np.asarray(volume, dtype=float)
    travels = (amount > 0) & (start != end)
    width = int(end.max(initial=0)) + 1
    pairs, pair = np.unique((start * width + end)[travels], return_inverse=True)
    return Trips(pairs // width, pairs % width, np.bincount(pair, amount[travels]).astype(float))
