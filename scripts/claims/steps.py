"""Plays one part of a method, such as a printed loop with another T. The arena plays only whole methods."""

from collections.abc import Callable
from typing import TypeVar

from watchlearn.arrays import Vector
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.methods.base import Steps

T = TypeVar("T")


def finish(steps: Steps[T], respond: Callable[[Vector], Vector]) -> T:
    try:
        prices = next(steps)
        while True:
            prices = steps.send([Observation(price, respond(price), 0.0) for price in prices])
    except StopIteration as end:
        result: T = end.value
        return result
