"""The equilibrium on the routes known so far: gradient projection, then a Newton step for all trips at once.

Both work on swaps. A swap moves drivers from their row's main route, its fullest, to one other route or to
staying at home, and so touches only the links in which the two differ. Projection takes one swap at a time,
which is safe but slow where many trips share a congested link. The Newton step lets them trade places.
"""

from typing import TypeAlias

import numpy as np

from watchlearn.arrays import Indices, Matrix, Vector
from watchlearn.roads.kernel.compiling import compiled, inner
from watchlearn.roads.kernel.layout import Curves, Links, RouteArrays, State, Worth

# By swap: its main route; its other, or _HOME; where the links that it leaves and then those that it joins
# begin; those links; what else it adds to a driver's cost; and how fast that grows with the amount moved.
Swaps: TypeAlias = tuple[Indices, Indices, Indices, Links, Vector, Vector]

_HOME = -1
_MOST_STEPS = 8  # after these, new routes are worth more than a finer balance
_MOST_PASSES = 200  # over the swaps, for one Newton step
_FORCING = 0.03  # a Newton step is solved until this share of the possible saving is left
_FULL_PASS = 4  # the passes between two of these skip the swaps that are at rest
_BISECTIONS = 60


@inner
def _update(link: int | np.uint32, amount: float, curves: Curves, state: State) -> float:
    """Add `amount` to the link's flow, and return its new delay."""
    coefficient, power, scale = curves
    flow, delay, slope = state
    flow[link] = max(flow[link] + amount, 0.0)
    unit = 1 / scale[link]
    load, time, rise = flow[link] * unit, 0.0, 0.0
    for k in range(power.shape[1]):
        factor, p = coefficient[link, k], power[link, k]
        if p == 4:
            factor *= load * load * load
        elif p != 1 and factor != 0:
            factor *= max(load, 1e-30) ** (p - 1)
        time += factor * load
        rise += factor * p
    delay[link], slope[link] = time, rise * unit
    return time


@compiled
def refresh(curves: Curves, state: State) -> None:
    """Work delays and slopes out from the flows."""
    for link in range(len(state[0])):
        _update(np.uint32(link), 0.0, curves, state)


@inner
def _apart(route: int, other: int, routes: RouteArrays, marked: Indices, out: Links, used: int) -> int:
    """Write the links of `route` that `other` lacks to out[used:], and return where they end."""
    _, first_link, links, _ = routes
    begin, end = first_link[route], first_link[route + 1]
    other_begin, other_end = first_link[other], first_link[other + 1]
    while begin < end and other_begin < other_end and links[begin] == links[other_begin]:
        begin, other_begin = begin + 1, other_begin + 1
    while begin < end and other_begin < other_end and links[end - 1] == links[other_end - 1]:
        end, other_end = end - 1, other_end - 1
    for i in range(other_begin, other_end):
        marked[np.uint32(links[i])] = other
    for i in range(begin, end):
        out[used] = links[i]
        used += marked[np.uint32(links[i])] != other
    return used


@inner
def _across(swap: int, swaps: Swaps, values: Vector, sign: float) -> float:
    """The sum of `values` on the links that a swap joins, plus `sign` times that on those that it leaves."""
    bounds, apart = swaps[2], swaps[3]
    left = joined = 0.0
    for i in range(bounds[2 * swap], bounds[2 * swap + 1]):
        left += values[np.uint32(apart[np.uint64(i)])]
    for i in range(bounds[2 * swap + 1], bounds[2 * swap + 2]):
        joined += values[np.uint32(apart[np.uint64(i)])]
    return joined + sign * left


@inner
def _spread(swap: int, swaps: Swaps, amount: float, values: Vector, weights: Vector) -> None:
    """Add `amount` times `weights` to `values` on the links that a swap joins, and take it off the others."""
    bounds, apart = swaps[2], swaps[3]
    middle = bounds[2 * swap + 1]
    for i in range(bounds[2 * swap], bounds[2 * swap + 2]):
        link = np.uint32(apart[np.uint64(i)])
        values[link] += (amount if i >= middle else -amount) * weights[link]


