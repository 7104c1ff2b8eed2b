"""The words for a game's parts, in the terminal, the report and the app."""

from dataclasses import dataclass, replace

from ..data.observation import Interval
from ..game import Game
from ..words import alike, has_width
from .markup import counted, number


@dataclass(frozen=True)
class Words:
    item: str
    price: str
    prices: str
    response: str
    payoff: str
    turnover: str = "revenue"
    round: str = "round"
    unit: str = ""  # of the payoff, with a space before it
    sign: float = 1.0  # −1 where the payoff is minus a travel time, since people think in the time

    def rounds(self, count: int) -> str:
        return counted(count, self.round)


_WORDS = {
    "pricing": Words("good", "price", "prices", "sales", "profit"),
    "contract": Words("task", "rate", "rates", "contribution", "payoff", "pay"),
    "tolling": Words("link", "toll", "tolls", "flow", "total travel time", sign=-1.0),
    "general": Words("good", "price", "prices", "action", "payoff"),
}


def words_of(game: Game) -> Words:
    words = replace(_WORDS[game.kind], round=game.shop.round or "round")
    words = replace(words, unit=f" vehicle-{game.units.time}" * bool(game.units.time))
    if game.layers and game.layers.periods:  # where arriving early or late may count too
        return replace(words, payoff="total cost of travel")
    return replace(words, payoff="welfare", sign=1.0) if game.elastic else words


def amounts(values: list[float], interval: Interval | None, digits: int = 4) -> list[str]:
    """Each value with the digits that the interval warrants, and then the interval, or "" without one."""
    if interval is None or not has_width(interval):
        return [*(number(value, digits) for value in values), ""]
    *shown, low, high = (text.replace("-", "−") for text in alike([*values, *interval], interval))
    return [*shown, f"{low}\u00a0to\u00a0{high}"]


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:].rstrip(".") + "." if text else ""
