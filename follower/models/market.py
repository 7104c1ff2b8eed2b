"""What all buyers and agents share: their size, and the leader's hidden payoff."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.config import Section
from watchlearn.cost import QuadraticCost, read_cost

from ..model import Model

COMMON_KEYS = ("model", "goods", "cost", "value")
_OVERTIME_KEYS = ("overtime", "hours", "degree")
COST_KEYS = ("linear", "quadratic", "cross", *_OVERTIME_KEYS)
MAX_GOODS = 1_000_000


class Ledger(Protocol):
    """What an action costs the leader, payments aside."""

    def __call__(self, action: Vector, /) -> float: ...

    def gradient(self, action: Vector, /) -> Vector: ...


class Market(Model):
    """Buyers or agents. With a `ledger` they report the leader's payoff, sign·⟨p, x⟩ − ledger(x)."""

    ledger: Ledger | None = None

    def report(self, price: Vector, action: Vector) -> Answer:
        if self.ledger is None:
            return Answer(action)
        return Answer(action, self.sign * float(price @ action) - self.ledger(action))

    def payoff_slope(self, price: Vector, action: Vector) -> Vector:
        return self.sign * price - (0.0 if self.ledger is None else self.ledger.gradient(action))


@dataclass(frozen=True, eq=False)
class OvertimeCost:
    """c(x) = base(x) + overtime·⟨hours, x⟩^degree / degree, where negative hours count as none."""

    base: QuadraticCost
    overtime: float
    hours: Vector
    degree: float

    def __call__(self, bundle: Vector) -> float:
        return self.base(bundle) + self.overtime * self._load(bundle, self.degree) / self.degree

    def gradient(self, bundle: Vector) -> Vector:
        return self.base.gradient(bundle) + self.overtime * self._load(bundle, self.degree - 1) * self.hours

    def _load(self, bundle: Vector, power: float) -> float:
        return float(np.maximum(self.hours @ bundle, 0.0) ** power)


def read_ledger(file: Section, market: Market) -> Ledger | None:
    """A seller's `[cost]`, or a principal's `value` as a negative cost."""
    size = market.size
    if market.sign < 0:
        if "cost" in file:
            file.fail("cost", "belongs to a buyer's file; for an agent give value, the worth of each task")
        return QuadraticCost(-file.vector("value", size), np.zeros(size)) if "value" in file else None
    if "value" in file:
        file.fail("value", "belongs to an agent's file; for a buyer give the seller's [cost]")
    if "cost" not in file:
        return None
    if not isinstance(file.data["cost"], Mapping):
        file.fail("cost", "must be a table; give unit costs as linear, below a line [cost]")
    cost = file.section("cost")
    cost.only(*COST_KEYS)
    if "quadratic" in cost and is_matrix(cost, "quadratic"):
        cost.fail("quadratic", "takes one number for each good; give a list of rows as cross")
    base = read_cost(without(cost, *_OVERTIME_KEYS), size)
    if not any(key in cost for key in _OVERTIME_KEYS):
        return base
    overtime, hours = cost.number("overtime", at_least=0), cost.vector("hours", size, 1.0, at_least=0)
    return OvertimeCost(base, overtime, hours, cost.number("degree", 3.0, above=1))


def read_size(file: Section, *keys: str) -> int:
    """`goods`, or else the length of the first list among `keys` and the common keys, or else 1."""
    if "goods" in file and not (is_list(file.data["goods"]) and len(file.data["goods"])):
        count = file.integer("goods", at_least=1)
        if count > MAX_GOODS:
            file.fail("goods", f"is {count}; the limit is {MAX_GOODS:,}")
        return count
    given = [file.data.get(key) for key in ("goods", *keys, "value")]
    given += [file.section("action").data.get(key) for key in ("min", "max", "center")]
    if isinstance(cost := file.data.get("cost"), Mapping):
        given += [cost.get(key) for key in ("linear", "quadratic")]
    return next((len(value) for value in given if value is not None and is_list(value) and len(value)), 1)


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def is_matrix(file: Section, key: str) -> bool:
    value = file.raw(key)
    return is_list(value) and any(is_list(row) for row in value)


def without(file: Section, *keys: str) -> Section:
    return replace(file, data={key: value for key, value in file.data.items() if key not in keys})
