"""The seams of a follower: a model, and a responder that wraps it in an answer mode or in faults."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector


class Model(ABC):
    """Hidden preferences. Calls come one at a time, so a model may keep a warm start."""

    size: int
    sign: int = 1  # +1 where the follower pays the price, −1 where she is paid it
    lowest_price: Vector | None = None  # answer modes shift no price below this
    notes: tuple[str, ...] = ()  # what the user should know about how its files were read

    @abstractmethod
    def best_response(self, price: Vector) -> Vector:
        """The action x*(p). Raises `InputError`, naming no hidden value, for a price that has none."""

    def report(self, price: Vector, action: Vector) -> Answer:
        """What the leader sees when `action`, which noise may have made infeasible, is realised."""
        return Answer(action)

    def payoff_slope(self, price: Vector, action: Vector) -> Vector:
        """∂U/∂x of the leader's payoff U, or of her revenue where the model doesn't know her payoff."""
        return self.sign * price

    def lasting(self, round: int) -> "Model":
        """Her response to a price that stays for good, with the tastes of this round. It has no memory."""
        return self


class Decided(Model):
    """`model` in a round whose action is already chosen, so that only noise and the report remain."""

    def __init__(self, model: Model, action: Vector, extra_payoff: float = 0.0) -> None:
        self.size, self.sign, self._model = model.size, model.sign, model
        self._action, self._extra_payoff = action, extra_payoff

    def best_response(self, price: Vector) -> Vector:
        return self._action

    def report(self, price: Vector, action: Vector) -> Answer:
        answer = self._model.report(price, action)
        return answer if answer.payoff is None else replace(answer, payoff=answer.payoff + self._extra_payoff)


def with_shelves_of(answer: Answer, action: Vector) -> Vector:
    """`action`, but for the entries that are missing or sold out in `answer`, which noise does not move."""
    if not (len(answer.missing) or len(answer.sold_out)):
        return action
    fixed = np.isin(np.arange(len(action)), [*answer.missing, *answer.sold_out])
    return np.where(fixed, answer.action, action)


@dataclass(frozen=True, slots=True, eq=False)
class Choice:
    """A feasible action, with what it takes to value it at any price."""

    action: Vector
    worth: float  # φ(x)
    budgets: tuple[tuple[Vector, float], ...] = ()  # bundles within the action, and the most each may cost

    def utility(self, price: Vector, sign: int) -> float:
        """φ(x) − sign·⟨p, x⟩, or −∞ where the action breaks a budget at this price."""
        if any(price @ bundle > budget * (1 + 1e-12) for bundle, budget in self.budgets):
            return -math.inf
        return self.worth - sign * float(price @ self.action)


class Maximiser(Model):
    """A model that can value its own choices, so that an action can be within ζ of the best."""

    @abstractmethod
    def choose(self, price: Vector, felt: Vector) -> Choice:
        """Among the actions feasible at `price`, the one that is best at the price `felt`."""

    def idle_shift(self, price: Vector, best: Vector) -> Vector | None:
        """A rise of the price, no multiple of which changes the best response `best`."""
        return None


class UtilityModel(Maximiser):
    """A model that maximises a utility which it can compute for any feasible action."""

    @abstractmethod
    def utility(self, price: Vector, action: Vector) -> float:
        """φ(x) − sign·⟨p, x⟩ at a feasible action."""

    def choose(self, price: Vector, felt: Vector) -> Choice:
        action = self.best_response(felt)
        return Choice(action, self.utility(np.zeros(self.size), action))


class Crowd(Model):
    """A model that sums several kinds of follower."""

    @abstractmethod
    def draw(self, price: Vector, rng: np.random.Generator) -> Vector:
        """The action if all were like one member drawn at random. Its mean is the best response."""


class Responder(Protocol):
    """Answers named rounds. The server remembers answers, so a retry does not come here."""

    @property
    def size(self) -> int: ...

    def answer(self, price: Vector, run_id: str, round: int) -> Answer: ...
