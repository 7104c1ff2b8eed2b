"""What past sales say, without playing a round."""

from .api import estimate
from .record import Estimate, Prediction

__all__ = ["Estimate", "Prediction", "estimate"]
