"""How much the prices that were seen can tell of each product."""

import numpy as np

from watchlearn.arrays import Mask, Vector

from .demand import Demand

_VAGUE = 1.0  # a good's own sales tell little where they leave a larger standard error than this
_COLLINEAR = 1e-10  # of the largest eigenvalue: a column that adds less is a copy of others


def unfounded(demand: Demand) -> Mask:
    """The products whose advice would rest on the prior alone: no trial, and a past that can't tell."""
    new = untried(demand)
    return new & (demand.findings.distrusted | unvaried(demand)) if new.any() else new


def untried(demand: Demand) -> Mask:
    """The products that no run has sold at two prices."""
    panel, moves = demand.findings.panel, demand.findings.moves
    shown = panel.tried[:, None] & (panel.count > 0)
    varied = moves.max(axis=0, where=shown, initial=-np.inf) > moves.min(axis=0, where=shown, initial=np.inf)
    return np.asarray(demand.curve.layout.products.sums(1.0 * varied) == 0)


def unvaried(demand: Demand) -> Mask:
    """The products whose prices moved too little, apart from a trend, the context and rivals' prices."""
    panel, moves, curve = demand.findings.panel, demand.findings.moves, demand.curve
    rivals = curve.layout.markets.totals(curve.shares * moves) - curve.shares * moves
    trend = np.broadcast_to(np.linspace(0, 1, len(panel))[:, None], moves.shape)
    root = np.sqrt(panel.count * ~panel.sold_out).T[..., None]
    others = (
        np.stack([np.ones_like(moves), trend, rivals, *map(np.nan_to_num, panel.context.values())]).T * root
    )
    others /= np.maximum(np.linalg.norm(others, axis=1, keepdims=True), np.finfo(float).tiny)
    own = moves.T[..., None] * root
    across = np.swapaxes(others, 1, 2)
    left = own - others @ (np.linalg.pinv(across @ others, _COLLINEAR, hermitian=True) @ (across @ own))
    return np.asarray(
        curve.layout.products.sums((left**2).sum(axis=(1, 2)) / round_noise(demand)) < _VAGUE**-2
    )


def round_noise(demand: Demand) -> Vector:
    """The variance of a round's log sales, with the part of its shock that the other goods don't reveal."""
    others = (1 / demand.noise).sum() - 1 / demand.noise
    return np.asarray(demand.noise + 1 / (1 / demand.shock + others))
