"""LearnTE (Algorithm 8): the tolls that induce a target flow, by the ellipsoid method."""

import math

from ...game import Game
from .ellipsoid import ellipsoid_method
from .price_set import PriceSet
from .schedule import Constants, Inducer


def learn_te(game: Game, epsilon: float) -> Inducer:
    """Cuts with f̂ − f, as LearnPE does; the printed sign keeps the wrong half.

    The paper's latencies are at most 1, so that λ = √m and tolls reach a length of √m·λ = m.
    """
    assumed, m = Constants(game), game.size
    radius = math.sqrt(m) * game.constants.get("lambda", math.sqrt(m))
    ratio = radius / (epsilon * assumed["sigma"])
    return ellipsoid_method(PriceSet.of(game, radius), 100 * m**2 * max(math.log(ratio), 1.0))
