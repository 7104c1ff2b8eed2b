"""Logit and mixed-logit demand, as the choice of a buyer who values variety."""

import math
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.config import Section
from watchlearn.sets import Box, box_of

from ..model import Choice, Crowd, Maximiser
from .individual import BUYER_KEYS, Individual, read_actions, read_buyer
from .market import COMMON_KEYS, Market, is_list, is_matrix, read_size
from .valuation import balance_on_ray, log_sum_exp


@dataclass(frozen=True, eq=False)
class Logit:
    """v(x) = (⟨quality, x⟩ + market·entropy of the shares) / sensitivity; one share buys nothing."""

    quality: Vector
    sensitivity: float
    market: float

    def __call__(self, action: Vector) -> float:
        shares = np.append(action, self.market - action.sum()) / self.market
        shares = shares[shares > 0]
        return float(self.quality @ action - self.market * (shares @ np.log(shares))) / self.sensitivity

    def maximise(self, charge: Vector, box: Box) -> Vector:
        # The level is the logarithm of the number who buy nothing.
        offset, log_market = self.quality - self.sensitivity * charge, math.log(self.market)

        def imbalance(level: float, logs: Vector, free: Mask) -> tuple[float, float]:
            total = float(np.logaddexp(level, log_sum_exp(logs)))
            return total - log_market, math.exp(level - total) + float(np.exp(logs - total) @ free)

        level = log_market - float(np.logaddexp(0.0, log_sum_exp(offset)))
        return balance_on_ray(offset, box, level, imbalance)

    def give(self, action: Vector, free: Mask, pushes: Matrix) -> Matrix:
        x, movable = action[free], self.market - action[~free].sum()
        return np.asarray(self.sensitivity * x[:, None] * (pushes - x @ pushes / max(movable, x.sum())))


class MixedLogit(Market, Maximiser, Crowd):
    """Logit segments: each has a row of `quality`, a `sensitivity` and a `market`."""

    def __init__(self, quality: Matrix, sensitivity: Vector, market: Vector) -> None:
        self.size = quality.shape[1]
        self._quality, self._sensitivity, self._market = quality, sensitivity, market

    def best_response(self, price: Vector) -> Vector:
        return self._market @ self._shares(price)[0]

    def choose(self, price: Vector, felt: Vector) -> Choice:
        shares, surplus = self._shares(felt)
        action = self._market @ shares
        return Choice(action, float(self._market @ surplus + felt @ action))

    def draw(self, price: Vector, rng: np.random.Generator) -> Vector:
        total = self._market.sum()
        return np.asarray(
            total * self._shares(price)[0][rng.choice(len(self._market), p=self._market / total)]
        )

    def _shares(self, price: Vector) -> tuple[Matrix, Vector]:
        """Each segment's share of each good, and its surplus for each buyer."""
        appeal = self._quality - self._sensitivity[:, None] * price
        top = np.maximum(appeal.max(axis=1), 0.0)
        odds = np.exp(appeal - top[:, None])
        total = np.exp(-top) + odds.sum(axis=1)
        return odds / total[:, None], (top + np.log(total)) / self._sensitivity


def read_logit(file: Section) -> Individual:
    file.only(*BUYER_KEYS, "quality", "sensitivity", "market")
    if is_matrix(file, "quality"):
        file.fail("quality", 'has a row for each segment; give one list, or use model = "mixed-logit"')
    if is_list(file.data.get("sensitivity")):
        file.fail("sensitivity", "is a list; give one number, which all goods share")
    size = read_size(file, "quality")
    sensitivity, market = file.number("sensitivity", 1.0, above=0), file.number("market", 1.0, above=0)
    actions = read_actions(file, size)
    if box_of(actions).lower.sum() >= market:
        file.section("action").fail("min", "adds up to the whole market or more; lower it, or raise market")
    return read_buyer(file, Logit(file.vector("quality", size), sensitivity, market), actions)


def read_mixed_logit(file: Section) -> MixedLogit:
    file.only(*COMMON_KEYS, "quality", "sensitivity", "market")
    if is_matrix(file, "quality"):
        quality = file.matrix("quality", read_size(file) if "goods" in file else None)
    else:
        lists = [file.data[key] for key in ("sensitivity", "market") if is_list(file.data.get(key))]
        segments = max(len(lists[0]), 1) if lists else 1
        quality = np.tile(file.vector("quality", read_size(file, "quality")), (segments, 1))
    sensitivity = file.vector("sensitivity", len(quality), 1.0, above=0)
    return MixedLogit(quality, sensitivity, file.vector("market", len(quality), 1.0, above=0))
