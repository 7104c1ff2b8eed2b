"""Fewer tolls: drop those that add nothing, and find the best few links to toll."""

from dataclasses import replace

import numpy as np

from watchlearn.arrays import Indices, Mask, Vector

from ...models.traffic.network import TrafficModel, mean_toll_weight
from ..base import Recommendation, Shortlist
from .descent import Plan, descend, effort, merit
from .space import TollSpace

_SIZES = 1, 2, 3, 5, 10, 20
_ATTEMPTS = 2, 20  # to drop some tolls, at one equilibrium each: at the least and at full effort


def least_useful(toll: Vector, flow: Vector, times: Vector, allowance: float) -> tuple[Indices, int]:
    """The tolled links from the least useful up, and how many of them seem to add less than `allowance`.

    A toll moves about the share of a link's flow that it has in its cost, and saves itself on each driver.
    On the published networks, the true loss is up to about five times that.
    """
    tolled = np.flatnonzero(toll > 0)
    worth = 5 * (flow + flow.mean())[tolled] * toll[tolled] ** 2 / (times + toll)[tolled]
    order = np.argsort(worth, kind="stable")
    return tolled[order], int((np.cumsum(worth[order]) <= allowance).sum())


def without_needless(
    model: TrafficModel, space: TollSpace, plan: Plan, flow: Vector, still: Mask, allowance: float
) -> Plan:
    """Without the tolls that add less than their part of `allowance`. Blocks of them are tried in turn.

    The first block has the links whose flow was `still` in all rounds too, since their tolls are guesses.
    """
    if space.scheme or space.limits.rules:
        return plan
    spare = mean_toll_weight(model.trips) * plan.toll * (space.limits.lower <= 0)
    order, count = least_useful(spare, flow, model.latency.time(flow), allowance)
    small, guessed = order[:count], order[count:][still[order[count:]]]
    blocks = [(np.r_[small, guessed], [small, guessed])]
    for _ in range(int(np.interp(effort(model), (0, 1), _ATTEMPTS))):
        if not (blocks := [block for block in blocks if len(block[0])]):
            break
        (links, parts), toll = blocks.pop(0), plan.toll.copy()
        toll[links] = 0.0
        if (cost := merit(model, space, toll)) <= plan.cost + allowance * len(links) / len(toll):
            plan = replace(plan, toll=toll, cost=cost)
        else:
            parts = parts if parts and all(map(len, parts)) else np.array_split(links, 2)
            blocks += [(part, []) for part in parts if len(part) < len(links)]
    return plan


def best_few(model: TrafficModel, space: TollSpace, start: Vector, best: Recommendation) -> list[Shortlist]:
    """Growing sets of links, each with tolls of its own, until one has nearly all the gain of `best`.

    Each set adds the links on which a toll promises most, given the tolls of the last.
    """
    model = replace(model, gap=max(model.gap, 1e-5 * (1 - effort(model))))
    if best.action is None or best.payoff is None or best.start_payoff is None:
        return []
    wanted, gain, found = best.action, best.payoff - best.start_payoff, list[Shortlist]()
    before = model.cost(start)
    chosen, plan = np.zeros(len(start), dtype=bool), Plan(start, before)
    for size in (size for size in _SIZES if size < (best.price != start).sum() and gain > 0):
        flow = model.flow(plan.toll)
        marginal = np.maximum(model.marginal_toll(flow), 0.0)
        promise = np.where(space.tollable & ~chosen, (flow - wanted) * marginal, -np.inf)
        added = np.argsort(-promise, kind="stable")[: size - chosen.sum()]
        chosen[added] = True
        few, short = space.only(chosen, start), np.maximum(marginal - plan.toll, 0.0) * (flow > wanted)
        toll = few.nearest(plan.toll + short / 5)
        if effort(model) == 1:
            unit = np.full(len(start), marginal[chosen].mean() or 1.0)
            toll = few.nearest(descend(model, few, toll, unit, share=0.2).toll)
        plan = min(plan, Plan(toll, model.cost(toll)), key=lambda each: each.cost)
        share, links = min((before - plan.cost) / gain, 1.0), np.flatnonzero(plan.toll != start)
        if share > (found[-1]["share"] if found else 0.0) + 0.005:
            tolls = {space.links[link]: float(plan.toll[link]) for link in links}
            found.append(Shortlist(links=len(links), gain=share * gain, share=share, tolls=tolls))
        if share > 0.99:
            break
    return found
