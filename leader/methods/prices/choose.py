"""`auto` for prices and contracts: follow measured gradients while answers are exact, else fit a surface."""

from ...models.axis import RUNAWAY
from ...models.cost import make_payoff
from ..base import Steps, Stop, Task, post
from .exact import follow_gradient
from .inexact import Inexact, Runaway


def learn_prices(task: Task) -> Steps[Stop]:
    try:
        return (yield from _choose(task))
    except Runaway:
        return Stop("stalled", RUNAWAY)


def _choose(task: Task) -> Steps[Stop]:
    game, declared = task.game, task.settings.answers
    payoff = make_payoff(game)
    answers, evidence = declared, f"the answers are declared {declared}"
    center = game.start
    if declared in ("auto", "exact"):
        task.strategy, task.answers = "gradient", "exact"
        probing = (
            "one probe gives a gradient" if payoff.known else "small moves of single prices give a gradient"
        )
        task.why = f"the answers behave as exact, so {probing}; {payoff.source}"
        first = yield from post(game.start)
        try:
            return (yield from follow_gradient(task, payoff, first))
        except Inexact as found:
            answers, evidence = found.answers, str(found)
            if declared == "exact":
                task.notes.append(f"The answers were declared exact, but {evidence}.")
        if task.recommendation is not None:
            center = task.recommendation.price
        task.recommendation = None

    from .surface import explain, follow_surface

    task.strategy, task.answers = "surface", answers
    task.why = explain(payoff, evidence)
    task.local = False
    return (yield from follow_surface(task, make_payoff(game), center))
