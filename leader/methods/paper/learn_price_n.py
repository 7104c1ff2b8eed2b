"""LearnPriceN (Algorithm 5): LearnPrice as stochastic descent, for actions seen through N(0, I) noise."""

import math

from ...game import Game
from .descent import descent
from .price_set import PriceSet
from .schedule import Constants, Inducer


def learn_price_n(game: Game, epsilon: float, failure: float | None = None) -> Inducer:
    """Misses with a chance of at most `failure`, the paper's β.

    The paper has λ = 1 and T = Õ(dγ²/(ε⁴σ²)). Here the hidden factor is ln(2d/β), and the gradient's
    bound includes the noise.
    """
    assumed, d = Constants(game), game.size
    lipschitz, gamma = game.constants.get("lambda", 1.0), assumed.gamma
    prices = PriceSet.of(game, math.sqrt(d) * lipschitz)
    hidden = math.log(2 * d / (failure or assumed.failure))
    steps = hidden * d * lipschitz**2 * gamma**2 / (epsilon**4 * assumed["sigma"] ** 2)
    return descent(prices, steps, math.sqrt(2 * gamma**2 + d))
