"""Fewer tolls: drop those that add nothing, and find the best few links to toll."""

from dataclasses import replace

import numpy as np

from watchlearn.arrays import Indices, Vector

from ...models.traffic.network import TrafficModel, mean_toll_weight
from ..base import Shortlist
from .descent import Plan, descend, effort, merit
from .space import TollSpace

_SIZES = 1, 2, 3, 5, 10, 20
_ATTEMPTS = 2, 20  # to drop some tolls, at one equilibrium each: at the least and at full effort


def least_useful(toll: Vector, flow: Vector, times: Vector, allowance: float) -> tuple[Indices, int]:
    """The tolled links from the least useful up, and how many of them seem to add less than `allowance`.

    A toll moves about the share of a link's flow that it has in its cost, and saves itself on each driver.
    """
    tolled = np.flatnonzero(toll > 0)
    worth = (flow + flow.mean())[tolled] * toll[tolled] ** 2 / (times + toll)[tolled]
    order = np.argsort(worth, kind="stable")
    return tolled[order], int((np.cumsum(worth[order]) <= allowance).sum())


def without_needless(
    model: TrafficModel, space: TollSpace, plan: Plan, flow: Vector, allowance: float
) -> Plan:
    """Without the tolls that add less than their part of `allowance`. Blocks of them are tried in turn."""
    if space.scheme or space.limits.rules:
        return plan
    weight, spare = mean_toll_weight(model.trips), plan.toll * (space.limits.lower <= 0)
    order, count = least_useful(weight * spare, flow, model.latency.time(flow), 10 * allowance)
    for _ in range(int(np.interp(effort(model), (0, 1), _ATTEMPTS))):
        if not (count := min(count, len(order))):
            break
        toll = plan.toll.copy()
        toll[order[:count]] = 0.0
        cost = merit(model, space, toll)
        if cost <= plan.cost + allowance * count / len(toll):
            plan, order = replace(plan, toll=toll, cost=cost), order[count:]
        elif count == 1:
            order = order[1:]
        count = (count + 1) // 2
    return plan


def best_few(
    model: TrafficModel, space: TollSpace, start: Vector, best: Vector, gain: float
) -> list[Shortlist]:
    """Growing sets of links, each with tolls of its own, until one has nearly all the `gain` of `best`.

    Each set adds the links on which a toll promises most, given the tolls of the last.
    """
    model = replace(model, gap=max(model.gap, 1e-5 * (1 - effort(model))))
    wanted, before = model.flow(best), model.cost(start)
    whole, found = before - model.cost(best), list[Shortlist]()
    chosen, plan = np.zeros(len(start), dtype=bool), Plan(start, before)
    for size in (size for size in _SIZES if size < (best != start).sum() and whole > 0):
        flow = model.flow(plan.toll)
        marginal = np.maximum(model.marginal_toll(flow), 0.0)
        promise = np.where(space.tollable & ~chosen, (flow - wanted) * marginal, -np.inf)
        added = np.argsort(-promise, kind="stable")[: size - chosen.sum()]
        chosen[added] = True
        few, direction = space.only(chosen, start), np.zeros(len(start))
        direction[added] = marginal[added]
        tried = [few.nearest(plan.toll + share * direction) for share in (0.1, 0.3)]
        if effort(model) == 1:
            unit = np.full(len(start), marginal[chosen].mean() or 1.0)
            tried = [few.nearest(descend(model, few, tried[0], unit, share=0.2).toll)]
        plan = min([plan, *(Plan(toll, model.cost(toll)) for toll in tried)], key=lambda each: each.cost)
        share, links = min((before - plan.cost) / whole, 1.0), np.flatnonzero(plan.toll != start)
        if share > (found[-1]["share"] if found else 0.0) + 0.005:
            tolls = {space.links[link]: float(plan.toll[link]) for link in links}
            found.append(Shortlist(links=len(links), gain=share * gain, share=share, tolls=tolls))
        if share > 0.99:
            break
    return found
