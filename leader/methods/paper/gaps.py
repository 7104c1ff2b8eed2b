"""The paper's loops need every entry of every answer, so a price whose answer has a gap is posted again."""

from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...data.agreement import complete, measured
from ...data.observation import Observation
from ...words import some
from ..base import Steps, Stop, Task

_TRIES = 40  # where a third of the answers are whole, this many fail once in ten million times
_NOTE = "Where an entry was missing or sold out, the price was posted again and that answer left out."


def without_gaps(steps: Steps[Stop], task: Task) -> Steps[Stop]:
    """`steps`, which is sent whole answers only. It is stopped at a price that brings none."""
    rounds: list[Observation] | None = None
    while True:
        try:
            batch = next(steps) if rounds is None else steps.send(rounds)
        except StopIteration as end:
            stop: Stop = end.value
            return stop
        rounds = yield from _whole_answers(batch, task)
        if (partial := next((seen for seen in rounds if not complete(seen)), None)) is not None:
            names = some([task.game.goods[i] for i in np.flatnonzero(~measured(partial))])
            cause = f"{_TRIES} answers in a row had an entry missing or sold out ({names})"
            return Stop("stalled", f"{cause}, and {task.settings.method} needs them all; use auto")


def _whole_answers(batch: Sequence[Vector] | Matrix, task: Task) -> Steps[list[Observation]]:
    rounds = list((yield batch))
    for _ in range(_TRIES - 1):
        if not (again := [i for i, seen in enumerate(rounds) if not complete(seen)]):
            break
        task.note("asked-again", _NOTE)
        for i, seen in zip(again, (yield [batch[i] for i in again]), strict=True):
            rounds[i] = seen
    return rounds
