"""A model in an answer mode, safe to call from several threads."""

import itertools
import math
import numbers
import threading
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.errors import InputError, suggest

from ..model import Crowd, Maximiser, Model, Responder
from ..models.shop import Shop
from . import noise
from .adversaries import ADVERSARIES, Approximate
from .rounds import NAMED, UNNAMED, Mode, Round

_OPTIONS = {
    "exact": (),
    "approximate": ("zeta", "adversary"),
    "gaussian": ("sigma", "relative"),
    "poisson": (),
    "fresh": ("sigma",),
}
MODES = tuple(_OPTIONS)
_TASTE_SPREAD, _WIDEST_TASTE = 0.1, 3.0
_Noise: TypeAlias = Callable[[Model, Round], Answer]


class ModeResponder:
    def __init__(self, size: int, mode: Mode, seed: int) -> None:
        self.size, self._mode, self._seed = size, mode, seed
        self._lock, self._unnamed = threading.Lock(), itertools.count()

    def answer(self, price: Vector, run_id: str, round: int) -> Answer:
        price = np.array(price, dtype=float)
        if price.shape != (self.size,):
            raise InputError(f"price: has {price.size} entries; give {self.size}")
        if not np.abs(price).max() < 1e100:
            raise InputError("price: has an entry that is NaN, infinite or beyond 1e100; give finite numbers")
        with self._lock:
            stream, number = (NAMED, int(round)) if run_id else (UNNAMED, next(self._unnamed))
            return self._mode(Round(price, run_id, self._seed, stream, number))


def make_responder(
    model: Model,
    answers: str = "exact",
    zeta: float | None = None,
    adversary: str | None = None,
    sigma: float | None = None,
    seed: int = 0,
    relative: bool = False,
) -> Responder:
    """Wrap `model` in an answer mode. The arguments are the flags of `watchlearn-follower serve`.

    The result's `answer(price, run_id, round)` plays one round.
    """
    if answers not in _OPTIONS:
        raise InputError(f"answers: {answers!r} is unknown; {suggest(str(answers), MODES)}")
    given = {"zeta": zeta, "adversary": adversary, "sigma": sigma, "relative": relative or None}
    for name, value in given.items():
        if value is not None and name not in _OPTIONS[answers]:
            owner = next(mode for mode in MODES if name in _OPTIONS[mode])
            raise InputError(f"{name}: has no effect on {answers} answers; drop it, or use --answers {owner}")
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed: is {seed!r}; give a whole number, 0 or more")
    mode: Mode
    if answers in ("gaussian", "poisson"):
        mode = _counted(model, _noise(answers, sigma, relative))
    else:
        mode = _chosen(model, partial(_choice, answers=answers, zeta=zeta, adversary=adversary, sigma=sigma))
    return ModeResponder(model.size, mode, int(seed))


def _counted(model: Model, add_noise: _Noise) -> Mode:
    """Noise falls on a shop's demand of the day, so that a busy day's Poisson sales vary as they should."""
    if isinstance(model, Shop):
        return lambda round: add_noise(model.day(round.number, round.conditions()), round)
    return partial(add_noise, model)


def _chosen(model: Model, choice: Callable[[Model], Mode]) -> Mode:
    """In a shop each store's buyers choose for themselves, and the day then scales what they take."""
    if not isinstance(model, Shop):
        return choice(model)
    modes = [choice(model.buyers) for _ in model.store_size]

    def in_shop(round: Round) -> Answer:
        day, felt = model.day(round.number, round.conditions()), model.felt(round.price)
        wanted = [mode(round.in_store(store, felt[store])).action for store, mode in enumerate(modes)]
        return day.report(round.price, day.demand(wanted))

    return in_shop


def _noise(answers: str, sigma: float | None, relative: bool) -> _Noise:
    if answers == "poisson":
        return noise.poisson
    return partial(noise.relative_gaussian if relative else noise.gaussian, _amount("sigma", sigma, answers))


def _choice(
    model: Model, answers: str, zeta: float | None, adversary: str | None, sigma: float | None
) -> Mode:
    if answers == "exact":
        return partial(_exact, model)
    if answers == "approximate":
        return _approximate(
            model, _amount("zeta", zeta, answers), "worst" if adversary is None else adversary
        )
    if isinstance(model, Crowd):
        if sigma is not None:
            raise InputError("sigma: has no effect, as fresh buyers come from this model's members; drop it")
        return partial(noise.fresh_member, model)
    spread = _amount("sigma", _TASTE_SPREAD if sigma is None else sigma, answers)
    if spread > _WIDEST_TASTE:
        cause = "fresh answers take it as the spread of a price's logarithm"
        raise InputError(f"sigma: is {spread:g}, but {cause}; give {_WIDEST_TASTE:g} or less")
    return partial(noise.fresh_taste, model, spread)


def _exact(model: Model, round: Round) -> Answer:
    return model.report(round.price, model.best_response(round.price))


def _approximate(model: Model, zeta: float, adversary: str) -> Mode:
    if adversary not in ADVERSARIES:
        raise InputError(f"adversary: {adversary!r} is unknown; {suggest(str(adversary), ADVERSARIES)}")
    if not isinstance(model, Maximiser):
        raise InputError("answers: approximate needs a utility, and this model has none; use another mode")
    return Approximate(model, zeta, adversary)


def _amount(name: str, value: float | None, answers: str) -> float:
    if value is None:
        raise InputError(f"{name}: is missing; {answers} answers need --{name}")
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name}: is {value!r}; give a finite number, 0 or more")
    return float(value)
