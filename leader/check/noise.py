"""What repeats of one price say about the follower's noise, in words."""

import numpy as np

from ..data.noise import Noise
from .findings import BROKEN, HOLDS, UNKNOWN, Finding, percent

_LAST_DIGITS = 1e-12  # relative: a difference that is more than the rounding of a sum
_CONDITIONS = "the context and the entries that are missing or sold out"
# For each kind of noise: the verdict, and its words.
_KINDS = {
    "exact": (HOLDS, "A repeated price gets the same action{digits}."),
    "history": (BROKEN, "The action depends on earlier prices: on returning to one it differs by {size}."),
    "context": (
        HOLDS,
        f"A repeated price gets the same action where {_CONDITIONS} are the same. Those move it by {{size}}.",
    ),
    "unmatched": (
        UNKNOWN,
        f"Repeats of a price vary by {{size}}. That may be chance, or {_CONDITIONS}, which always differed.",
    ),
    "discrete": (BROKEN, "Repeats of a price vary with a standard deviation of {size}.{whole}"),
    "noisy": (BROKEN, "Repeats of a price vary with a standard deviation of {size}."),
}


def describe_noise(noise: Noise) -> Finding:
    if noise.kind == "unknown":
        return Finding("noise", UNKNOWN, "No price was repeated, so these rounds can't tell.")
    sigma = float(np.sqrt(np.mean(noise.deviation**2)))
    verdict, wording = _KINDS[noise.kind]
    text = wording.format(
        size=f"{sigma:.3g} an entry, or {percent(noise.share)} of the answer",
        digits=", but for its last digits" * (noise.share > _LAST_DIGITS),
        whole=" Actions are whole numbers." * noise.counts,
    )
    if count := noise.outliers:
        verdict = BROKEN
        text += (
            f" But {count} {'answer was' if count == 1 else 'answers were'} far from the rest, and left out."
        )
    figures = {"sigma": sigma, "relative": noise.share, "outliers": noise.outliers}
    return Finding("noise", verdict, text, {"kind": noise.kind, **figures})
