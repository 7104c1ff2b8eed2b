"""`auto` for tolling games."""

from ...game import Game
from .choose import learn_tolls

__all__ = ["default_rounds", "learn_tolls"]


def default_rounds(game: Game) -> int:
    """Enough where only the total time is seen. With link times, a run stops by itself far sooner."""
    return min(max(3 * game.size, 200), 600)
