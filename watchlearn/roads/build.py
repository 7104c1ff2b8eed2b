"""Networks and trips from names, whatever file they came from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from watchlearn.arrays import Indices, Mask, Vector
from watchlearn.roads.network import Network, Trips

NO_PERIOD = -1
_COLUMNS = ("origin", "destination", "volume", "kind", "period")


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
    period: Indices  # a position among the periods, or NO_PERIOD
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, origin: Indices, destination: Indices, volume: Vector, kind: str = "", period: int = NO_PERIOD
    ) -> "Rows":
        return cls(origin, destination, volume, np.full(len(volume), kind), np.full(len(volume), period))

    @classmethod
    def join(cls, parts: "Sequence[Rows]") -> "Rows":
        origin, destination, volume, kind, period = (
            np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS
        )
        notes = dict.fromkeys(note for part in parts for note in part.notes)
        return cls(origin, destination, volume, kind, period, tuple(notes))

    def select(self, keep: Indices | Mask) -> "Rows":
        return replace(self, **{name: getattr(self, name)[keep] for name in _COLUMNS})

    def without(self, dropped: Mask, cause: str) -> "Rows":
        """With a note that counts them."""
        lost, total = self.volume[dropped].sum(), self.volume.sum()
        note = f"Trips {cause} are skipped: {lost:,.6g} of {total:,.0f}, or {lost / total:.1%}."
        return replace(self.select(~dropped), notes=(*self.notes, note))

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
    period: Indices | None = None,
    periods: int = 0,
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
    by_period = None
    if period is not None:
        by_period = np.zeros((len(total), periods))
        np.add.at(by_period, (row, period[travels]), amount[travels])
    return Trips(start, end, total, classes=classes, group=kind if classes else None, by_period=by_period)
