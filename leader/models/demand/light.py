"""The fit of thousands of prices for less: totals without a table of draws, and smaller copies."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from watchlearn.arrays import Matrix, Vector

from .curve import WEIGHT, misfit
from .demand import Demand


def total_error_draws(demand: Demand, price: Vector, weights: Vector) -> Vector:
    """`demand.error_draws(price) @ weights`, to first order in the coefficients, and without pairs."""
    curve, layout, move = demand.curve, demand.curve.layout, demand.move(price)
    columns = curve.columns(move, curve.appeal)
    slopes = np.array([column[:, 0] for column in columns.values()]) * weights
    through_index = layout.markets.totals(weights * curve.slopes(move, demand.coefficients)[1])
    slopes[WEIGHT] = through_index * curve.shares * layout.competes * columns["own"][:, 0]
    drawn = _times(demand.levels, weights) + np.einsum(
        "dgk,kg->d", demand.draws, layout.products.sums(slopes)
    )
    if demand.unlike is not None:
        drawn += _times(demand.unlike, weights * curve.usual_response(columns))
    left_out = np.minimum(misfit(curve, move), 1) * weights
    chances = np.random.default_rng(1).standard_normal((len(drawn) // 2, 2))
    left_out = chances @ [np.linalg.norm(left_out), left_out.sum()] / np.sqrt(2)
    return np.asarray(drawn - drawn.mean() + np.concatenate([left_out, -left_out]))


def without_rounds(demand: Demand) -> Demand:
    """It predicts as before, and knows the range of the prices seen. It is a tenth of the size."""
    findings, panel = demand.findings, demand.findings.panel
    tables: dict[str, Any] = {
        part.name: table[:0].copy()
        for part in fields(panel)
        if isinstance(table := getattr(panel, part.name), np.ndarray) and table.ndim == 2
    }
    findings = replace(
        findings,
        panel=replace(panel, context={}, **tables),
        moves=np.array([findings.moves.min(axis=0), findings.moves.max(axis=0)]),
        surplus=findings.surplus[:0].copy(),
        memory=replace(findings.memory, gaps=findings.memory.gaps[:, :0].copy()),
    )
    short: Any = [x if x is None else x.astype(np.float32) for x in (demand.levels, demand.unlike)]
    return replace(demand, levels=short[0], unlike=short[1], findings=findings)


def with_fewer_draws(demand: Demand, pairs: int) -> Demand:
    """They keep their means. It serves for `counterfactual`."""
    rows = np.r_[np.arange(pairs), np.arange(pairs) + len(demand.draws) // 2]

    def fewer(draws: Matrix) -> Matrix:
        return np.asarray(draws[rows] - draws[rows].mean(axis=0) + draws.mean(axis=0))

    findings, earlier = demand.findings, demand.findings.earlier_slopes
    findings = replace(
        findings,
        context={name: fewer(draws) for name, draws in findings.context.items()},
        rivals_context=fewer(findings.rivals_context),
        memory=replace(findings.memory, draws=fewer(findings.memory.draws)),
        earlier_slopes=None if earlier is None else np.array([fewer(draws) for draws in earlier]),
    )
    unlike = None if demand.unlike is None else fewer(demand.unlike)
    return replace(
        demand, levels=fewer(demand.levels), draws=fewer(demand.draws), unlike=unlike, findings=findings
    )


def _times(draws: Matrix, weights: Vector) -> Vector:
    """In the draws' own precision, which saves a copy of them."""
    return np.asarray(draws @ weights.astype(draws.dtype), dtype=float)
