"""What can be tuned in the method for noisy answers. The model's priors stand beside its terms."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ShopTuning:
    caution: float = 0.5  # the advice maximises the expected gain less this many standard deviations
    trial_caution: float = 0.2  # less for real trials, whose loss is soon over and teaches something
    widest_trial: float = 0.045  # of real ones, in log price, for each of the two kinds of move
    payback: float = 104  # rounds after the run in which the learned prices are taken to stay in use
    refit: float = 1  # the most real rounds between two fits; a study saves time with more
    reach: float = 0.15  # in log price: how far past the prices seen the curve is trusted, at least
    swing: float = 0.9  # a free trial changes log sales by this times the cube root of their noise
