"""LearnLead (Algorithm 3): LearnPrice for any follower who is within ζ of her best response."""

import math

from ...game import Game
from .descent import descent
from .price_set import PriceSet
from .schedule import Constants, Inducer


def learn_lead(game: Game, epsilon: float) -> Inducer:
    """Needs ε > 2√(2ζ/σ), which is stricter than a positive denominator in T."""
    assumed, d = Constants(game), game.size
    lipschitz, gamma = assumed["lambda"], assumed.gamma
    prices = PriceSet.of(game, math.sqrt(d) * lipschitz)
    steps = (
        16 * math.sqrt(2 * d) * lipschitz * gamma / (epsilon**2 * assumed["sigma"] - 4 * assumed.zeta)
    ) ** 2
    return descent(prices, steps, math.sqrt(2) * gamma)
