"""A smallest set of rules and limits that no price keeps."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Indices, Mask, Vector

from .limits import Limits
from .rules import Rules, SalesRules, sparse

_SEARCHES = 20  # conflicts that are compared; each holds nothing that could be left out
_MOST_NAMED = 12  # goods whose own limits are named one by one


@dataclass(frozen=True, eq=False)
class _Part:
    """A rule, or one kind of limit of some goods."""

    text: str
    kind: str = "rule"  # rule | min | max | grid
    goods: Indices | None = None


def price_conflict(box: Limits, rules: Rules, goods: Sequence[str], near: Vector) -> list[str]:
    """The parts of a conflict, in limits that allow no price."""
    if box.relaxed.under(rules).find(near) is None:
        box = box.relaxed
    every = np.arange(len(goods))
    wholesale = [
        _Part("the min prices", "min", every),
        _Part("the max prices", "max", every),
        _Part("the endings" if box.endings else "the steps", "grid", every),
    ]

    def possible(parts: Sequence[_Part]) -> bool:
        return _limits_of(parts, box, rules).find(near) is not None

    found = _smallest([*wholesale, *map(_Part, dict.fromkeys(rules.names))], possible)
    named = [part for part in found if part.kind == "rule"]
    involved = np.unique(rules.weights[np.flatnonzero(_rows(named, rules))].indices)
    if len(involved) <= _MOST_NAMED:
        own = [
            _own_part(part.kind, i, goods[i], box) for part in found if part in wholesale for i in involved
        ]
        found = _smallest([*named, *own], possible)
    return [part.text for part in sorted(found, key=lambda part: part.kind != "rule")]


def sales_conflict(sales: SalesRules) -> list[str]:
    """Rules that no sales and takings can keep, whatever the follower is like. Empty where there are none."""
    from scipy.sparse import hstack

    rules = Rules(sales.names, sparse(hstack([sales.units, sales.money])), sales.lower, sales.upper)
    none, endless = np.zeros(rules.weights.shape[1]), np.full(rules.weights.shape[1], np.inf)
    box = Limits(none, endless, none, endless)

    def possible(parts: Sequence[_Part]) -> bool:
        return box.under(rules.select(_rows(parts, rules))).find(none) is not None

    parts = list(map(_Part, dict.fromkeys(rules.names)))
    return [] if possible(parts) else [part.text for part in _smallest(parts, possible)]


def _smallest(parts: list[_Part], possible: Callable[[Sequence[_Part]], bool]) -> list[_Part]:
    """A smaller conflict than a known one lacks one of its parts, so the search leaves each out in turn."""
    best, queue = parts, deque([parts])
    for _ in range(_SEARCHES):
        if not queue:
            break
        if not possible(remaining := queue.popleft()):
            found = _irreducible([], remaining, possible)
            best = min(best, found, key=len)
            queue.extend([part for part in remaining if part is not out] for out in found[:_SEARCHES])
    return best


def _irreducible(
    kept: list[_Part], parts: list[_Part], possible: Callable[[Sequence[_Part]], bool]
) -> list[_Part]:
    """Those of `parts` that conflict with `kept`, by halving (Junker's QuickXplain)."""
    if kept and not possible(kept):
        return []
    if len(parts) == 1:
        return parts
    first, second = parts[: len(parts) // 2], parts[len(parts) // 2 :]
    needed = _irreducible(kept + first, second, possible)
    return _irreducible(kept + needed, first, possible) + needed


def _rows(parts: Sequence[_Part], rules: Rules) -> Mask:
    names = {part.text for part in parts if part.kind == "rule"}
    return np.array([name in names for name in rules.names])


def _limits_of(parts: Sequence[_Part], box: Limits, rules: Rules) -> Limits:
    """The limits with nothing but these parts. A price that can't be negative stays so."""
    kept = {kind: np.zeros(len(box.step), dtype=bool) for kind in ("min", "max", "grid")}
    for part in parts:
        if part.goods is not None:
            kept[part.kind][part.goods] = True
    endings = tuple(replace(e, positions=e.positions[kept["grid"][e.positions]]) for e in box.endings)
    endless = np.full(len(box.step), np.inf)
    grid = Limits(-endless, endless, box.step * kept["grid"], endless, endings=endings)
    lower = np.where(kept["min"], box.lower, np.where(box.lower < 0, -np.inf, 0.0))
    return grid.within(lower, np.where(kept["max"], box.upper, np.inf)).under(
        rules.select(_rows(parts, rules))
    )


def _own_part(kind: str, i: int, good: str, box: Limits) -> _Part:
    ends = any(i in ending.positions for ending in box.endings)
    texts = {
        "min": f"the min of {good} ({box.lower[i]:g})",
        "max": f"the max of {good} ({box.upper[i]:g})",
        "grid": f"the endings of {good}" if ends else f"the step of {good} ({box.step[i]:g})",
    }
    return _Part(texts[kind], kind, np.array([i]))
