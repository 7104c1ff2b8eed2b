"""Shortest paths, and each trip's set of routes."""

import numpy as np

from watchlearn.arrays import Indices, Matrix, Vector
from watchlearn.roads.kernel.compiling import compiled, inner
from watchlearn.roads.kernel.layout import GraphArrays, Links, Renewed, RouteArrays, TripArrays, Worth

_UNSEEN, _IDLE, _LAST = -3, -2, -1  # in place of a queued node's successor


@inner
def _grow_tree(
    origin: int,
    graph: GraphArrays,
    cost: Vector,
    last: Links,
    distance: Vector,
    after: Indices,
    climbed: Indices,
) -> None:
    """Find each node's distance and last link, starting from the tree that `last` holds, if any.

    This is Pallottino's method: a node whose distance falls after its turn goes before those that still wait
    for their first. From a tree that is nearly right, it looks at each link little more than once. Only a
    strict gain counts, so free cycles do no harm.
    """
    tail, head, leaving, first_leaving = graph
    for node in range(len(distance)):
        distance[node], after[node] = np.inf, _UNSEEN
    distance[origin], after[origin], end = 0.0, _LAST, origin
    for leaf in range(len(distance)):
        node, depth = leaf, 0
        while after[node] == _UNSEEN and last[node] >= 0:
            climbed[depth], node, depth = node, tail[last[node]], depth + 1
        for i in range(depth - 1, -1, -1):
            child = climbed[i]
            distance[child] = distance[node] + cost[last[child]]
            after[end], after[child] = child, _LAST
            node = end = child
    node = urgent = origin  # one list holds both queues, and the first ends at `urgent`
    while node != _LAST:
        here = distance[node]
        for i in range(first_leaving[node], first_leaving[node + 1]):
            link = leaving[np.uint32(i)]
            reached, further = head[link], here + cost[link]
            if further < distance[reached]:
                distance[reached], last[reached] = further, link
                if after[reached] == _UNSEEN:
                    after[end], after[reached], end = reached, _LAST, reached
                elif after[reached] == _IDLE:
                    after[reached], after[urgent] = after[urgent], reached
                    end, urgent = reached if end == urgent else end, reached
        following, after[node] = after[node], _IDLE
        node, urgent = following, following if urgent == node else urgent


@compiled
def renew(
    first: int,
    stop: int,
    trees: Links,
    graph: GraphArrays,
    trips: TripArrays,
    worth: Worth,
    fixed: Matrix,
    delay: Vector,
    routes: RouteArrays,
) -> Renewed:
    """For the rows first:stop, drop empty routes and add the shortest; with no routes at all, load that.

    `fixed` is each class's cost of each empty link, with its toll. `trees` keeps the last link to each node
    from one call to the next, with a row for each origin and class.
    """
    tail, nodes = graph[0], len(graph[3]) - 1
    origin, destination, group, demand = trips
    first_worth, steepness = worth
    old_route, old_link, old_links, old_volume = routes
    most = old_route[stop] - old_route[first] + stop - first
    first_route, first_link = np.empty(stop - first + 1, np.int64), np.empty(most + 1, np.int64)
    volume, base = np.empty(most, np.float64), np.empty(most, np.float64)
    kept = old_link[old_route[stop]] - old_link[old_route[first]]
    links = np.empty(kept + kept // 4 + 4 * nodes, np.int32)
    distance, climbed, after = (
        np.empty(nodes, np.float64),
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int64),
    )
    cost, flow = np.empty(len(tail), np.float64), np.empty(len(tail), np.float64)
    for link in range(len(tail)):
        flow[link] = 0.0
    count = used = first_route[0] = first_link[0] = 0
    excess, spent, tree = 0.0, 0.0, -1
    own = fixed[0]
    for trip in range(first, stop):
        kind = group[trip]
        regrouped = trip == first or kind != group[trip - 1]
        if regrouped:
            own = fixed[kind]
            for link in range(len(cost)):
                cost[link] = own[link] + delay[link]
        if regrouped or origin[trip] != origin[trip - 1]:
            tree += 1
            _grow_tree(origin[trip], graph, cost, trees[tree], distance, after, climbed)
        needed = used + nodes + old_link[old_route[trip + 1]] - old_link[old_route[trip]]
        if needed > len(links):
            longer = np.empty(2 * needed, np.int32)
            for i in range(used):
                longer[i] = links[i]
            links = longer
        least, best, made = distance[destination[trip]], np.inf, 0.0
        for route in range(old_route[trip], old_route[trip + 1]):
            amount, part, total = old_volume[route], 0.0, 0.0
            if amount > 0:
                for i in range(old_link[route], old_link[route + 1]):
                    on = links[np.uint64(used)] = np.uint32(old_links[np.uint64(i)])
                    part += own[on]
                    total += delay[on]
                    flow[on] += amount
                    used += 1
                total += part
                best = min(best, total)
                excess += amount * (total - least)
                spent += amount * total
                made += amount
                volume[count], base[count], first_link[count + 1] = amount, part, used
                count += 1
        if steepness[trip] > 0:
            surplus = first_worth[trip] - steepness[trip] * made - least
            excess += surplus * (demand[trip] if surplus > 0 else -made)
        if least < best * (1 - 1e-14):
            amount, part, back = 0.0 if len(old_volume) else demand[trip], 0.0, trees[tree, destination[trip]]
            while back >= 0:
                links[used] = back
                part += own[back]
                flow[back] += amount
                used += 1
                back = trees[tree, tail[back]]
            volume[count], base[count], first_link[count + 1] = amount, part, used
            count += 1
        first_route[trip - first + 1] = count
    renewed = first_route, first_link[: count + 1], links[:used], volume[:count]
    return renewed, base[:count], flow, excess, spent
