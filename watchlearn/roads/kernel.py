"""The compiled loops of path-based gradient projection. Importing this module loads numba.

They pass tuples of arrays around:

- `graph`: tail, head, the links grouped by tail, and where each node's group begins.
- `trips`: by row, the origin, the destination, the class and the volume.
- `worth`: by row, what the first trip is worth and by how much that falls with each one; 0 for fixed demand.
- `fixed`: by class and link, the cost of the empty link with its toll.
- `curves`: coefficient, power and scale, as in `Latency`.
- `state`: flow, delay and slope by link, always in step with each other.
- `routes`: where each trip's routes begin, where each route's links begin, those links, and route flows.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from watchlearn.arrays import Indices, Matrix, Vector

Links: TypeAlias = NDArray[np.int32]
GraphArrays: TypeAlias = tuple[Indices, Indices, Indices, Indices]
TripArrays: TypeAlias = tuple[Indices, Indices, Indices, Vector]
Worth: TypeAlias = tuple[Vector, Vector]
Curves: TypeAlias = tuple[Matrix, Matrix, Vector]
State: TypeAlias = tuple[Vector, Vector, Vector]
RouteArrays: TypeAlias = tuple[Indices, Indices, Links, Vector]

F = TypeVar("F", bound=Callable[..., Any])


def _compiled(function: F) -> F:
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder for the cache can be written
        return cast(F, numba.njit(**options)(function))


def _inlined(function: F) -> F:
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))


@_compiled
def _add_flow(
    links: Links, begin: int | np.int64, end: int | np.int64, amount: float, curves: Curves, state: State
) -> float:
    """Add `amount` to links[begin:end], and return the sum of their new delays.

    Pass a `begin` of 0 as `np.int64`: numba would compile this again for the literal.
    """
    coefficient, power, scale = curves
    flow, cost, slope = state
    total = 0.0
    for i in range(begin, end):
        link = links[i]
        flow[link] = max(flow[link] + amount, 0.0)
        load = flow[link] / scale[link]
        time = rise = 0.0
        for k in range(power.shape[1]):
            factor, p = coefficient[link, k], power[link, k]
            if factor == 0:
                continue
            if p == 4:
                factor *= load * load * load
            elif p != 1:
                factor *= max(load, 1e-30) ** (p - 1)
            time += factor * load
            rise += factor * p
        cost[link], slope[link] = time, rise / scale[link]
        total += time
    return total


@_compiled
def load(routes: RouteArrays, curves: Curves, state: State) -> None:
    """Work the links' state out afresh from the route flows."""
    _, first_link, links, volume = routes
    flow = state[0]
    every = np.empty(len(flow), np.int32)
    for link in range(len(flow)):
        flow[link], every[link] = 0.0, link
    for route in range(len(volume)):
        for i in range(first_link[route], first_link[route + 1]):
            flow[links[i]] += volume[route]
    _add_flow(every, np.int64(0), len(flow), 0.0, curves, state)


