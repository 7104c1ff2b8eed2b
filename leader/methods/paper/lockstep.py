"""Independent generators advanced side by side, so that their rounds travel as one batch."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from watchlearn.arrays import Matrix, Vector

from ...data.observation import Observation
from ..base import Steps

T = TypeVar("T")

_WIDTH = 32  # at a time, so that a small budget still sees some of them finish


def together(strands: Iterable[Steps[T]]) -> Steps[list[T]]:
    """What each returns, in order."""
    waiting = enumerate(strands)
    running: list[tuple[int, Steps[T], Sequence[Vector] | Matrix]] = []
    results: dict[int, T] = {}

    def advance(index: int, strand: Steps[T], answers: list[Observation] | None) -> None:
        try:
            running.append((index, strand, next(strand) if answers is None else strand.send(answers)))
        except StopIteration as end:
            results[index] = end.value

    while True:
        while len(running) < _WIDTH and (fresh := next(waiting, None)):
            advance(*fresh, None)
        if not running:
            return [results[index] for index in range(len(results))]
        asked, position = running.copy(), 0
        running.clear()
        answers = yield [price for _, _, batch in asked for price in batch]
        for index, strand, batch in asked:
            advance(index, strand, answers[position : position + len(batch)])
            position += len(batch)
