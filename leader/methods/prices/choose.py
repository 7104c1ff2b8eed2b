"""`auto` for prices and contracts: follow measured gradients while answers are exact, else fit demand."""

from ..base import Steps, Stop, Task
from .exact import Inexact, follow_gradient, signs_of_a_shop


def learn_prices(task: Task) -> Steps[Stop]:
    found: Stop | Inexact | None = _known_inexact(task)
    if found is None:
        task.strategy, task.answers = "gradient", "exact"
        found = yield from follow_gradient(task)
    if isinstance(found, Stop):
        return found
    from .noisy.learn import learn_from_noisy_answers  # only here, since SciPy is slow to load

    task.answers, task.recommendation, task.local = found.answers, None, False
    return (yield from learn_from_noisy_answers(task, found.evidence))


def _known_inexact(task: Task) -> Inexact | None:
    """What rules out the exact method before the first round."""
    declared = task.settings.answers
    if declared in ("noisy", "biased"):
        return Inexact(declared, f"the answers are declared {declared}")
    if task.game.shop.context:
        return Inexact("noisy", "the game declares context")
    return signs_of_a_shop(task, task.history)
