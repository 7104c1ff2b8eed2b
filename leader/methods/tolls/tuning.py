"""What may be tuned in the toll method."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TollTuning:
    # Shares of the gain. `alpha`, where given, takes the place of the first two.
    share_left: float = 1e-4  # a plan that promises less is not posted; ten times this for inexact answers
    material: float = 0.01  # a run doesn't converge while this much is promised
    fair_miss: float = 0.03  # by which the model may miss the total of a round near the best
    luck: float = 0.2  # among inexact answers, a round that is better by less may be just lucky

    misfit: float = 0.1  # of a change in a total or in link times, which the model may miss besides
    patience: int = 8  # plans in a row that may bring no gain
    fitted_tolls: int = 32  # the latest distinct ones; a calibration solves each at every step
    widest_probe: float = 0.45  # relative to the tolls
    narrowest_probe: float = 0.1
    trust_radius: float = 1.0  # of the links' costs, right after a gain, where the model has missed

    epoch: int = 100  # noisy rounds until a toll is first measured; each later epoch is twice as long
    stages: int = 6  # plans in an epoch
    measuring: float = 0.1  # the share of noisy rounds at the start, and again at the recommendation
    precision: float = 5e-4  # relative, to which the lasting answer of drivers who adjust must be known

    foreseen_harm: float = 0.04  # of the start's total: what a real trial may be expected to lose
    real_step: float = 0.3  # of a link's cost: the most by which a real trial leaves one that did no harm
