"""The seams of a follower: a model, and a responder that wraps it in an answer mode or in faults."""

from abc import ABC, abstractmethod
from typing import Protocol

from watchlearn.answer import Answer
from watchlearn.arrays import Vector


class Model(ABC):
    """Hidden preferences. Calls come one at a time, so a model may keep a warm start."""

    size: int
    sign: int = 1  # +1 where the follower pays the price, −1 where she is paid it

    @abstractmethod
    def best_response(self, price: Vector) -> Vector:
        """The action x*(p). Raises `InputError`, naming no hidden value, for a price that has none."""

    def report(self, price: Vector, action: Vector) -> Answer:
        """What the leader sees when `action`, which noise may have made infeasible, is realised."""
        return Answer(action)


class UtilityModel(Model):
    """A model that maximises a utility, so that an action can be within ζ of the best."""

    @abstractmethod
    def utility(self, price: Vector, action: Vector) -> float:
        """φ(x) − sign·⟨p, x⟩ at a feasible action."""

    def payoff_slope(self, price: Vector, action: Vector) -> Vector:
        """∂U/∂x of the leader's payoff U, or of her revenue where the model doesn't know her payoff."""
        return self.sign * price


class Responder(Protocol):
    """Answers named rounds. The server remembers answers, so a retry does not come here."""

    @property
    def size(self) -> int: ...

    def answer(self, price: Vector, run_id: str, round: int) -> Answer: ...
