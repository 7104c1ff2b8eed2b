"""Networks and trips from names, whatever file they came from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from watchlearn.arrays import Indices, Vector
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


@dataclass(frozen=True, eq=False)
class Rows:
    """Trips as their source lists them, between nodes."""

    origin: Indices
    destination: Indices
    volume: Vector
    kind: NDArray[np.str_]  # the name of the class, or ""
    notes: tuple[str, ...] = ()

    @classmethod
    def join(cls, parts: "Sequence[Rows]") -> "Rows":
        origin, destination, volume, kind = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("origin", "destination", "volume", "kind")
        )
        notes = dict.fromkeys(note for part in parts for note in part.notes)
        return cls(origin, destination, volume, kind, tuple(notes))

    @property
    def classes(self) -> list[str]:
        return [name for name in np.unique(self.kind).tolist() if name]

    def of_class(self, name: str) -> "Rows":
        return replace(self, kind=np.full(len(self.volume), name))


def make_trips(
    origin: ArrayLike,
    destination: ArrayLike,
    volume: ArrayLike,
    group: ArrayLike = 0,
    classes: tuple[str, ...] = (),
) -> Trips:
    """Demand with repeated rows added up, and without trips that are empty or stay in their zone."""
    start, end = np.asarray(origin, dtype=np.int64), np.asarray(destination, dtype=np.int64)
    amount = np.asarray(volume, dtype=float)
    travels = (amount > 0) & (start != end)
    shape = int(start.max(initial=0)) + 1, len(classes) or 1, int(end.max(initial=0)) + 1
    cells = np.ravel_multi_index((start, np.asarray(group, dtype=np.int64), end), shape)
    found, row = np.unique(cells[travels], return_inverse=True)
    start, kind, end = (part.astype(np.int64) for part in np.unravel_index(found, shape))
    total = np.bincount(row, amount[travels]).astype(float)
    return Trips(start, end, total, classes=classes, group=kind if classes else None)
