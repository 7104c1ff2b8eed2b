"""The method for exact answers, phase by phase: open, ascend, remove each doubt about the top, and close."""

from ....data.noise import measure_noise
from ....models.axis import RUNAWAY, Axis, runs_away
from ....models.cost import Payoff, make_payoff
from ....models.response import ResponseModel
from ...base import Inexact, Steps, Stop, Task
from .ascent import ascend
from .caps import Caps
from .checks import check_smooth, check_start, gradient_errs
from .neighbours import search_neighbours
from .oracle import INCOMPLETE, NOISE, Oracle
from .restarts import restore_sales, retry_unsold, try_other_peak, warm_start
from .state import NARROWEST_PROBE, Search
from .sweeps import Sweeps

_WIDE_PROBE = 0.05  # in levels: enough to span the jumps of whole numbers, for a good that sells ten or more
_BLIND_PATIENCE, _PATIENCE = 0.3, 1e-2  # of an ascent's gain: a step that predicts less waits for a sweep
_REPEATS = 5  # two kinds of buyer give this many equal answers once in 16 times
_ONE_PROBE, _SWEEPS = "one probe gives a gradient", "small moves of single prices give a gradient"


def follow_gradient(task: Task) -> Steps[Stop | Inexact]:
    """Ends early, with the evidence, once the answers prove not to be exact. If declared so, they stay so."""
    axis = Axis.of(task.game)
    oracle = Oracle(task, axis)
    outcome = yield from oracle.supervise(_phases(task, oracle, axis, NARROWEST_PROBE))
    if oracle.declared and isinstance(outcome, Inexact) and outcome.evidence != INCOMPLETE:
        task.caution(
            "not-exact",
            f"The answers were declared exact, but {outcome.evidence}. If one price can bring different "
            "answers, this result may be luck: run again without declaring them.",
        )
        oracle.heeds_doubts = False
        outcome = yield from oracle.supervise(_phases(task, oracle, axis, _WIDE_PROBE))
    elif isinstance(outcome, Inexact) and outcome.answers == "biased":
        outcome = yield from _rule_out_noise(task, outcome)
    if isinstance(outcome, Stop) and oracle.outliers:
        task.note("outliers", f"Wild answers found by asking again, and ignored: {oracle.outliers}.")
    return outcome


def _rule_out_noise(task: Task, found: Inexact) -> Steps[Inexact]:
    """A few kinds of buyer, drawn at random, can repeat an answer by chance and so pass for a bias."""
    assert task.recommendation is not None
    yield [task.recommendation.price] * _REPEATS
    return Inexact("noisy", NOISE) if measure_noise(task.seen).answers == "noisy" else found


def _phases(task: Task, oracle: Oracle, axis: Axis, least_width: float) -> Steps[Stop]:
    game, payoff = task.game, make_payoff(task.game)
    task.why = _why(payoff, f"so {_ONE_PROBE if payoff.known else _SWEEPS}")
    first = yield from oracle.post(game.start)
    response = ResponseModel(game.sign, axis)
    search = Search(task, oracle, axis, payoff, response, Caps(game), first, first, first, least_width)
    search.keep(first)
    yield from check_start(search)
    if (game.limits.lower < game.limits.upper).any():
        yield from _open(search)
        yield from _find_top(search)
        yield from _close(search)
    return _verdict(search)


def _open(search: Search) -> Steps[None]:
    """Find a first base that may be recommended, that the history favours, and at which all goods sell."""
    search.base = yield from search.oracle.post(
        search.task.game.final_limits.nearest(search.base.price, search.scale)
    )
    yield from warm_start(search)
    search.payoff.learn([search.base])
    yield from restore_sales(search)


def _find_top(search: Search) -> Steps[None]:
    """Ascend, and again whenever a remedy has changed what is known."""
    sweeps = Sweeps.none(search)
    if search.task.game.kind != "general":  # of whose payoff nothing is known before a sweep
        yield from ascend(search, 0.0 if search.payoff.known else _BLIND_PATIENCE)
    while not runs_away(search.task.game, search.base.price) and (yield from _remedy(search, sweeps)):
        yield from ascend(search, _PATIENCE if sweeps.needed(search) else 0.0)


def _remedy(search: Search, sweeps: Sweeps) -> Steps[bool]:
    """Go through the reasons why an ascent can end below the top. True at the first that applies."""
    if search.stalled:
        yield from check_smooth(search)
    if (yield from sweeps.refresh(search)):
        return True
    if not (sweeps.whole or search.stalled) and (yield from gradient_errs(search)):
        sweeps.require_whole()
        search.task.why = _why(search.payoff, f"but one probe missed part of the gradient, so {_SWEEPS}")
        return True
    if (yield from retry_unsold(search)):
        return True
    yield from check_smooth(search)
    return (yield from try_other_peak(search))


def _close(search: Search) -> Steps[None]:
    """Take the last step, which needs no probe after it. On a coarse grid, also try the neighbours."""
    assert search.step is not None
    yield from search.keep_unprobed((yield from search.oracle.post(search.step.price)))
    yield from search_neighbours(search)


def _verdict(search: Search) -> Stop:
    game, best = search.task.game, search.best
    if game.sales_rules and (unmet := game.sales_rules.unmet(best.price, best.action)):
        return Stop("unreachable", unmet)
    if search.step is None:
        return Stop("converged", "every price is fixed")
    if runs_away(game, search.base.price):
        return Stop("stalled", RUNAWAY)
    if not best.action.any():
        return Stop("stalled", "nothing sold at any price tried; check the price limits and the cost")
    if search.stalled:
        return Stop(
            "stalled", "no nearby price is better, but the payoff has a kink here, so a better one may exist"
        )
    return Stop("converged", f"the last step predicted a gain of only {search.step.predicted_gain:.2g}")


def _why(payoff: Payoff, consequence: str) -> str:
    return f"the answers behave as exact, {consequence}; {payoff.source}"
