"""The algorithms of Roth, Ullman and Wu, "Watch and Learn", on the paper's schedule or a practical one."""

from collections.abc import Callable
from functools import partial

from watchlearn.errors import InputError

from ..base import Method, Steps, Stop, Task
from .gaps import without_gaps
from .inducing import Practical, Printed, induce_exact, induce_noisy
from .learn_lead import learn_lead
from .learn_opt import learn_opt
from .learn_pe import learn_pe
from .learn_price import learn_price
from .learn_price_n import learn_price_n
from .learn_te import learn_te
from .noise_watch import watched
from .opro import opro
from .opro_n import opro_n
from .practical_descent import practical_descent
from .practical_ellipsoid import practical_ellipsoid
from .practical_queries import ExactQueries, NoisyQueries, Queries
from .practical_search import practical_search
from .refusal import require_within_paper
from .schedule import countable, until_answered
from .search import Search, search


def _method(steps: Callable[[Task], Steps[Stop]], rounds: int, for_noise: bool) -> Method:
    def watched_steps(task: Task) -> Steps[Stop]:
        inducing = task.settings.target is not None
        require_within_paper(task.game, task.settings.method, solving=not inducing)
        if not for_noise:
            other = "learn-price-n" if inducing else "opro-n"
            caution = f"{task.settings.method} needs exact answers and may be far off; use auto or {other}."
        elif inducing and task.settings.schedule == "paper":
            caution = "The paper's schedule plays that price only once; the practical one measures it."
        else:
            caution = None
        return until_answered(without_gaps(watched(steps(task), task, caution), task), task)

    return Method(watched_steps, lambda _: rounds, remembers=False)


def _inducing(printed: Printed, practical: Practical) -> Method:
    return _method(partial(induce_exact, printed, practical), 100_000, for_noise=False)


def _solving(
    printed: Callable[[Task, float], Search], queries: Callable[[Task], Queries], rounds: int
) -> Method:
    def steps(task: Task) -> Steps[Stop]:
        if task.settings.schedule != "paper":
            return practical_search(task, queries(task))
        if task.settings.alpha is None:
            raise InputError("alpha: is missing; the paper's schedule follows from it, so give one")
        with countable(task):
            return search(task, printed(task, task.settings.alpha))

    return _method(steps, rounds, for_noise=queries is NoisyQueries)


_BY_DESCENT = partial(ExactQueries, practical_descent)
_BY_ELLIPSOID = partial(ExactQueries, practical_ellipsoid)

METHODS: dict[str, Method] = {
    "learn-price": _inducing(learn_price, practical_descent),
    "learn-lead": _inducing(learn_lead, practical_descent),
    "learn-price-n": _method(partial(induce_noisy, learn_price_n), 200_000, for_noise=True),
    "learn-pe": _inducing(learn_pe, practical_ellipsoid),
    "learn-te": _inducing(learn_te, practical_ellipsoid),
    "opro": _solving(partial(opro, learn_price), _BY_DESCENT, 200_000),
    "opro-ellipsoid": _solving(partial(opro, learn_pe), _BY_ELLIPSOID, 200_000),
    "learn-opt": _solving(partial(learn_opt, learn_lead), _BY_DESCENT, 200_000),
    "learn-opt-ellipsoid": _solving(partial(learn_opt, learn_te), _BY_ELLIPSOID, 200_000),
    "opro-n": _solving(opro_n, NoisyQueries, 1_000_000),
}
