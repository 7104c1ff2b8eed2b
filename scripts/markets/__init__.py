"""Seeded markets for a study's `draw`. `variants.py` has the arguments that they share.

Each comes with its best payoff: a closed form, or SciPy's with full information.
"""

from .awkward import asymmetric, budgeted, capped, hemmed, limited, mixed_units, unsold
from .buyers import FAMILIES
from .hard import far_start, operator, peak_load
from .smooth import any_family, busy, contract, pricing

__all__ = [
    "FAMILIES",
    "any_family",
    "asymmetric",
    "budgeted",
    "busy",
    "capped",
    "contract",
    "far_start",
    "hemmed",
    "limited",
    "mixed_units",
    "operator",
    "peak_load",
    "pricing",
    "unsold",
]
