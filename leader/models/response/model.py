"""A rough model of J, which scales the steps and fills in what a probe could not reach.

The gradient itself is measured, so a wrong model costs rounds and not accuracy.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import TINY, Mask, Matrix, Vector

from ...data.observation import Observation
from ..axis import Axis
from .elasticities import Change, Elasticities, fit_elasticities
from .jacobian import LINEAR, LINKS, POWER, FullJacobian, IndexJacobian, Link, ProbedJacobian
from .swept import Swept

_MEMORY = 12  # changes: those of about six steps
_LOYALTY = 0.8  # another link must cut the misfit to this share, so that the choice doesn't flicker
_LOG_RESPONSE = (-30.0, 5.0)  # the range of a prediction: from nothing to more than any trial should bring


class ResponseModel:
    """Until a sweep shows more, each good answers to its own price, and all to one index of prices."""

    def __init__(self, sign: int, axis: Axis, memory: int = _MEMORY) -> None:
        self._sign, self._axis = sign, axis
        self._changes: deque[Change] = deque(maxlen=memory)
        self._links: tuple[Link, ...] = LINKS
        self._fit = Elasticities(POWER)
        self._swept: Swept | None = None

    @property
    def link(self) -> Link:
        return (self._swept or self._fit).link

    @property
    def informed(self) -> bool:
        """Whether any response has been seen."""
        return bool(self._changes)

    @property
    def asymmetry(self) -> float | None:
        """How far the last sweep found J from symmetric, relative to its size. None without a sweep."""
        return None if self._swept is None else self._swept.asymmetry

    def add(self, before: Observation, after: Observation, responsive: Mask) -> None:
        """Remember how the `responsive` goods changed between two rounds."""
        if ((before.action == 0) != (after.action == 0)).any():
            self._links = (LINEAR,)  # the others never reach zero
        if responsive.any() and (before.price != after.price).any():
            self._changes.append(Change(before, after, responsive))

    def refit(self, at: Observation, responsive: Mask) -> None:
        if self._swept is not None and (responsive & ~self._swept.responsive).any():
            self._swept = None
        if self._swept is not None:
            alike = [change for change in self._changes if (change.responsive == responsive).all()]
            self._swept.choose_law(alike[-_MEMORY // 2 :])
        elif self._changes:
            fits = [fit_elasticities(link, self._axis, self._sign, self._changes, at) for link in self._links]
            self._fit = min(fits, key=lambda fit: fit.misfit * (_LOYALTY if fit.link == self.link else 1))

    def add_sweep(self, base: Observation, sweep: Sequence[Observation], responsive: Mask) -> None:
        """Take all own and cross effects from rounds that each moved one price."""
        prior = self.at(base, responsive)
        self._swept = Swept(self._axis, base, responsive, prior, *self._straightened(base, sweep))
        self.refit(base, responsive)

    def at(self, seen: Observation, responsive: Mask) -> IndexJacobian | FullJacobian:
        if self._swept is not None:
            return self._swept.at(seen, responsive)
        rows, columns = self.link.units(self._axis, seen.price, seen.action)
        own = self._fit.slopes * rows * columns * responsive
        shared = rows * responsive if self.link.log_action else own
        total = float(shared @ (shared / np.maximum(own, TINY)))
        return IndexJacobian(self._sign, own, self._fit.common / total if total else 0.0, shared)

    def probed(self, base: Observation, responsive: Mask, probes: Sequence[Observation]) -> ProbedJacobian:
        return ProbedJacobian.of(self.at(base, responsive), *self._straightened(base, probes))

    def predict(self, base: Observation, price: Vector, responsive: Mask) -> Vector:
        """The action at a far price."""
        response = self.at(base, responsive).times(self._move(base.price, price))
        if not self.link.log_action:
            return np.maximum(base.action + response, 0)
        return base.action * np.exp(np.clip(response / np.maximum(np.abs(base.action), TINY), *_LOG_RESPONSE))

    def markup_growth(self, seen: Observation, own: Vector) -> Vector:
        """How fast action ÷ own slope, the best markup of a lone good, grows with the price, over itself."""
        if not self.link.log_action:
            return -self._sign * own / np.maximum(np.abs(seen.action), TINY)
        return seen.price / self._axis.scale(seen.price) ** 2 * self.link.log_price

    def _straightened(self, base: Observation, probes: Sequence[Observation]) -> tuple[Matrix, Matrix]:
        """The probes' moves and responses on the link's scales, so that a wide probe acts as a narrow one."""
        shape = len(probes), len(base.price)
        moves = self._move(base.price, np.reshape([seen.price for seen in probes], shape))
        responses = np.reshape([seen.action for seen in probes], shape) - base.action
        if self.link.log_action:
            mild = np.abs(responses) < base.action  # a larger one has met a kink, and may have no logarithm
            ratios = np.divide(responses, base.action, out=np.zeros(shape), where=mild)
            responses = np.where(mild, base.action * np.log1p(ratios), responses)
        return moves, responses

    def _move(self, price: Vector, to: Matrix) -> Matrix:
        if not self.link.log_price:
            return to - price
        return (self._axis.level(to) - self._axis.level(price)) * self._axis.scale(price)
