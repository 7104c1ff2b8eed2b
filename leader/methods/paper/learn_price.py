"""LearnPrice (Algorithm 1): the price that induces a target bundle, by descent on the dual."""

import math

from ...game import Game
from .descent import descent
from .price_set import PriceSet
from .schedule import Constants, Inducer


def price_bound(assumed: Constants, epsilon: float) -> float:
    """L: restricting prices to a length of √d·L costs the dual at most ε²σ/4."""
    beta = assumed.beta
    return float(
        assumed["lambda"] ** (1 / beta) * (4 / (epsilon**2 * assumed["sigma"])) ** ((1 - beta) / beta)
    )


def learn_price(game: Game, epsilon: float) -> Inducer:
    assumed, d = Constants(game), game.size
    bound, gamma = price_bound(assumed, epsilon), assumed.gamma
    prices = PriceSet.of(game, math.sqrt(d) * bound)
    steps = 32 * d * bound**2 * gamma**2 / (epsilon**4 * assumed["sigma"] ** 2)
    return descent(prices, steps, math.sqrt(2) * gamma)
