"""Answers to and from the proto's messages."""

import math
from collections.abc import Sequence

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.returned import positions
from watchlearn.v1.follower_pb2 import RespondResponse


def to_vector(values: Sequence[float]) -> Vector:
    return np.array(values[:], dtype=np.float64)  # numpy reads a list twice as fast as a repeated field


def to_response(answer: Answer) -> RespondResponse:
    latency = None if answer.latency is None else answer.latency.tolist()
    response = RespondResponse(action=answer.action.tolist(), payoff=answer.payoff, latency=latency)
    size = answer.action.size
    for i in positions("missing", answer.missing, size):
        response.missing.append(i)
        if i < size and not math.isfinite(answer.action[i]):  # a leader that knows no `missing` refuses a NaN
            response.action[i] = 0.0
    for name, values in answer.context.items():
        response.context[name].values.extend(np.ravel(values).astype(float).tolist())
    if sold_out := positions("sold_out", answer.sold_out, size):
        response.sold_out.extend(sold_out)
    return response


def to_answer(response: RespondResponse) -> Answer:
    return Answer(
        to_vector(response.action),
        response.payoff if response.HasField("payoff") else None,
        to_vector(response.latency) if response.latency else None,
        {name: to_vector(given.values) for name, given in response.context.items()},
        response.missing[:],
        response.sold_out[:],
    )
