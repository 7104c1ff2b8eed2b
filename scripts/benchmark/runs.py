"""A game and a method of the benchmark as a study of the arena."""

from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from watchlearn.arena.referee import play
from watchlearn.arena.score import Outcome
from watchlearn.arena.study import read_study
from watchlearn.config import Section
from watchlearn.leader import load_game

from ..markets.variants import Draw
from .games import GAMES
from .methods import METHODS, PAPER, true_payoff

LEVELS = (1e-2, 1e-4)


@cache
def drawn(game: str, seed: int) -> Draw:
    """The follower knows the cost or the value, so she is the same whether or not the leader does."""
    found = GAMES[game].draw(seed)
    hidden = {key: value for key, value in found["game"].items() if key in ("cost", "value")}
    return found | {"follower": found["follower"] | hidden} if hidden else found


def draw(seed: int, game: str, method: str, **settings: Any) -> Draw:
    """Only the peers are told how answers come, and only the paper's methods the accuracy wanted."""
    own, found = METHODS[method], drawn(game, seed)
    flags, exact = {"tuning": own.tuning(found, settings)}, "serve" not in found
    if own.choices:
        flags["answers"] = "exact" if exact else "noisy"
    if method in PAPER:
        possible = found["best"] - true_payoff(found)(load_game(found["game"]).start)
        flags["alpha"] = possible * LEVELS[-1 if exact else 0]
    return own.prepare(found) | {"solve": flags}


def outcomes(
    game: str, method: str, seeds: Iterable[int], cap: float, settings: Mapping[str, Any]
) -> list[Outcome]:
    """With exact answers a run ends at the last of LEVELS."""
    study = {
        "draw": f"{__name__}:draw",
        "vary": {"draw": {"game": game, "method": method, **settings}},
        "methods": [METHODS[method].name],
        "seeds": (seeds := list(seeds)),
        "max_rounds": GAMES[game].budget,
        "levels": list(LEVELS),
        "cpu_limit": min(cap, METHODS[method].cap),
        "round_limit": 600,
        "in_process": True,
    } | ({} if "serve" in drawn(game, seeds[0]) else {"until": LEVELS[-1]})
    return [play(run) for run in read_study(Section(study, "the benchmark", Path())).runs]
