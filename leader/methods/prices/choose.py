"""`auto` for prices and contracts: follow measured gradients while answers are exact, else fit a surface."""

from ..base import Steps, Stop, Task, post
from .exact import follow_gradient
from .inexact import Inexact
from .payoff import make_payoff


def learn_prices(task: Task) -> Steps[Stop]:
    game, declared = task.game, task.settings.answers
    payoff = make_payoff(game)
    knowledge = "the payoff is known" if payoff.known else "the payoff is learned from the reported ones"
    answers, evidence = declared, f"the answers are declared {declared}"
    center = game.start
    if declared in ("auto", "exact"):
        task.strategy, task.answers = "gradient", "exact"
        task.why = f"the answers behave as exact, so one probe gives a gradient; {knowledge}"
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

    from .surface import follow_surface

    task.strategy, task.answers = "surface", answers
    task.why = f"{evidence}, so wide probes feed a regression; {knowledge}"
    return (yield from follow_surface(task, make_payoff(game), center))
