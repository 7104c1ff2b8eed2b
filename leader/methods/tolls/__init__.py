"""`auto` for tolling games."""

from ...game import Game
from ..base import Policy, Steps, Task, at_once
from .policy import choose_tolls

__all__ = ["default_rounds", "learn_tolls"]


def learn_tolls(task: Task) -> Steps[Policy]:
    return at_once(choose_tolls)


def default_rounds(game: Game) -> int:
    """Three a link are enough where only the total time is seen. With link times, a run stops far sooner."""
    return min(max(3 * game.size, 200), 600)
