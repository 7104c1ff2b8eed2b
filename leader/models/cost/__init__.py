"""The leader's payoff as a function of price and action: stated by the game, or learned from reports."""

from ...game import Game
from .payoff import KnownPayoff, Payoff, Slopes

__all__ = ["KnownPayoff", "Payoff", "Slopes", "make_payoff"]


def make_payoff(game: Game) -> Payoff:
    if game.knows_payoff:
        return KnownPayoff(game)
    from .learned import LearnedPayoff  # only here, since SciPy is slow to load

    return LearnedPayoff(game)
