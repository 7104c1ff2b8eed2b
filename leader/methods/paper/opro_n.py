"""OproN (Algorithm 6): the best contract from noisy contributions, each payoff a mean of s rounds."""

import math

from ..base import Task
from .learn_price_n import learn_price_n
from .schedule import Constants, whole
from .search import Search, interior
from .zoo import most_calls

_A = math.log(2) / (2 * math.pi)


def opro_n(task: Task, alpha: float) -> Search:
    """Ends with LearnPriceN, where the paper prints LearnPrice: the last answers are noisy too."""
    assumed, d = Constants(task.game), task.game.size
    gamma = assumed.gamma
    epsilon = alpha / (12 * gamma + 3 * d)
    delta, accuracy = 2 * epsilon, 3 * d * epsilon
    spread = task.game.constants.get("lambda_leader", 2.0) * gamma
    body = interior(task, delta)
    failure = assumed.failure / (2 * most_calls(body.size, spread, accuracy))  # β′
    samples = math.ceil(2 * d * math.log(2 / failure) / (_A * epsilon**2))
    return Search(
        body=body,
        accuracy=accuracy,
        spread=spread,
        epsilon=epsilon,
        inducer=learn_price_n(task.game, epsilon, failure),
        samples=samples,
        shown=f"δ = {delta:.3g}, s = {whole(samples)}, ",
    )
