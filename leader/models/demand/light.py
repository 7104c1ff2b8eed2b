"""Smaller copies of a fit, for thousands of prices."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from watchlearn.arrays import Matrix

from .demand import Demand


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
        adjusted=findings.adjusted[:0].copy(),
        memory=replace(findings.memory, gaps=findings.memory.gaps[:, :0].copy()),
    )
    short: Any = [x if x is None else x.astype(np.float32) for x in (demand.levels, demand.unlike)]
    return replace(demand, levels=short[0], unlike=short[1], findings=findings)


def with_fewer_draws(demand: Demand, pairs: int) -> Demand:
    """They keep their means. It serves for `counterfactual`."""
    if 2 * pairs >= len(demand.draws):
        return demand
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
