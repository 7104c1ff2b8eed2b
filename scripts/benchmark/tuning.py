"""The peers' settings, chosen on seeds that are never reported, and kept in tuned.json."""

import json
import math
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Any

from .games import GAMES, Entry
from .methods import METHODS
from .runs import LEVELS, Record, record

_FILE = Path(__file__).with_name("tuned.json")
_MOST_SEEDS = 8


def settings_for(entry: Entry, method: str) -> dict[str, Any] | None:
    """None where the method has settings that are not tuned yet."""
    return _stored().get(_key(entry, method)) if METHODS[method].choices else {}


def owns_settings(entry: Entry, method: str) -> bool:
    return bool(METHODS[method].choices) and _source(entry, method) is entry


def tune(entry: Entry, name: str) -> None:
    """Move one setting at a time to a neighbouring value, for as long as that helps."""
    entry, method = _source(entry, name), METHODS[name]
    case = cache(entry.case)
    choices = method.choices_for(case(0))
    noisy, place = bool(case(0).mode), {key: len(values) // 2 for key, values in choices.items()}
    if "log" in place and case(0).game.kind == "contract":
        place["log"] = 0
    if "repeats" in place:  # as many as leave 15 evaluations for each price
        affordable = entry.budget / (15 * entry.size) if noisy else 1
        place["repeats"] = max(sum(repeats <= affordable for repeats in choices["repeats"]) - 1, 0)

    def chosen(place: dict[str, int]) -> dict[str, Any]:
        return {key: choices[key][index] for key, index in place.items()}

    @cache
    def run(seed: int, *indices: int) -> Record:
        settings = chosen(dict(zip(choices, indices, strict=True)))
        return record(name, case(seed), entry.budget, entry.cap / 4, seed, settings)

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
    stored = {**_stored(), _key(entry, name): chosen(place)}
    lines = (f"  {json.dumps(key)}: {json.dumps(stored[key])}" for key in sorted(stored))
    _FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _cost(record: Record, budget: int) -> float:
    """The log of the rounds to each level. A miss costs the budget, and more the further off it ends."""
    return sum(
        math.log(rounds) if math.isfinite(rounds) else math.log(budget) + math.log(record.left / level)
        for rounds, level in zip(record.rounds_to, LEVELS, strict=True)
    )


def _source(entry: Entry, method: str) -> Entry:
    entry = GAMES[entry.tuned_on] if entry.tuned_on else entry
    # Optuna is too slow to tune on each game of 20 goods.
    shares = method == "optuna" and entry.size == 20 and not entry.name.startswith("contract")
    return GAMES["mixed-logit-20"] if shares else entry


def _key(entry: Entry, method: str) -> str:
    return f"{_source(entry, method).name} {method}"


def _stored() -> dict[str, dict[str, Any]]:
    return dict(json.loads(_FILE.read_text())) if _FILE.exists() else {}
