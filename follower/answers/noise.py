"""The random answer modes."""

from dataclasses import replace

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector

from ..model import Crowd, Maximiser, Model, with_shelves_of
from .rounds import Round

_LARGEST_RATE = 1e18  # numpy draws no Poisson count beyond it, where the noise is a billionth


def gaussian(sigma: float, model: Model, round: Round) -> Answer:
    """The best response plus N(0, σ²I), unclipped."""
    best = model.best_response(round.price)
    return model.report(round.price, best + sigma * round.rng().standard_normal(len(best)))


def relative_gaussian(sigma: float, model: Model, round: Round) -> Answer:
    """Each entry of the action, and each true link time, times its own N(1, σ²)."""
    rng, best = round.rng(), model.best_response(round.price)
    action = best * rng.normal(1.0, sigma, len(best))
    true = model.report(round.price, best)
    if true.latency is None or true.latency.shape != action.shape:
        return model.report(round.price, action)
    latency = true.latency * rng.normal(1.0, sigma, len(best))
    payoff = None if true.payoff is None else true.payoff + float(best @ true.latency - action @ latency)
    return replace(true, action=with_shelves_of(true, action), payoff=payoff, latency=latency)


def poisson(model: Model, round: Round) -> Answer:
    """Whole units, with the best response as their mean."""
    rate = np.maximum(model.best_response(round.price), 0.0)
    drawable = rate < _LARGEST_RATE
    counts = round.rng().poisson(np.where(drawable, rate, 0.0))
    return model.report(round.price, np.where(drawable, counts, rate))


def fresh_member(model: Crowd, round: Round) -> Vector:
    return model.draw(round.price, round.rng())


def fresh_taste(model: Model, spread: float, round: Round) -> Vector:
    """A follower who weighs each price by her own log-normal factor; a driver, each toll and free time."""
    price, floor = round.price, 0.0 if model.lowest_price is None else model.lowest_price
    felt = floor + (price - floor) * round.rng().lognormal(0.0, spread, len(price))
    return model.choose(price, felt).action if isinstance(model, Maximiser) else model.best_response(felt)