@inner
def _find_swaps(
    routes: RouteArrays, base: Vector, worth: Worth, delay: Vector, swaps: Swaps, marked: Indices
) -> tuple[int, float]:
    """Fill in the swaps that might pay. Returns their number, and what drivers could save by them."""
    first_route, first_link, links, volume = routes
    first_worth, steepness = worth
    mains, others, bounds, apart, offset, stiffness = swaps
    bounds[0] = 0
    count, excess = bounds[0], 0.0  # for a literal 0, numba would compile `_across` a second time
    for trip in range(len(steepness)):
        begin, end = first_route[trip], first_route[trip + 1]
        main, made, least = begin, 0.0, 0.0
        for route in range(begin, end):
            made += volume[route]
            main = route if volume[route] > volume[main] else main
        for route in range(begin, end):
            if route != main:
                bounds[2 * count + 1] = _apart(main, route, routes, marked, apart, bounds[2 * count])
                bounds[2 * count + 2] = _apart(route, main, routes, marked, apart, bounds[2 * count + 1])
                mains[count], others[count] = main, route
                offset[count], stiffness[count] = base[route] - base[main], 0.0
                difference = offset[count] + _across(count, swaps, delay, -1.0)
                least = min(least, difference)
                excess += volume[route] * difference
                count += volume[route] > 0 or difference < 0
        excess -= made * least
        if steepness[trip] > 0:
            used = bounds[2 * count]
            for i in range(first_link[main], first_link[main + 1]):
                apart[used], used = links[i], used + 1
            bounds[2 * count + 1] = bounds[2 * count + 2] = used
            mains[count], others[count], stiffness[count] = main, _HOME, steepness[trip]
            offset[count] = first_worth[trip] - steepness[trip] * made - base[main]
            surplus = offset[count] + _across(count, swaps, delay, -1.0)
            excess += abs(surplus) * max(made, surplus / steepness[trip])
            count += 1
    return count, excess


@inner
def _project(swap: int, swaps: Swaps, volume: Vector, curves: Curves, state: State) -> None:
    """Take one swap to about where it stops paying, by a Newton step that bisection guards."""
    mains, others, bounds, apart, offset, stiffness = swaps
    main, other, middle = mains[swap], others[swap], bounds[2 * swap + 1]
    difference = offset[swap] + _across(swap, swaps, state[1], -1.0)
    if difference < 0:
        far = volume[main]
    else:
        far = -offset[swap] / stiffness[swap] if other == _HOME else -volume[other]
    if far == 0 or difference == 0:
        return
    curvature = stiffness[swap] + _across(swap, swaps, state[2], 1.0)
    amount = far if curvature * abs(far) <= abs(difference) else -difference / curvature
    near = moved = 0.0
    for _ in range(_BISECTIONS):
        left = offset[swap] + stiffness[swap] * amount
        size = abs(left)
        for i in range(bounds[2 * swap], bounds[2 * swap + 2]):
            sign = 1.0 if i >= middle else -1.0
            delay = _update(np.uint32(apart[i]), sign * (amount - moved), curves, state)
            left, size = left + sign * delay, size + delay
        moved, short = amount, left * difference > 0
        if abs(left) <= 0.6 * abs(difference) + 1e-14 * size or (short and moved == far):
            break
        near, far = (moved, far) if short else (near, moved)
        amount = (near + far) / 2
    volume[main] -= moved
    offset[swap] += stiffness[swap] * moved
    if other != _HOME:
        volume[other] += moved


