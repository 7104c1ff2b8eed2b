"""`auto`: choose a method from the game and from what the answers turn out to be."""

from ..game import Game
from .base import Method, Policy, Steps, Stop, Task, at_once

_ROUNDS_BY_PERIOD = 60  # with exact answers, a run stops by itself far sooner


def _steps(task: Task) -> Steps[Stop | Policy]:
    if task.game.layers:
        from .periods import learn_by_period

        return at_once(learn_by_period)
    if task.game.kind == "tolling":
        from .tolls import learn_tolls

        return learn_tolls(task)
    from .prices.choose import learn_prices

    return learn_prices(task)


def _default_rounds(game: Game) -> int:
    if game.layers:
        return _ROUNDS_BY_PERIOD
    if game.kind == "tolling":
        from .tolls import default_rounds

        return default_rounds(game)
    return 500 + (5 if game.knows_payoff else 10) * min(game.size, 1000)


AUTO = Method(_steps, _default_rounds)