@_compiled
def _dijkstra(
    origin: int, graph: GraphArrays, cost: Vector, distance: Vector, last: Indices, heap: Indices, key: Vector
) -> None:
    """Fill in each node's distance and last link. Only a strict gain counts, so free cycles do no harm."""
    _, head, leaving, first_leaving = graph
    for node in range(len(distance)):
        distance[node], last[node] = np.inf, -1
    distance[origin], heap[0], key[0], size = 0.0, origin, 0.0, 1
    while size:
        node, reached = heap[0], key[0]
        size -= 1
        hole, child = 0, 1
        while child < size:
            if child + 1 < size and key[child + 1] < key[child]:
                child += 1
            if key[child] >= key[size]:
                break
            heap[hole], key[hole] = heap[child], key[child]
            hole, child = child, 2 * child + 1
        heap[hole], key[hole] = heap[size], key[size]
        if reached > distance[node]:
            continue
        for i in range(first_leaving[node], first_leaving[node + 1]):
            link = leaving[i]
            further = reached + cost[link]
            if further < distance[head[link]]:
                distance[head[link]], last[head[link]] = further, link
                hole = size
                size += 1
                while hole and key[(hole - 1) // 2] > further:
                    heap[hole], key[hole] = heap[(hole - 1) // 2], key[(hole - 1) // 2]
                    hole = (hole - 1) // 2
                heap[hole], key[hole] = head[link], further


@_compiled
def renew(
    graph: GraphArrays,
    trips: TripArrays,
    worth: Worth,
    fixed: Matrix,
    routes: RouteArrays,
    curves: Curves,
    state: State,
) -> tuple[RouteArrays, Vector, float, float]:
    """Drop empty routes and add each trip's shortest. A trip that had no route is loaded on it.

    Returns the new routes, their fixed costs, what all drivers could save, and what they spend.
    """
    tail, nodes, delay = graph[0], len(graph[3]) - 1, state[1]
    origin, destination, group, demand = trips
    first_worth, steepness = worth
    old_route, old_link, old_links, old_volume = routes
    first_route = np.empty(len(demand) + 1, np.int64)
    first_link = np.empty(len(old_volume) + len(demand) + 1, np.int64)
    volume = np.empty(len(old_volume) + len(demand), np.float64)
    base, cost = np.empty(len(volume), np.float64), np.empty(len(tail), np.float64)
    links = np.empty(len(old_links) + 4 * nodes, np.int32)
    distance, last = np.empty(nodes, np.float64), np.empty(nodes, np.int64)
    heap, key = np.empty(len(tail) + 1, np.int64), np.empty(len(tail) + 1, np.float64)
    count = used = first_route[0] = first_link[0] = 0
    excess = spent = 0.0
    for trip in range(len(demand)):
        own = fixed[group[trip]]
        if trip == 0 or origin[trip] != origin[trip - 1] or group[trip] != group[trip - 1]:
            for link in range(len(cost)):
                cost[link] = own[link] + delay[link]
            _dijkstra(origin[trip], graph, cost, distance, last, heap, key)
        needed = used + nodes + old_link[old_route[trip + 1]] - old_link[old_route[trip]]
        if needed > len(links):
            longer = np.empty(2 * needed, np.int32)
            for i in range(used):
                longer[i] = links[i]
            links = longer
        least, best, made = distance[destination[trip]], np.inf, 0.0
        for route in range(old_route[trip], old_route[trip + 1]):
            if old_volume[route] > 0:
                total = part = 0.0
                for i in range(old_link[route], old_link[route + 1]):
                    links[used] = old_links[i]
                    part += own[old_links[i]]
                    total += cost[old_links[i]]
                    used += 1
                best = min(best, total)
                excess += old_volume[route] * (total - least)
                spent += old_volume[route] * total
                made += old_volume[route]
                volume[count], base[count], first_link[count + 1] = old_volume[route], part, used
                count += 1
        if steepness[trip] > 0:
            surplus = first_worth[trip] - steepness[trip] * made - least
            excess += surplus * (demand[trip] if surplus > 0 else -made)
        if least < best * (1 - 1e-14):
            link, base[count] = last[destination[trip]], 0.0
            while link >= 0:
                base[count] += own[link]
                links[used] = link
                used += 1
                link = last[tail[link]]
            volume[count], first_link[count + 1] = 0.0, used
            if not len(old_volume):
                volume[count], excess = demand[trip], np.inf
                _add_flow(links, first_link[count], used, demand[trip], curves, state)
            count += 1
        first_route[trip + 1] = count
    return (first_route, first_link[: count + 1], links[:used], volume[:count]), base, excess, spent


@_inlined
def _apart(route: int, other: int, routes: RouteArrays, marked: Links, out: Links) -> int:
    """Write the links of `route` that `other` lacks to `out`, and return their number."""
    _, first_link, links, _ = routes
    for i in range(first_link[other], first_link[other + 1]):
        marked[links[i]] = other
    count = 0
    for i in range(first_link[route], first_link[route + 1]):
        if marked[links[i]] != other:
            out[count] = links[i]
            count += 1
    return count


@_compiled
def _shift(
    dear: Links,
    dears: int | np.int64,
    cheap: Links,
    cheaps: int | np.int64,
    most: float,
    offset: float,
    stiffness: float,
    curves: Curves,
    state: State,
) -> float:
    """Move up to `most` from the dear links to the cheap ones, by a Newton step that bisection guards.

    Beside their delays the two differ by `offset`, which falls by `stiffness` for each unit moved.
    """
    _, cost, slope = state
    difference, curvature = offset, stiffness
    for i in range(dears):
        difference += cost[dear[i]]
        curvature += slope[dear[i]]
    size = abs(offset) + abs(difference)
    for i in range(cheaps):
        difference -= cost[cheap[i]]
        curvature += slope[cheap[i]]
    if difference <= 0:
        return 0.0
    amount = most if curvature * most <= difference else difference / curvature
    low, high, moved, begin = 0.0, most, 0.0, np.int64(0)
    for _ in range(60):
        left = _add_flow(dear, begin, dears, moved - amount, curves, state)
        left -= _add_flow(cheap, begin, cheaps, amount - moved, curves, state)
        moved = amount
        left += offset - stiffness * moved
        if abs(left) <= 0.6 * difference + 1e-14 * size or (left > 0 and moved == most):
            break
        if left > 0:
            low = moved
        else:
            high = moved
        amount = (low + high) / 2
    return moved


@_compiled
def balance(
    routes: RouteArrays, base: Vector, worth: Worth, curves: Curves, state: State, enough: float, passes: int
) -> None:
    """Shift flow to each trip's cheapest known route, until drivers could save no more than `enough`."""
    first_route, first_link, links, volume = routes
    cost, (first_worth, steepness), none = state[1], worth, np.int64(0)
    dear, cheap = np.empty(len(cost), np.int32), np.empty(len(cost), np.int32)
    marked = np.empty(len(cost), np.int32)
    for link in range(len(cost)):
        marked[link] = -1
    totals = np.empty(len(volume), np.float64)
    choosing, choosers = np.empty(len(first_route), np.int64), 0
    for trip in range(len(first_route) - 1):
        if first_route[trip + 1] - first_route[trip] > 1 or steepness[trip] > 0:
            choosing[choosers] = trip
            choosers += 1
    for _ in range(passes):
        excess = 0.0
        for k in range(choosers):
            trip = choosing[k]
            begin, end = first_route[trip], first_route[trip + 1]
            best, made = begin, 0.0
            for route in range(begin, end):
                made += volume[route]
                total = base[route]
                for i in range(first_link[route], first_link[route + 1]):
                    total += cost[links[i]]
                totals[route] = total
                if total < totals[best]:
                    best = route
            for route in range(begin, end):
                saving = totals[route] - totals[best]
                excess += volume[route] * saving
                if volume[route] > 0 and saving > 1e-14 * totals[route]:
                    dears = _apart(route, best, routes, marked, dear)
                    cheaps = _apart(best, route, routes, marked, cheap)
                    offset = base[route] - base[best]
                    moved = _shift(dear, dears, cheap, cheaps, volume[route], offset, 0.0, curves, state)
                    volume[route] -= moved
                    volume[best] += moved
            if steepness[trip] > 0:
                own, steep = links[first_link[best] : first_link[best + 1]], steepness[trip]
                spare = first_worth[trip] - steep * made - base[best]
                surplus = spare + base[best] - totals[best]
                excess += abs(surplus) * made
                if surplus > 0:
                    moved = _shift(own, none, own, len(own), spare / steep, spare, steep, curves, state)
                else:
                    moved = -_shift(own, len(own), own, none, volume[best], -spare, steep, curves, state)
                volume[best] += moved
        if excess <= enough:
            break
