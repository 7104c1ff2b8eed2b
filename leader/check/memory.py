"""How a follower's answers depend on earlier rounds, in figures and in words."""

from dataclasses import asdict, dataclass

from ..game import Game
from .findings import BROKEN, HOLDS, Finding, percent

SETTLED = 0.05  # an answer has settled when it is within this share of the lasting response


@dataclass(frozen=True)
class Memory:
    """`kind` is the first of these that was seen:

    passing  the answer to a new price takes `settles` rounds to become the lasting one
    path     an answer stays as it first is, but depends on the price before
    shift    the answers to the same prices changed once, by round `shift_round`
    drift    they keep changing
    """

    kind: str
    settles: int | None = None
    first_rise: float | None = None  # the first round's response to a rise, as a multiple of the lasting one
    first_cut: float | None = None
    shift_round: int | None = None
    drifts: bool = False
    change: float | None = None  # of the action, as a share: by a shift, or in half of the rounds of a drift


def describe_memory(game: Game, memory: Memory | None, noisy: bool) -> Finding:
    if memory is None:
        text = "Earlier prices and the passing of time changed no answer"
        return Finding("memory", HOLDS, text + (" by more than its noise." if noisy else "."))
    sentences = []
    if memory.kind == "passing":
        rounds = f"{memory.settles} {'round' if memory.settles == 1 else 'rounds'}"
        sentences += [f"After a change of price, the answer takes about {rounds} to settle."]
        sentences += _first_rounds(game, memory)
    if memory.kind == "path":
        sentences += ["The answer to a price depends on the price before it, and then stays as it is."]
    # Links' flows are weighed with either sign, so a share of their sum means nothing.
    change = None if game.kind == "tolling" else memory.change
    size = f"{percent(abs(change))} {'higher' if change > 0 else 'lower'}" if change else "different"
    if memory.shift_round is not None:
        sentences += [
            f"Her tastes shifted: from round {memory.shift_round}, the action at the same prices is {size}."
        ]
    if memory.drifts:
        sentences += [f"Her tastes drift, as with a season: later answers to the same prices are {size}."]
    figures = {name: value for name, value in asdict(memory).items() if value is not None}
    return Finding("memory", BROKEN, " ".join(sentences), figures)


def _first_rounds(game: Game, memory: Memory) -> list[str]:
    rise, cut = memory.first_rise, memory.first_cut
    if rise is None or cut is None:
        return ["Little of the first response lasts."]
    if game.kind == "tolling" or abs(rise - cut) <= 2 * SETTLED * max(rise, cut, 1):
        return [f"In its first round, a change has {_multiple((rise + cut) / 2)} its lasting effect."]
    opening = f"In its first round, a rise has {_multiple(rise)} its lasting effect"
    return [f"{opening}, and a cut {_multiple(cut)} its own."]


def _multiple(first: float) -> str:
    if abs(first) <= SETTLED:
        return "none of"
    if first < 0:
        return "the opposite of"
    if abs(first - 1) <= SETTLED:
        return "just"
    return f"{first:.1f} times" if first > 1 else f"{percent(first)} of"
