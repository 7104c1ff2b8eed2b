"""`auto` for prices and contracts: follow measured gradients while answers are exact, else fit demand."""

from ...game.parts import separates
from ..base import Inexact, Policy, Steps, Stop, Task
from .exact import follow_gradient, signs_of_a_shop, without_new_goods


def learn_prices(task: Task) -> Steps[Stop | Policy]:
    found: Stop | Inexact | None = task.inexact or _known_inexact(task)
    if found is None:
        task.strategy, task.answers = "gradient", "exact"
        found = yield from follow_gradient(task)
    if isinstance(found, Stop):
        return found
    from .noisy.learn import learn_from_noisy_answers  # only here: SciPy is slow to load

    task.inexact, task.answers, task.recommendation = found, found.answers, None
    if separates(task.game) and task.game.knows_payoff:
        from .chain.learn import learn_in_parts

        return learn_in_parts
    return learn_from_noisy_answers


def _known_inexact(task: Task) -> Inexact | None:
    """What rules out the exact method before the first round."""
    declared = task.settings.answers
    if declared in ("noisy", "biased"):
        return Inexact(declared, f"the answers are declared {declared}")
    if task.game.shop.context:
        return Inexact("noisy", "the game declares context")
    if task.game.is_large and task.settings.trials == "real" and declared == "auto":
        return Inexact("noisy", "a chain of this size has noisy sales")
    return signs_of_a_shop(task, without_new_goods(task))