@inner
def _newton_step(
    count: int, swaps: Swaps, volume: Vector, state: State, enough: float, by_swap: Matrix, cost: Vector
) -> int:
    """Fill by_swap[0] with the amounts that balance delays linearised as `cost`, and take them off the mains.

    This is coordinate descent with Nesterov's momentum, which restarts whenever it points uphill. Returns the
    number of its passes.
    """
    mains, others, _, _, offset, stiffness = swaps
    moved, speed, curvature, slope = by_swap[0], by_swap[1], by_swap[2], state[2]
    for swap in range(count):
        moved[swap] = speed[swap] = 0.0
        curvature[swap] = stiffness[swap] + _across(swap, swaps, slope, 1.0) + 1e-300
    run = 0
    for turn in range(_MOST_PASSES):
        excess = downhill = 0.0
        for coasting in range(min(run, 1), -1, -1):
            for swap in range(count):
                if speed[swap] == 0 and (coasting or turn % _FULL_PASS):
                    continue
                main, other = mains[swap], others[swap]
                held = np.inf if other == _HOME else volume[other] + moved[swap]
                if coasting:
                    amount = speed[swap] = min(max(run / (run + 3) * speed[swap], -held), volume[main])
                else:
                    difference = (
                        offset[swap] + stiffness[swap] * moved[swap] + _across(swap, swaps, cost, -1.0)
                    )
                    excess += abs(difference) * (volume[main] if difference < 0 or other == _HOME else held)
                    amount = min(max(-difference / curvature[swap], -held), volume[main])
                    speed[swap] = amount + (speed[swap] if run else 0.0)
                    downhill += amount * speed[swap] * curvature[swap]
                if amount != 0:
                    moved[swap] += amount
                    volume[main] -= amount
                    _spread(swap, swaps, amount, cost, slope)
        run = run + 1 if downhill > 0 else 0
        enough = enough if turn else max(enough, _FORCING * excess)
        if turn % _FULL_PASS == 0 and excess <= enough:
            return turn + 1
    return _MOST_PASSES


@inner
def _line_search(
    count: int, swaps: Swaps, volume: Vector, curves: Curves, state: State, moved: Vector, by_link: Matrix
) -> None:
    """Take as much of the Newton step as the true delays bear out."""
    mains, others, _, _, offset, stiffness = swaps
    change, ones = by_link[0], by_link[1]
    for link in range(len(change)):
        change[link], ones[link] = 0.0, 1.0
    fixed = stiff = 0.0
    for swap in range(count):
        fixed += offset[swap] * moved[swap]
        stiff += stiffness[swap] * moved[swap] * moved[swap]
        _spread(swap, swaps, moved[swap], change, ones)
    fall, step = -fixed, 0.0
    for link in range(len(change)):
        fall -= change[link] * state[1][link]
    for _ in range(_BISECTIONS if fall > 0 else 0):
        more = -0.4 * step if step else 1.0
        step += more
        rise = fixed + step * stiff
        for link in range(len(change)):
            if change[link] != 0:
                rise += change[link] * _update(np.uint32(link), more * change[link], curves, state)
        if rise <= fall / 2:
            break
    for swap in range(count):
        volume[mains[swap]] += (1 - step) * moved[swap]
    for swap in range(count):
        volume[mains[swap]] = max(volume[mains[swap]], 0.0)
        if others[swap] != _HOME:
            volume[others[swap]] = max(volume[others[swap]] + step * moved[swap], 0.0)


@compiled
def balance(
    routes: RouteArrays, base: Vector, worth: Worth, curves: Curves, state: State, enough: float
) -> int:
    """Move drivers among their routes, whose fixed costs are `base`, until they could save only `enough`.

    Returns the work that it took, in visits to a swap.
    """
    first_route, first_link, _, volume = routes
    most, size, work = 1, 1, 0
    for trip in range(len(first_route) - 1):
        begin, end = first_route[trip], first_route[trip + 1]
        choices = end - begin - (worth[1][trip] == 0)
        most += choices
        size += choices * (first_link[end] - first_link[begin])
    whole, real = np.empty((2, most), np.int64), np.empty((5, most), np.float64)
    swaps = whole[0], whole[1], np.empty(2 * most, np.int64), np.empty(size, np.int32), real[3], real[4]
    marked, by_link = np.empty(len(state[0]), np.int64), np.empty((2, len(state[0])), np.float64)
    for link in range(len(marked)):
        marked[link] = -1
    for step in range(_MOST_STEPS):
        count, excess = _find_swaps(routes, base, worth, state[1], swaps, marked)
        if step and excess <= enough:
            break
        for swap in range(count):
            _project(swap, swaps, volume, curves, state)
        for link in range(len(marked)):
            by_link[0, link] = state[1][link]
        work += count * _newton_step(count, swaps, volume, state, enough, real, by_link[0])
        _line_search(count, swaps, volume, curves, state, real[0], by_link)
    return work
