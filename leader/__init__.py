"""The leader: learns the best prices, tolls or contract from a follower's responses alone.

These names are the public API. Every module below this package is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .game import Game
    from .game.files.load import contract_game, load_game, pricing_game
    from .remote import Connection, Spawn
    from .run.api import induce, solve
    from .run.estimate import Estimate, Prediction, estimate
    from .run.journal import read_run
    from .run.result import Result
    from .run.study import Study

__all__ = [
    "Connection",
    "Estimate",
    "Game",
    "Prediction",
    "Result",
    "Spawn",
    "Study",
    "contract_game",
    "estimate",
    "induce",
    "load_game",
    "pricing_game",
    "read_run",
    "solve",
]

# Imported on first use, so that a command loads only what it needs.
_HOMES = {
    "Connection": "remote",
    "Estimate": "run.estimate",
    "Game": "game",
    "Prediction": "run.estimate",
    "Result": "run.result",
    "Spawn": "remote",
    "Study": "run.study",
    "contract_game": "game.files.load",
    "estimate": "run.estimate",
    "induce": "run.api",
    "load_game": "game.files.load",
    "pricing_game": "game.files.load",
    "read_run": "run.journal",
    "solve": "run.api",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__():
        return __all__
