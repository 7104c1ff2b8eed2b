"""The memory that a fit takes, and the refusal of one that would not fit."""

from watchlearn.errors import InputError
from watchlearn.resources import free_memory, gigabytes

from ...game import Game
from .curve import PAIRS_UP_TO
from .panel import MOST_PERIODS

# Bytes at the peak, as measured: for each price in each period, for each further column there, for each
# price's draws, and for an interpreter with its libraries.
_ENTRY, _COLUMN, _PRICE, _PROCESS = 600, 24, 20_000, 2e8
_TRIFLE = 5e7  # a fit that needs less is never refused


def fits_at_once(game: Game, prices: int, periods: int, category: str = "") -> int:
    """How many fits of so many of the game's prices the free memory holds. None at all is an error."""
    products = PAIRS_UP_TO + 1 if game.is_large else len(set(game.shop.products or game.goods))
    periods, pairs = min(periods, MOST_PERIODS), products * (products <= PAIRS_UP_TO)
    entry = _ENTRY + _COLUMN * (len(game.shop.context) + 2 * pairs)
    need = prices * (periods * entry + _PRICE)
    free = free_memory() if need > _TRIFLE else 1e3 * _PROCESS
    if need <= free:
        return int(min(max(free / (need + _PROCESS), 1), 1e6))
    which = f"the category {category!r}" if category else "goods that all compete"
    shorter = int((free / prices - _PRICE) / entry)
    raise InputError(
        f"{game.source}: fitting {which}, with {prices:,} prices in {periods:,} periods, needs about "
        f"{gigabytes(need)} of memory, and {gigabytes(free)} is free. That holds "
        f"{int(free / (periods * entry + _PRICE)):,} prices"
        + f", or these in {shorter:,} periods" * (shorter > 1)
        + ". Categories are fitted one at a time, so put the goods in smaller ones, with a column category"
    )
