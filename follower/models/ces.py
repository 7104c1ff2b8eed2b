"""The paper's two homogeneous buyers: CES and Cobb-Douglas."""

import math
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.config import Section
from watchlearn.sets import Box, box_of

from .individual import BUYER_KEYS, Individual, read_actions, read_buyer
from .market import read_size
from .valuation import balance_on_ray, log_sum_exp


@dataclass(frozen=True, eq=False)
class Ces:
    """v(x) = (Σ weights·x^ρ)^β, with 0 < ρ < 1 and 0 < ρβ < 1."""

    weights: Vector
    rho: float
    beta: float

    def __call__(self, action: Vector) -> float:
        return float((self.weights @ np.maximum(action, 0.0) ** self.rho) ** self.beta)

    def maximise(self, charge: Vector, box: Box) -> Vector:
        rho, beta = self.rho, self.beta
        ratio = beta * rho * self.weights / np.where(charge > 0, charge, 0.0)
        if beta == 1:
            return np.minimum(np.maximum(ratio ** (1 / (1 - rho)), box.lower), box.upper)
        # A free good has log x = offset + tie·log Σ weights·x^ρ.
        offset, tie, log_weights = np.log(ratio) / (1 - rho), (beta - 1) / (1 - rho), np.log(self.weights)

        def imbalance(level: float, logs: Vector, free: Mask) -> tuple[float, float]:
            terms = log_weights + rho * logs
            total = log_sum_exp(terms)
            return level - tie * total, 1 - tie * rho * float(np.exp(terms - total) @ free)

        level = tie * log_sum_exp(log_weights + rho * offset) / (1 - tie * rho)
        return balance_on_ray(offset, box, level, imbalance)

    def give(self, action: Vector, free: Mask, pushes: Matrix) -> Matrix:
        rho, beta, x = self.rho, self.beta, action[free]
        total = self.weights @ action**rho
        shares = self.weights[free] * x**rho / total
        tie = rho * (beta - 1) / (1 - rho)
        common = tie / (1 - tie * shares.sum()) * np.outer(x, x @ pushes)
        return np.asarray(
            ((x * x / shares)[:, None] * pushes + common) / ((1 - rho) * rho * beta * total**beta)
        )


@dataclass(frozen=True, eq=False)
class CobbDouglas:
    """v(x) = scale·Π x^exponents, with exponents that sum to less than 1."""

    exponents: Vector
    scale: float

    def __call__(self, action: Vector) -> float:
        return self.scale * float(np.prod(np.maximum(action, 0.0) ** self.exponents))

    def maximise(self, charge: Vector, box: Box) -> Vector:
        # A free good has x = exponent·v(x) / charge, so the level is log v(x).
        exponents, log_scale = self.exponents, math.log(self.scale)
        offset = np.log(exponents / np.where(charge > 0, charge, 0.0))

        def imbalance(level: float, logs: Vector, free: Mask) -> tuple[float, float]:
            return level - log_scale - float(exponents @ logs), 1 - float(exponents @ free)

        level = float((log_scale + exponents @ offset) / (1 - exponents.sum()))
        return balance_on_ray(offset, box, level, imbalance)

    def give(self, action: Vector, free: Mask, pushes: Matrix) -> Matrix:
        x, exponents = action[free], self.exponents[free]
        common = np.outer(x, x @ pushes) / (1 - exponents.sum())
        return np.asarray(((x * x / exponents)[:, None] * pushes + common) / self(action))


def read_ces(file: Section) -> Individual:
    file.only(*BUYER_KEYS, "weights", "rho", "beta")
    size = read_size(file, "weights")
    weights = file.vector("weights", size, above=0)
    rho, beta = file.number("rho", above=0), file.number("beta", 1.0, above=0)
    if rho > 1 or (rho == 1 and size > 1):
        file.fail("rho", f"is {rho:g}, so the valuation is not strictly concave; keep it below 1")
    if rho * beta >= 1:
        cause = f"rho × beta is {rho * beta:g}, so the valuation is not strictly concave"
        file.fail("beta", f"{cause}; keep the product below 1")
    if size == 1:
        weights, rho, beta = weights**beta, rho * beta, 1.0
    actions = read_actions(file, size)
    if not box_of(actions).upper.any():
        file.section("action").fail("max", "is 0 for every good; raise it")
    return read_buyer(file, Ces(weights, rho, beta), actions)


def read_cobb_douglas(file: Section) -> Individual:
    file.only(*BUYER_KEYS, "exponents", "scale")
    size = read_size(file, "exponents")
    exponents = file.vector("exponents", size, above=0)
    if exponents.sum() >= 1 - 1e-12:
        cause = f"sum to {exponents.sum():g}, so the valuation is not strictly concave"
        file.fail("exponents", f"{cause}; keep the sum below 1")
    actions = read_actions(file, size)
    if not box_of(actions).upper.all():
        file.section("action").fail("max", "is 0 for a good, which makes every bundle worthless; raise it")
    return read_buyer(file, CobbDouglas(exponents, file.number("scale", 1.0, above=0)), actions)
