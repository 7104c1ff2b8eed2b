"""Answers to and from the proto's messages."""

from collections.abc import Sequence

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.v1.follower_pb2 import RespondResponse


def to_vector(values: Sequence[float]) -> Vector:
    return np.array(values[:], dtype=np.float64)  # numpy reads a list twice as fast as a repeated field


def to_response(answer: Answer) -> RespondResponse:
    latency = None if answer.latency is None else answer.latency.tolist()
    return RespondResponse(action=answer.action.tolist(), payoff=answer.payoff, latency=latency)


def to_answer(response: RespondResponse) -> Answer:
    return Answer(
        to_vector(response.action),
        response.payoff if response.HasField("payoff") else None,
        to_vector(response.latency) if response.latency else None,
    )
