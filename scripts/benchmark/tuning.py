"""The peers' settings, chosen on seeds that are never reported, and kept in tuned.json."""

import json
import math
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Any

from watchlearn.arena.score import Outcome, level_column

from .games import GAMES
from .methods import METHODS
from .runs import LEVELS, drawn, outcomes

_FILE = Path(__file__).with_name("tuned.json")
_MOST_SEEDS = 8


def settings_for(game: str, method: str) -> dict[str, Any]:
    """A peer that has none yet is tuned first."""
    if METHODS[method].choices and _key(game, method) not in _stored():
        tune(_source(game, method), method)
    return _stored().get(_key(game, method), {})


def tune(game: str, name: str) -> None:
    """Move one setting at a time to a neighbouring value, for as long as that helps."""
    entry, first = GAMES[game], drawn(game, 0)
    if not (choices := METHODS[name].choices_for(first)) or _source(game, name) != game:
        return
    noisy, place = "serve" in first, {key: len(values) // 2 for key, values in choices.items()}
    if "log" in place and first["game"]["kind"] == "contract":
        place["log"] = 0
    if "repeats" in place:  # as many as leave 15 evaluations for each price
        affordable = entry.budget / (15 * entry.size) if noisy else 1
        place["repeats"] = max(sum(repeats <= affordable for repeats in choices["repeats"]) - 1, 0)

    def chosen(place: dict[str, int]) -> dict[str, Any]:
        return {key: choices[key][index] for key, index in place.items()}

    @cache
    def run(seed: int, *indices: int) -> Outcome:
        settings = chosen(dict(zip(choices, indices, strict=True)))
        return outcomes(game, name, [seed], entry.cap / 4, settings)[0]

    # Quick runs get more seeds, and so do noisy ones.
    fewest = 2 if noisy else 1
    seeds = range(min(max(int(0.6 * fewest / run(0, *place.values()).seconds), fewest), _MOST_SEEDS))

    def cost(place: dict[str, int]) -> float:
        return fmean(_cost(run(seed, *place.values()), entry.budget) for seed in seeds)

    settled = None
    while settled != place:
        settled = place
        for key, values in choices.items():
            for way in (-1, 1):
                while 0 <= place[key] + way < len(values):
                    if cost(moved := {**place, key: place[key] + way}) >= cost(place):
                        break
                    place = moved
    stored = {**_stored(), _key(game, name): chosen(place)}
    lines = (f"  {json.dumps(key)}: {json.dumps(stored[key])}" for key in sorted(stored))
    _FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _cost(run: Outcome, budget: int) -> float:
    """The log of the rounds to each level. A miss costs the budget, and more the further off it ends."""
    left = run.scores.get("share_left", 1)
    return sum(math.log(run.scores.get(level_column(level), budget * left / level)) for level in LEVELS)


def _source(game: str, method: str) -> str:
    game = GAMES[game].tuned_on or game
    # Optuna is too slow to tune on each game of 20 goods.
    shares = method == "optuna" and GAMES[game].size == 20 and not game.startswith("contract")
    return "mixed-logit-20" if shares else game


def _key(game: str, method: str) -> str:
    return f"{_source(game, method)} {method}"


def _stored() -> dict[str, dict[str, Any]]:
    return dict(json.loads(_FILE.read_text())) if _FILE.exists() else {}
