"""How the action answers to the prices, J = ∂x/∂p, from exact answers."""

from .jacobian import Jacobian
from .model import ResponseModel
from .swept import SYMMETRIC

__all__ = ["SYMMETRIC", "Jacobian", "ResponseModel"]
