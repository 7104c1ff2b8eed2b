"""Revealed preference: whether some concave utility explains the rounds, and within what ζ."""

import numpy as np

from watchlearn.arrays import Indices, Matrix

from ..data.monotonicity import pair_products
from ..data.noise import Noise
from .findings import BROKEN, HOLDS, UNKNOWN, Finding

_ROUNDING = 1e-11  # of the sum paid
_CONDITIONS = "context and entries missing or sold out"
_STRAY = 0.03  # of the pairs; noise may be larger at prices that were not repeated


def smallest_zeta(charges: Matrix, actions: Matrix) -> float:
    """The least ζ for which some concave φ makes each action ζ-best at its charge q, the signed price.

    Such a φ exists if and only if φⱼ − φᵢ ≤ ⟨qᵢ, xⱼ − xᵢ⟩ + ζ can hold for all i and j, that is if no cycle
    of rounds has a mean weight below −ζ. Karp's algorithm finds the least mean.
    """
    paid = (charges - charges.mean(axis=0)) @ (actions - actions.mean(axis=0)).T  # a shift changes no cycle
    weights, count = paid - np.diag(paid)[:, None], len(paid)
    walks = np.zeros((count + 1, count))  # the lightest walk of k steps to each round
    for k in range(count):
        walks[k + 1] = (walks[k][:, None] + weights).min(axis=0)
    means = (walks[count] - walks[:count]) / (count - np.arange(count))[:, None]
    return max(0.0, -float(means.max(axis=0).min()))


def describe_zeta(charges: Matrix, actions: Matrix, kinds: Indices, noise: Noise) -> Finding:
    """Only rounds of the same one of `kinds` are compared. NaN stands for an entry that is hidden."""
    if len(np.unique(charges, axis=0)) < 2:
        return Finding("zeta", UNKNOWN, "Only one price was posted, so these rounds can't tell.")
    groups = [kinds == kind for kind in np.unique(kinds)]
    groups = [rows for rows in groups if np.ptp(charges[rows], axis=0).any()]
    if not groups:
        return Finding("zeta", UNKNOWN, f"No two prices were posted with the same {_CONDITIONS}.")
    zeta = max(smallest_zeta(charges[rows], np.nan_to_num(actions[rows])) for rows in groups)
    error = _rounding(charges, actions)
    if noise.kind == "exact":
        error += 4 * float(np.ptp(charges, axis=0) @ noise.deviation)
    if zeta <= error:
        text = f"One concave utility explains all {np.sum(groups)} answers examined, with ζ = 0."
        return Finding("zeta", HOLDS, f"{text} A steady bias may still hide in it.", {"zeta": 0.0})
    text = f"No concave utility explains the answers unless some are ζ = {zeta:.3g} or more below the best."
    return Finding(
        "zeta", BROKEN, text + (" Noise counts toward that." if noise.random else ""), {"zeta": zeta}
    )


def describe_monotonicity(charges: Matrix, actions: Matrix, kinds: Indices, noise: Noise) -> Finding:
    """A maximiser has ⟨q − q′, x − x′⟩ ≤ 0 for any two rounds of one kind; others can't count against her."""
    from scipy.special import stdtrit

    first, second = np.triu_indices(len(charges), 1)
    products = pair_products(charges, actions)[first, second]
    alike = kinds[first] == kinds[second]
    error = np.full(len(first), _rounding(charges, actions))
    if noise.kind != "history" and noise.freedom:
        # The noise was measured at few prices: give every entry at least half the usual deviation.
        deviation = np.maximum(noise.deviation, np.median(noise.deviation) / 2)
        spread = np.sqrt(2 * np.maximum(pair_products(charges * deviation, charges * deviation), 0.0))
        spread = spread[first, second] * ~(alike & (noise.kind == "context"))
        error += stdtrit(max(noise.freedom, 8), 1 - 0.001 / max(len(first), 1)) * spread
    against = products > error
    right, wrong = int((products < -error).sum()), int((against & alike).sum())
    figures = {"pairs": right + wrong, "violations": wrong}
    if not wrong and against.sum() > _STRAY * right:
        text = (
            f"The action often moves against a maximiser's interest, but only along with the {_CONDITIONS}."
        )
        return Finding("monotonicity", UNKNOWN, text, figures)
    if not right + wrong:
        return Finding("monotonicity", UNKNOWN, "No change of price clearly moved the action.", figures)
    if not wrong:
        text = f"The action moves the way a maximiser's would in all {right} pairs of rounds that can tell."
        return Finding("monotonicity", HOLDS, text, figures)
    if noise.random and wrong <= _STRAY * right:
        text = f"The action moves the way a maximiser's would in {right} of {right + wrong} pairs of rounds."
        return Finding("monotonicity", HOLDS, f"{text} Uneven noise can explain the rest.", figures)
    text = f"In {wrong} of {right + wrong} pairs of rounds the action moves against a maximiser's interest."
    if wrong > 4 * right:
        text += " Check the game's kind: a buyer takes less at a higher price, and an agent gives more."
    elif noise.kind == "unknown":
        text += " Noise could cause that."
    else:
        text += " Answers that are only nearly best can cause that."
    return Finding("monotonicity", BROKEN, text, figures)


def _rounding(charges: Matrix, actions: Matrix) -> float:
    return _ROUNDING * float(np.abs(charges).max(axis=0) @ np.nan_to_num(np.abs(actions)).max(axis=0))
