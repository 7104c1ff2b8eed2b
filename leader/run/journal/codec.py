"""Settings, rounds and results as the JSON of a journal, and back."""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ...game import Game
from ...methods.settings import Settings
from ..result import Result
from .arrays import read_array as read_array
from .arrays import read_optional
from .arrays import write_array as write_array
from .game_codec import FUNCTION as FUNCTION
from .game_codec import game_difference as game_difference
from .game_codec import read_game as read_game
from .game_codec import write_game as write_game
from .lines import Record


def write_settings(settings: Settings) -> Record:
    data = {field.name: getattr(settings, field.name) for field in fields(settings)}
    return data | {"seed": int(settings.seed), "target": write_array(settings.target)}


def read_settings(data: Record) -> Settings:
    values: Record = {**data, "target": read_optional(data["target"])}
    return Settings(**values)


def write_seen(seen: Observation, planned: Vector | None = None) -> Record:
    """A round, without its price where that is the planned one."""
    data: Record = {}
    if planned is None or (seen.price is not planned and not np.array_equal(seen.price, planned)):
        data["price"] = seen.price.tolist()
    data["action"] = seen.action.tolist()
    data["payoff"] = float(seen.payoff) if math.isfinite(seen.payoff) else None
    if seen.latency is not None:
        data["latency"] = seen.latency.tolist()
    return data


def read_seen(data: Record, planned: Vector | None = None) -> Observation:
    return Observation(
        read_array(data["price"]) if planned is None or "price" in data else planned,
        read_array(data["action"]),
        math.nan if data["payoff"] is None else float(data["payoff"]),
        read_optional(data.get("latency")),
    )


def finite(value: Any) -> Any:
    """Plain data with None for each number that JSON lacks."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    return [finite(item) for item in value] if isinstance(value, list | tuple) else value


def write_result(result: Result) -> Record:
    return {key: finite(v) for key, v in result.as_dict().items() if key not in ("goods", "start_price")}


def read_result(data: Record, game: Game) -> Result:
    """A field that the record lacks is unknown."""
    values: Record = {field.name: data.get(field.name) for field in fields(Result)}
    values |= {key: values[key] and tuple(values[key]) for key in ("payoff_interval", "gain_interval")}
    values |= {key: values[key] or "" for key in ("strategy", "why")}
    values |= {
        "goods": game.goods,
        "start_price": game.start,
        "price": read_array(data.get("price", game.start)),
        "action": read_optional(values["action"]),
        "local": bool(values["local"]),
        "notes": tuple(values["notes"] or ()),
        "cautions": tuple(values["cautions"] or ()),
    }
    return Result(**values)
