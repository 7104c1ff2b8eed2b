"""The sums that show whether two rounds can come from one maximiser, whose answers obey sign·⟨Δp, Δx⟩ ≤ 0."""

import numpy as np

from watchlearn.arrays import Matrix


def pair_products(left: Matrix, right: Matrix) -> Matrix:
    """⟨leftᵢ − leftⱼ, rightᵢ − rightⱼ⟩ for every two rows, over the columns where `right` is no NaN."""
    shown = (~np.isnan(right)).astype(float)
    # A shift changes no difference, and keeps the rounding error small.
    left, right = (left - left[-1]) * shown, np.nan_to_num(right - np.fmax.reduce(right, axis=0))
    half = (left * right) @ shown.T - left @ right.T
    return np.asarray(half + half.T)
