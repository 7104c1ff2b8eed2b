"""A model in an answer mode, safe to call from several threads."""

import itertools
import math
import numbers
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.errors import InputError, suggest

from ..memory import Remembering, Runs
from ..model import Crowd, Decided, Maximiser, Model, Responder
from ..models.market import Market
from ..models.shop import Shop
from . import noise
from .adversaries import ADVERSARIES, Approximate
from .own_adversary import OwnAdversary, find_adversary
from .rounds import NAMED, UNNAMED, Chooser, Mode, Round

OPTIONS = {
    "exact": (),
    "approximate": ("zeta", "adversary"),
    "gaussian": ("sigma", "relative"),
    "poisson": (),
    "fresh": ("sigma",),
}
MODES = tuple(OPTIONS)
_TASTE_SPREAD, _WIDEST_TASTE = 0.1, 3.0
_Adversary: TypeAlias = str | Callable[..., object]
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
    adversary: _Adversary | None = None,
    sigma: float | None = None,
    seed: int = 0,
    relative: bool = False,
) -> Responder:
    """Wrap `model` in an answer mode. The arguments are the flags of `watchlearn-follower serve`.

    The result's `answer(price, run_id, round)` plays one round.
    """
    if answers not in OPTIONS:
        raise InputError(f"answers: {answers!r} is unknown; {suggest(str(answers), MODES)}")
    given = {"zeta": zeta, "adversary": adversary, "sigma": sigma, "relative": relative or None}
    for name, value in given.items():
        if value is not None and name not in OPTIONS[answers]:
            owner = next(mode for mode in MODES if name in OPTIONS[mode])
            raise InputError(f"{name}: has no effect on {answers} answers; drop it, or use --answers {owner}")
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed: is {seed!r}; give a whole number, 0 or more")
    counted = answers in ("gaussian", "poisson")
    count = _noise(answers, sigma, relative) if counted else _exact
    choice = partial(
        _choice, answers="exact" if counted else answers, zeta=zeta, adversary=adversary, sigma=sigma
    )
    mode: Mode
    if isinstance(model, Remembering):
        mode = _remembered(model, choice, count)
    elif counted:
        mode = partial(_counted, model, count)
    else:
        mode = partial(_chosen, model, _in_stores(model, choice))
    return ModeResponder(model.size, mode, int(seed))


def _counted(model: Model, count: _Noise, round: Round) -> Answer:
    """Noise falls on a shop's demand of the day, so that a busy day's Poisson sales vary as they should."""
    return count(model.day(round.number, round.conditions()) if isinstance(model, Shop) else model, round)


def _chosen(model: Model, choose: Chooser, round: Round) -> Answer:
    if not isinstance(model, Shop):
        return model.report(round.price, choose(round))
    day = model.day(round.number, round.conditions())
    return day.report(round.price, day.demand(choose(round)))


def _remembered(model: Remembering, choice: Callable[[Model], Chooser], count: _Noise) -> Mode:
    """She remembers what she chose, lapses and all, but not a shop's luck or the noise in the count."""
    base, runs = model.base, Runs(model)
    schedule = None if isinstance(base, Market | Shop) else model.schedule()
    schedules = Runs(schedule) if schedule else None
    choosers = {each: _in_stores(each, choice) for each in (base, model.tastes.imitated) if each}

    def mode(round: Round) -> Answer:
        def choose(chooser: Model, felt: Vector) -> Vector:
            return choosers[chooser](replace(round, price=felt))

        number = round.number + (round.stream == UNNAMED)  # those are counted from 0
        action, lag = runs.play(round.run_id, number, round.price, choose), 0.0
        if schedule and schedules:
            remembered = schedules.play(
                round.run_id, number, round.price, lambda own, toll: own.best_response(toll)
            )
            lag = float(remembered[0] - schedule.best_response(round.price)[0])
        today: Model = Decided(base, action, lag)
        if isinstance(base, Shop):
            today = base.day(round.number, round.conditions(), today)
        return count(today, round)

    return mode


def _in_stores(model: Model, choice: Callable[[Model], Chooser]) -> Chooser:
    """In a shop each store's buyers choose for themselves."""
    if not isinstance(model, Shop):
        return choice(model)
    stores = [choice(model.buyers) for _ in model.store_size]

    def in_shop(round: Round) -> Vector:
        felt = model.felt(round.price)
        return model.demand([choose(round.in_store(at, felt[at])) for at, choose in enumerate(stores)])

    return in_shop


def _noise(answers: str, sigma: float | None, relative: bool) -> _Noise:
    if answers == "poisson":
        return noise.poisson
    return partial(noise.relative_gaussian if relative else noise.gaussian, _amount("sigma", sigma, answers))


def _choice(
    model: Model, answers: str, zeta: float | None, adversary: _Adversary | None, sigma: float | None
) -> Chooser:
    if answers == "exact":
        return lambda round: model.best_response(round.price)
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


def _approximate(model: Model, zeta: float, adversary: _Adversary) -> Chooser:
    own = None if adversary in ADVERSARIES else find_adversary(adversary)
    if not isinstance(model, Maximiser):
        raise InputError("answers: approximate needs a utility, and this model has none; use another mode")
    return Approximate(model, zeta, str(adversary)) if own is None else OwnAdversary(model, zeta, own)


def _amount(name: str, value: float | None, answers: str) -> float:
    if value is None:
        raise InputError(f"{name}: is missing; {answers} answers need --{name}")
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name}: is {value!r}; give a finite number, 0 or more")
    return float(value)
