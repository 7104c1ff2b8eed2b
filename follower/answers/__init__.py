"""Answer modes: how a model's best response becomes what the leader sees."""

from .adversaries import ADVERSARIES
from .responder import MODES, make_responder

__all__ = ["ADVERSARIES", "MODES", "make_responder"]
