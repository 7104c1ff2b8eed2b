"""The method for exact answers, phase by phase: open, ascend, remove each doubt about the top, and close."""

from watchlearn.arrays import Vector

from ....data.observation import Observation
from ....models.axis import RUNAWAY, runs_away
from ....models.cost import make_payoff
from ....models.response import ResponseModel
from ...base import Steps, Stop
from .ascent import ascend
from .caps import Caps
from .checks import check_claim, check_smooth, check_start, gradient_errs
from .neighbours import search_neighbours
from .oracle import Oracle
from .restarts import restore_sales, resume, retry_unsold, try_other_peak, warm_start
from .state import Search
from .sweeps import Sweeps

_BLIND_PATIENCE, _PATIENCE = 0.3, 1e-2  # of an ascent's gain: a step that predicts less waits for a sweep
_ROUGH_ASCENTS = 3  # after a short step failed, ripples are looked for: each sweep would promise a new gain
_ONE_PROBE, _SWEEPS = "one probe gives a gradient", "small moves of single prices give a gradient"


def climb(oracle: Oracle, begin: Vector | None = None) -> Steps[Stop]:
    """From the best of the start, the answers that the oracle knows, and the price to `begin` with."""
    task, game, known = oracle.task, oracle.task.game, list(oracle.answers.values())
    payoff, response = make_payoff(game), ResponseModel(game.sign, oracle.axis)
    task.why = f"the answers behave as exact, so {_ONE_PROBE if payoff.known else _SWEEPS}; {payoff.source}"
    first = yield from _first_round(oracle)
    search = Search(task, oracle, oracle.axis, payoff, response, Caps(game), first, first, first)
    if begin is None or oracle.steady:
        search.keep(first)
    if not known:
        yield from check_start(search)
    if (game.limits.lower < game.limits.upper).any():
        yield from _open(search, known, begin)
        yield from _find_top(search)
        yield from _close(search)
        yield from check_claim(search)
    return _verdict(search)


def _first_round(oracle: Oracle) -> Steps[Observation]:
    """The start, over which the gain is measured. A run that lists a new good doesn't walk back there."""
    task, start = oracle.task, oracle.task.game.start
    far = task.rounds > 0 and not task.seen and task.game.limits.too_far(task.coming.shelf, start)
    if start.tobytes() in oracle.answers:
        return oracle.answers[start.tobytes()]
    return (yield from oracle.post(task.coming.shelf if far else start))


def _open(search: Search, known: list[Observation], begin: Vector | None) -> Steps[None]:
    """Find a first base that may be recommended, that earlier rounds favour, and at which all goods sell."""
    if not (yield from resume(search, known, begin)):
        search.base = yield from search.oracle.post(
            search.task.game.final_limits.nearest(search.base.price, search.scale)
        )
        yield from warm_start(search)
    search.payoff.learn([search.base])
    yield from restore_sales(search)


def _find_top(search: Search) -> Steps[None]:
    """Ascend, and again whenever a remedy has changed what is known."""
    sweeps, rough = Sweeps.none(search), 0
    if search.task.game.kind != "general":  # of whose payoff nothing is known before a sweep
        yield from ascend(search, 0.0 if search.payoff.known else _BLIND_PATIENCE)
    while not runs_away(search.task.game, search.base.price) and (yield from _remedy(search, sweeps)):
        yield from ascend(search, _PATIENCE if sweeps.needed(search) else 0.0)
        if (rough := (rough + 1) * search.rough) == _ROUGH_ASCENTS:
            yield from check_smooth(search)


def _remedy(search: Search, sweeps: Sweeps) -> Steps[bool]:
    """Go through the reasons why an ascent can end below the top. True at the first that applies."""
    if search.stalled:
        yield from check_smooth(search)
    if (yield from sweeps.refresh(search)):
        return True
    if not (sweeps.whole or search.stalled) and (yield from gradient_errs(search)):
        sweeps.require_whole()
        search.task.why = f"{search.task.why}. One probe missed part of the gradient, so {_SWEEPS}"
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
