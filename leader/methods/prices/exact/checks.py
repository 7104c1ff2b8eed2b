"""Are the answers exact, is the gradient true, and is the response smooth beyond the width of a probe?"""

import numpy as np

from watchlearn.arrays import TINY, Matrix, Vector

from ....data.agreement import agree, whole
from ...base import Steps
from ...holding import NOISE, Doubt
from .oracle import WaryOracle
from .probes import inwards, probe, scattered
from .state import NARROWEST_PROBE, Point, Search

_STEP_BACK = 5  # times the test's width, along the margin, so that the test stays clear of a cap
_SPACING = 0.05  # in levels, between the prices of a scan: ripples this short or up to ten times longer show
_LARGEST_RESPONSE = 0.2  # relative, between those prices: a steeper good gets a shorter spacing
_SCAN = 6  # prices, so that some four in a row avoid a kink or two
_ORDER = 3  # of the differences that a smooth response leaves near zero
_SMOOTH = 0.03  # the most that they are of the first differences
_RIPPLED = 0.1  # goods that stop selling one by one leave about half of this, and ripples twice as much


def check_start(search: Search) -> Steps[None]:
    """Repeat the start where noise is likely, would pass unseen, or would be dear to find later."""
    first, oracle = search.start, search.oracle
    if not isinstance(oracle, WaryOracle):
        return
    if search.task.settings.trials == "real":
        # A real shop gets no third round at the start, so here an outlier counts as noise.
        (again,) = yield from oracle.ask([], again=[first.price])
        if not agree(first, again):
            raise Doubt("noisy", NOISE)
        oracle.repeats = True
    elif search.coarse or (first.action.max() > 1 and whole(first.action)):
        yield from search.confirm_base()


def check_claim(search: Search) -> Steps[None]:
    """Post the start again: a gain over it is real only if its answer has neither shifted nor been swayed.

    Under a move limit the oldest answer within reach stands in, if gradients account for the gain before it.
    """
    oracle, last = search.oracle, search.task.seen[-1].price if search.task.seen else search.best.price
    doubtful = search.unexplained > search.gain / 10
    near = () if doubtful else (last, search.best.price)
    far = any(search.task.game.limits.too_far(price, search.start.price) for price in near)
    earlier = oracle.anchor(*near) if far or not search.start.action.any() else search.start
    if earlier is not None:
        search.correct(earlier, (yield from oracle.recheck(earlier)))
    if not oracle.steady and search.best is not search.start:
        search.correct(search.best, (yield from oracle.recheck(search.best)))
    search.unexplained, oracle.checked = 0.0, True
    search.keep(search.best)


def gradient_errs(search: Search) -> Steps[bool]:
    """Test the gradient along a random direction, which needs no symmetry."""
    game, point = search.task.game, search.point
    base, limits = point.seen, game.final_limits
    move = scattered(search, NARROWEST_PROBE) * point.responsive
    if search.step and search.step.at_cap:
        move += game.sign * search.margin * point.responsive * _STEP_BACK * NARROWEST_PROBE
    ahead, behind = (limits.nearest(base.price + side * move, search.scale) for side in (1, -1))
    # One side will do, unless curvature passes for an error: with price steps, or with very many goods.
    for prices in ([ahead, base.price], [ahead, behind]):
        one, other = yield from probe(search, prices)
        if _predicts(search, point, one.price - other.price, one.action - other.action):
            return False
    yield from search.confirm_base()
    return True


def _predicts(search: Search, point: Point, moved: Vector, response: Vector) -> bool:
    """Whether the gradient's error along this move, were it the same in all, would hide little gain."""
    margin = search.charges.margin(search.slopes(point), point.seen)
    error = float(margin @ response - point.jacobian.transposed_times(margin) @ moved)
    little = max(search.tolerance, search.resolution)
    return bool(error**2 * np.count_nonzero(moved) <= little * abs(float(moved @ response)))


def check_smooth(search: Search) -> Steps[None]:
    """Move the prices along a line. An error that ripples with the price makes every narrow probe lie."""
    if not search.rough or search.oracle.least_width:
        return
    game, base, search.rough = search.task.game, search.base, False
    elasticity = search.response.at(base, search.responsive).own * search.scale / (np.abs(base.action) + TINY)
    levels = min(_SPACING, _LARGEST_RESPONSE / (float(np.median(elasticity)) + TINY)) * search.responsive
    move = inwards(search, _SCAN * game.sign * levels * search.scale)
    move = (game.limits.project(base.price + move, search.scale) - base.price) / _SCAN
    move = np.where(np.abs(move) < game.limits.step, 0.0, game.limits.nearest(base.price + move) - base.price)
    line, roughness = [base], []
    for k in range(1, _SCAN + 1):
        line.append((yield from search.oracle.post(base.price + k * move)))
        if k >= _ORDER:
            roughness.append(
                _roughness(np.array([seen.action for seen in line[k - _ORDER :]]) * search.scale)
            )
        if not np.allclose(line[-1].price, base.price + k * move) or min(roughness, default=1) < _SMOOTH:
            return
    if np.median(roughness) > _RIPPLED and (yield from search.oracle.confirm(line[_ORDER])) is line[_ORDER]:
        search.oracle.doubt("biased", "small price changes bring other responses than larger ones imply")


def _roughness(actions: Matrix) -> float:
    """Of equally spaced answers, on the straighter of the plain and the logarithmic scale."""
    actions = actions[:, (actions > 0).all(axis=0)]
    scales = np.array([actions, np.log(actions) * actions.mean(axis=0)])
    bend = np.abs(np.diff(scales, _ORDER, axis=1)).min(axis=0)
    return float(np.linalg.norm(bend) / (np.linalg.norm(actions[-1] - actions[0]) / _ORDER + TINY))
