"""What the leader knows: kinds of game, goods, allowed prices, toll schemes, and their files."""

from .game import KINDS, Game

__all__ = ["KINDS", "Game"]
