"""How sales answer to prices, fitted to noisy rounds, with its uncertainty."""

from .demand import Demand
from .drawn import fit_demand

__all__ = ["Demand", "fit_demand"]
