"""The follower: a hidden model, wrapped in an answer mode, wrapped in faults."""

from typing import TYPE_CHECKING

from .answers import make_responder
from .faults import Faults
from .file import load_model
from .function import FunctionModel
from .model import Model, UtilityModel

if TYPE_CHECKING:
    from .server import serve

__all__ = ["Faults", "FunctionModel", "Model", "UtilityModel", "load_model", "make_responder", "serve"]


def __getattr__(name: str) -> object:
    """Load the server only for those who serve."""
    if name != "serve":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .server import serve

    return serve
