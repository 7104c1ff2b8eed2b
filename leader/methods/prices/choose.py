"""`auto` for prices and contracts: follow measured gradients while answers are exact, else fit a surface."""

from ...models.cost import make_payoff
from ..base import Steps, Stop, Task
from .exact import Inexact, follow_gradient, signs_of_a_shop


def learn_prices(task: Task) -> Steps[Stop]:
    game = task.game
    found: Stop | Inexact | None = _known_inexact(task)
    if found is None:
        task.strategy, task.answers = "gradient", "exact"
        found = yield from follow_gradient(task)
    if isinstance(found, Stop):
        return found
    center = task.recommendation.price if task.recommendation else game.start
    task.recommendation, task.local = None, False

    from .surface import explain, follow_surface

    task.strategy, task.answers = "surface", found.answers
    task.why = explain(make_payoff(game), found.evidence)
    return (yield from follow_surface(task, make_payoff(game), center))


def _known_inexact(task: Task) -> Inexact | None:
    """What rules out the exact method before the first round."""
    declared = task.settings.answers
    if declared in ("noisy", "biased"):
        return Inexact(declared, f"the answers are declared {declared}")
    if task.game.shop.context:
        return Inexact("noisy", "the game declares context")
    return signs_of_a_shop(task, task.history)
