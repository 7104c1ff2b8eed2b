"""LearnPE (Algorithm 7): LearnPrice with the ellipsoid method, for exact answers."""

import math

from ...game import Game
from .ellipsoid import ellipsoid_method
from .learn_price import price_bound
from .price_set import PriceSet
from .schedule import Constants, Inducer


def learn_pe(game: Game, epsilon: float) -> Inducer:
    assumed, d = Constants(game), game.size
    prices = PriceSet.of(game, math.sqrt(d) * price_bound(assumed, epsilon))
    ratio = d * assumed["lambda"] * assumed.gamma / (epsilon * assumed["sigma"])
    return ellipsoid_method(prices, 100 * d**2 * max(math.log(ratio), 1.0))
