"""The gradient estimate: one probe along the margin, and one along each rule on sales that binds.

The gradient is ∂U/∂p + Jᵀw, with w = ∂U/∂x. A follower who maximises a utility has a symmetric J, and a probe
along w measures Jw.
"""

from dataclasses import replace

import numpy as np

from watchlearn.arrays import Mask, Vector

from ....data.agreement import GROSS, agree
from ....data.observation import Observation
from ...base import Steps
from .caps import SAME
from .probes import along, probe, scattered
from .state import Point, Search

_MOST_RULES = 4  # that get a probe of their own; the model of J serves for more, such as a stock of each good
_FIRST_RETREAT, _LONGEST_RETREAT = 0.15, 0.7  # in levels, from a cap whose distance is unknown
_NEAR_RETREAT = 10  # probe widths, from a cap that a step has just run into
_RETREATS = 16  # doublings, which lead from the narrowest probe to far beyond any usual price
_SHIFT = 1e-6  # relative: a good that is flat at two actions this far apart is at no cap
_BACKWARDS = (
    "The follower moves the wrong way: a buyer takes more at higher prices, or an agent gives less for more "
    "pay. Check the game's kind, and the follower."
)


def estimate_gradient(search: Search) -> Steps[None]:
    """Add a point at the base. The base changes first if it proves an outlier, or lies at a cap."""
    while not search.points or search.point.seen is not search.base:
        base, first = search.base, not search.points
        search.payoff.learn([base])
        prices = search.ahead.pop(base.price.tobytes(), None) or _aimed_probes(search)
        aimed = len(prices)
        if first or not prices:
            prices.append(search.task.game.limits.trial(base.price, scattered(search, search.width)))
        probes = yield from probe(search, prices)
        if search.base is not base:
            continue
        if 0 < aimed < len(probes) and all(_backwards(search, seen) for seen in probes):
            search.task.note("wrong-way", _BACKWARDS)
        search.keep(base)
        flat = _flat(search, probes)
        if search.caps.find(base, probes, flat) or search.caps.reached(base).any():
            retreat = _FIRST_RETREAT if first else _NEAR_RETREAT * search.width
            search.base = yield from leave_caps(search, base, retreat)
        else:
            _add_point(search, probes, aimed, ~flat)


def probe_ahead(search: Search, price: Vector) -> Steps[None]:
    """Where rounds run in parallel, post a trial together with the probes that it will need if it is good.

    They are aimed by the predicted answer. Replicas that are still idle teach an unknown cost.
    """
    task, oracle = search.task, search.oracle
    if task.settings.parallel == 1 or not oracle.steady or task.game.limits.limits_moves:
        return
    action = search.response.predict(search.base, price, search.responsive)
    there = replace(search, base=replace(search.base, price=price, action=action))
    aimed = _aimed_probes(there)
    idle = 0 if search.payoff.known else max(task.settings.parallel - 1 - len(aimed), 0)
    spare = [task.game.limits.trial(price, scattered(there, 3 * search.tuning.probe)) for _ in range(idle)]
    seen, *probes = yield from oracle.ask([price, *spare, *aimed])
    search.ahead = {price.tobytes(): aimed}
    search.payoff.learn([other for other in probes[:idle] if agree(seen, other, GROSS)])


def leave_caps(search: Search, seen: Observation, levels: float) -> Steps[Observation]:
    """Move prices against the follower, twice as far each time, until she is at no known cap."""
    game, caps = search.task.game, search.caps
    retreat = np.full(game.size, levels)
    for _ in range(_RETREATS):
        if not (reached := caps.reached(seen)).any():
            return seen
        search.keep(seen)
        way = game.sign * caps.way_off(reached, search.axis.scale(seen.price))
        move = search.axis.shifted(seen.price, retreat * way) - seen.price
        goal = seen.price + np.sign(move) * np.maximum(np.abs(move), game.limits.step)
        last, seen = seen, (yield from search.oracle.post(game.final_limits.nearest(goal)))
        moved = seen.price != last.price
        # Where a rule makes other prices give way, staying at the cap may be best.
        if seen.payoff <= last.payoff and (not moved.any() or moved[way == 0].any()):
            seen = last
            break
        retreat = np.where(way != 0, np.minimum(2 * retreat, _LONGEST_RETREAT), retreat)
    caps.abandon(caps.reached(seen))
    return seen


def _aimed_probes(search: Search) -> list[Vector]:
    game, base = search.task.game, search.base
    directions = [search.margin]
    if (rules := game.sales_rules) is not None:
        binding = search.step.binding if search.step else rules.excess(base.price, base.action) > 0
        if binding.sum() <= _MOST_RULES:
            directions += list(rules.directions(base.price)[binding])
    return [price for way in directions for price in along(search, game.sign * way * (base.action != 0))]


def _add_point(search: Search, probes: list[Observation], aimed: int, responsive: Mask) -> None:
    base, response = search.base, search.response
    for seen in probes:
        response.add(base, seen, responsive)
    if search.points:
        response.add(search.point.seen, base, responsive & search.point.responsive)
    response.refit(base, responsive)
    search.payoff.learn(probes)
    slopes = search.payoff.slopes(base.price, base.action)
    search.points.append(Point(base, responsive, response.probed(base, responsive, probes[:aimed]), slopes))
    if len(search.points) > 1:
        search.unexplained += _unexplained(search.points[-2], search.point)
        search.keep(base)


def _unexplained(before: Point, after: Point) -> float:
    """How far a step's response lies outside what the slopes at its two ends allow, as after a shift."""
    margin, move = (before.slopes.margin + after.slopes.margin) / 2, after.seen.price - before.seen.price
    low, high = sorted(float(point.jacobian.transposed_times(margin) @ move) for point in (before, after))
    response = float(margin @ (after.seen.action - before.seen.action))
    return max(response - high - (high - low), low - (high - low) - response, 0.0)


def _flat(search: Search, probes: list[Observation]) -> Mask:
    """The goods that don't sell, or that ignored the probes."""
    base = search.base
    still = np.all(
        [np.abs(seen.action - base.action) <= SAME * np.abs(base.action) for seen in probes], axis=0
    )
    moved = np.any([seen.price != base.price for seen in probes], axis=0)
    held = still & moved & (base.action != 0)
    # A good has one cap and one floor. Flat at ever new actions, it is rounded or the follower is sticky.
    shifted = held & (np.abs(base.action - search.flat_at) > _SHIFT * np.abs(base.action))
    if 2 * shifted.sum() > (base.action != 0).sum():
        search.oracle.doubt("biased", "the answers move in jumps and ignore small price changes")
    search.flat_at = np.where(held, base.action, search.flat_at)
    return np.asarray(held | (base.action == 0))


def _backwards(search: Search, seen: Observation) -> bool:
    base = search.base
    return bool(search.task.game.sign * (seen.price - base.price) @ (seen.action - base.action) > 0)
