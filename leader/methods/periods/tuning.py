"""What can be tuned in the method for periods."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PeriodTuning:
    """Distances between levels are in units of the tolled links' travel times."""

    tolerance: float = 0.01  # of the gain: what may be left, unless the user gives `alpha`
    first_radius: float = 1.0  # of the trust region
    least_radius: float = 0.03  # also the distance within which two trials are the same
    error_growth: float = 0.1  # the model's relative error at a round, over its distance from the best one
    optimism: float = 2.0  # standard deviations by which a gain must be ruled out
    probe_loss: float = 4.0  # in tolerances: what a round that tests the model is meant to lose
    patience: int = 12  # rounds without a gain before a run with exact answers stalls, and one more a level
