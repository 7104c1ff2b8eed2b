"""One draw from a nearly log-concave density on a line: the step of ZOO's hit-and-run."""

import math
from collections.abc import Callable

import numpy as np

from ..base import Steps
from .lockstep import together

_NARROWINGS = 10
_BISECTIONS = 3  # on each side
_DRAWS = 12
_NEGLIGIBLE = 4.0  # in log density, below the near-maximum

MOST_CALLS = 3 * _NARROWINGS + 2 * _BISECTIONS + _DRAWS


def draw(
    energy: Callable[[float], Steps[float]],
    ends: tuple[float, float],
    at_zero: float,
    error: float,
    rng: np.random.Generator,
) -> Steps[tuple[float, float]]:
    """A t between `ends` with density about exp(−energy(t)), and its energy.

    The energy is within `error` of convex. The walk stands at t = 0, and stays if every draw is rejected.
    """
    known = {0.0: at_zero}
    allowance = 1 + 2 * error

    def around_best(margin: float) -> tuple[float, float, float]:
        """The best point, between the nearest points on either side that are worse by over `margin`."""
        best = min(known, key=known.__getitem__)
        worse = [t for t, value in known.items() if value > known[best] + margin]
        left = max((t for t in worse if t < best), default=ends[0])
        return left, best, min((t for t in worse if t > best), default=ends[1])

    # Narrow in on a near-maximum, until the quarter points differ by no more than the allowance.
    low, high = ends
    for _ in range(_NARROWINGS):
        quarters = [low + share * (high - low) for share in (0.25, 0.5, 0.75)]
        new = [t for t in quarters if all(abs(t - old) > (high - low) / 16 for old in known)]
        known.update(zip(new, (yield from together(map(energy, new))), strict=True))
        left, _, right = around_best(allowance)
        if right - left > 0.85 * (high - low):
            break
        low, high = left, right

    # Bisect outward to where the density is negligible.
    for side in (0, 2):
        for _ in range(_BISECTIONS):
            bracket = around_best(_NEGLIGIBLE + 2 * error)
            best, outer = bracket[1], bracket[side]
            inner = min(
                (t for t in known if (t - outer) * (best - outer) > 0),
                key=lambda t: abs(t - outer),
                default=outer,
            )
            if abs(outer - inner) <= max(abs(inner - best), (high - low) / 2):
                break
            known[(inner + outer) / 2] = yield from energy((inner + outer) / 2)

    # Sample by rejection under the near-maximum, less the error that flatters it.
    for _ in range(_DRAWS):
        left, best, right = around_best(_NEGLIGIBLE + 2 * error)
        t = float(rng.uniform(left, right))
        known[t] = yield from energy(t)
        if rng.random() < math.exp(min(known[best] + error - known[t], 0.0)):
            return t, known[t]
    return 0.0, at_zero
