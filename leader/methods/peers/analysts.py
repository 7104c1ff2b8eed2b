"""What an analyst would do: refit a log-log regression each round, and price by the markup rule.

Prices are in logs, so 0.1 is about 10%. `explore` is the size of a trial or, for Thompson's draws, a number
of posterior standard deviations. `move` is the most that the standing price moves in a round, and `reach` the
furthest that it goes from the start. `trust` is the part of the markup rule's change that is made. `ridge` is
the prior standard deviation of a good's elasticity about its category's, and `spread` that of the category's
about a textbook's. The defaults were tuned on replays of real shops.
"""

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..plug_in import Run
from .blackbox import Rounds
from .loglog import LogLog


def regression(
    run: Run,
    explore: float = 0.01,
    move: float = 0.16,
    reach: float = 0.3,
    trust: float = 0.5,
    ridge: float = 0.5,
    spread: float = 0.5,
) -> Rounds:
    """Move towards the fit's best prices, and try each price a little above or below at random."""
    return _price_by(LogLog(run, trust, ridge, spread), run, explore, move, reach, sampling=False)


def thompson(
    run: Run,
    explore: float = 0.25,
    move: float = 0.08,
    reach: float = 0.3,
    trust: float = 0.5,
    ridge: float = 0.25,
    spread: float = 0.25,
) -> Rounds:
    """Thompson sampling: the trials are the best prices under slopes drawn from the fit's posterior."""
    return _price_by(LogLog(run, trust, ridge, spread), run, explore, move, reach, sampling=True)


def _price_by(model: LogLog, run: Run, explore: float, move: float, reach: float, sampling: bool) -> Rounds:
    start = model.start
    low = np.log(np.maximum(run.lower.reshape(start.shape) / start, np.exp(-reach)))
    high = np.minimum(np.log(run.upper.reshape(start.shape) / start), reach)

    def allowed(at: Matrix) -> Vector:
        return run.nearest((start * np.exp(at)).ravel())

    standing = np.zeros(start.shape)
    while True:
        best = model.best(model.slopes, standing, low, high)
        if sampling:
            trial = model.best(model.draw(run.rng, explore), standing, low, high) - best
        else:
            trial = explore * run.rng.choice([-1, 1], start.shape)
        standing = standing + np.clip(best - standing, -move, move)
        run.recommend(allowed(standing))
        price = allowed(standing + trial)
        model.add(price, (yield price))
        model.fit()
