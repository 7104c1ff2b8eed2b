"""`auto` for tolling games."""

from ...game import Game
from .choose import learn_tolls

__all__ = ["default_rounds", "learn_tolls"]

_ROUNDS_PER_LINK, _ROUNDS = 3, (200, 600)  # enough where only the total time is seen


def default_rounds(game: Game) -> int:
    """With link times, a run stops by itself far sooner."""
    return min(max(_ROUNDS_PER_LINK * game.size, _ROUNDS[0]), _ROUNDS[1])
