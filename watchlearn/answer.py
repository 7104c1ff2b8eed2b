"""One round's response, as it crosses the wire."""

from dataclasses import dataclass

from watchlearn.arrays import Vector


@dataclass(frozen=True, slots=True, eq=False)
class Answer:
    """The follower's action and, where she reports them, the leader's payoff and the link times."""

    action: Vector
    payoff: float | None = None
    latency: Vector | None = None
