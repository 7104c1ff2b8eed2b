"""Demand curves that come from no utility, so that substitution may be asymmetric."""

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.config import Section
from watchlearn.sets import Box

from .individual import AGENT_KEYS, read_actions
from .market import Market, is_matrix, read_size
from .valuation import unbounded


class LinearDemand(Market):
    """x = intercept + slopes @ p, held within the box."""

    def __init__(self, intercept: Vector, slopes: Matrix, box: Box) -> None:
        self.size, self._intercept, self._slopes, self._box = len(intercept), intercept, slopes, box

    def best_response(self, price: Vector) -> Vector:
        return np.clip(self._intercept + _times(self._slopes, price), self._box.lower, self._box.upper)


class LogLinearDemand(Market):
    """log x = log scale + elasticities @ log p, held within the box."""

    def __init__(self, scale: Vector, elasticities: Matrix, box: Box) -> None:
        self.size, self._scale, self._elasticities, self._box = len(scale), scale, elasticities, box

    def best_response(self, price: Vector) -> Vector:
        with np.errstate(over="ignore"):
            wanted = self._scale * np.exp(_times(self._elasticities, np.log(np.maximum(price, 1e-300))))
        action = np.clip(wanted, self._box.lower, self._box.upper)
        if not (action < 1e100).all():
            raise unbounded()
        return action


def _times(effects: Matrix, values: Vector) -> Vector:
    """`effects` is a matrix, or its diagonal alone."""
    return effects @ values if effects.ndim == 2 else effects * values


def read_linear(file: Section) -> LinearDemand:
    file.only(*AGENT_KEYS, "intercept", "slopes")
    size = read_size(file, "intercept", "slopes")
    return LinearDemand(
        file.vector("intercept", size), _read_effects(file, "slopes", size), _read_box(file, size)
    )


def read_log_linear(file: Section) -> LogLinearDemand:
    file.only(*AGENT_KEYS, "scale", "elasticities")
    size = read_size(file, "scale", "elasticities")
    scale = file.vector("scale", size, above=0)
    return LogLinearDemand(scale, _read_effects(file, "elasticities", size), _read_box(file, size))


def _read_effects(file: Section, key: str, size: int) -> Matrix:
    full = is_matrix(file, key)
    effects = file.matrix(key, size, size) if full else file.vector(key, size)
    if (rising := np.flatnonzero((np.diag(effects) if full else effects) > 0)).size:
        cause = "makes a good sell more as its own price rises; make its own effect negative"
        file.fail(f"{key}, {'row' if full else 'entry'} {rising[0] + 1}", cause)
    return effects


def _read_box(file: Section, size: int) -> Box:
    file.section("action").only("min", "max")
    box = read_actions(file, size)
    assert isinstance(box, Box)
    return box
