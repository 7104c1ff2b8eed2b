"""Giving each part of a game its share of the rounds, and joining what the parts have to say."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from watchlearn.arrays import Indices
from watchlearn.workers import workers

from ....data.observation import Observation
from ....findings import Finding
from ....game.parts import Parts
from ....models.demand.size import fits_at_once
from ....words import some

T = TypeVar("T")


def for_each_part(
    parts: Parts,
    function: Callable[..., T],
    history: Sequence[Observation],
    rounds: Sequence[Observation],
    more: Callable[[int, Indices], tuple[Any, ...]],
) -> list[T]:
    """`function` gets a part's game, history and rounds, and `more` of its number and its positions."""
    largest = int(np.argmax([len(at) for at in parts.positions]))
    size, periods = len(parts.positions[largest]), len(history) + len(rounds)
    elsewhere = workers().scheduler is not None  # whose memory is not known here
    most = 1 if elsewhere else fits_at_once(parts.game, size, periods, *parts.categories(largest)[:1])
    jobs = (
        (game, [seen.at(at) for seen in history], [seen.at(at) for seen in rounds], *more(number, at))
        for number, (game, at) in enumerate(zip(parts.games(), parts.positions, strict=True))
    )
    return workers().map("fitting the categories", function, jobs, len(parts), most)


def joined_findings(parts: Parts, found: Sequence[Sequence[Finding]]) -> Iterator[Finding]:
    """One of each kind. Where the parts' sentences differ, the first speaks, and the others are named."""
    kinds: dict[tuple[str, str], dict[int, list[Finding]]] = {}
    for part, findings in enumerate(found):
        for one in findings:
            kinds.setdefault((one.code, one.severity), {}).setdefault(part, []).append(one)
    for by_part in kinds.values():
        (part, firsts), *others = by_part.items()
        if len(by_part) == len(parts) and all(own == firsts for _, own in others):
            yield from firsts
            continue
        text = f"In {some(parts.categories(part), 3) or 'goods without a category'}: "
        text += " ".join(one.text for one in firsts)
        if elsewhere := [name for other, _ in others for name in parts.categories(other)]:
            text += f" The same kind of thing is found in {some(elsewhere, 3)}."
        goods = tuple(good for own in by_part.values() for one in own for good in one.goods)
        yield replace(firsts[0], text=text, goods=goods)
