"""The values of the exact method that a study may vary. Lengths are in levels, so 0.01 is 1% of a price."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Ascent:
    first_radius: float = 0.7  # of the trust region: a first step may halve or double a price
    shrink: float = 0.35  # of the radius, after a failed step
    growth: float = 3.0  # of the radius over a good step's length
    largest_radius: float = 1.0
    probe: float = 1e-3  # its width: above a solver's error, and below any step's length
    wide_probe: float = 0.01  # where answers are held or approached from one side, and so are less precise
    sweep: float = 3e-3  # the width of a single price's move, from which a learned payoff takes its slopes
    swept_share: float = 0.4  # of the goods, between two ascents
    share_left: float = 1e-5  # of the gain so far: the default for `alpha`
    wide_share_left: float = 1e-3  # the same under wide probes, where a step takes many rounds
