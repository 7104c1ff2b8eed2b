"""Settings, rounds and results as the JSON of a journal, and back."""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from watchlearn.arrays import Mask, Vector

from ...data.observation import Observation
from ...findings import Finding
from ...game import Game
from ...methods.settings import Settings
from ..result import Result
from .arrays import read_array, read_optional, write_array, write_compact
from .lines import Record


def write_settings(settings: Settings) -> Record:
    data = {field.name: getattr(settings, field.name) for field in fields(settings)}
    return data | {
        "seed": int(settings.seed),
        "tuning": dict(settings.tuning),
        "target": write_array(settings.target),
    }


def read_settings(data: Record) -> Settings:
    values: Record = {**data, "target": read_optional(data["target"])}
    return Settings(**values)


def write_seen(seen: Observation, planned: Vector | None = None) -> Record:
    """A round, without its price where that is the planned one."""
    data: Record = {}
    if planned is None or (seen.price is not planned and not np.array_equal(seen.price, planned)):
        data["price"] = write_compact(seen.price)
    data["action"] = write_compact(seen.action)
    data["payoff"] = float(seen.payoff) if math.isfinite(seen.payoff) else None
    if seen.latency is not None:
        data["latency"] = write_array(seen.latency)
    if seen.context:
        data["context"] = {name: write_compact(values) for name, values in seen.context.items()}
    for key, mask in (("missing", seen.missing), ("sold_out", seen.sold_out)):
        if mask is not None:
            data[key] = np.flatnonzero(mask).tolist()
    return data


def read_seen(data: Record, planned: Vector | None = None) -> Observation:
    action = read_array(data["action"])
    return Observation(
        read_array(data["price"]) if planned is None or "price" in data else planned,
        action,
        math.nan if data["payoff"] is None else float(data["payoff"]),
        read_optional(data.get("latency")),
        {name: read_array(values) for name, values in data["context"].items()} if "context" in data else {},
        _read_mask(data.get("missing"), action.size),
        _read_mask(data.get("sold_out"), action.size),
    )


def _read_mask(positions: list[int] | None, size: int) -> Mask | None:
    if not positions:
        return None
    mask = np.zeros(size, dtype=bool)
    mask[positions] = True
    return mask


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
    values: Record = {field.name: data.get(field.name) for field in fields(Result) if field.init}
    values |= {key: values[key] and tuple(values[key]) for key in ("payoff_interval", "gain_interval")}
    values |= {key: values[key] or "" for key in ("strategy", "why")}
    values |= {
        "goods": game.goods,
        "start_price": game.start,
        "price": read_array(data.get("price", game.start)),
        "action": read_optional(values["action"]),
        "local": bool(values["local"]),
        "findings": _read_findings(data),
        "binding": tuple(values["binding"] or ()),
    }
    return Result(**values)


def _read_findings(result: Record) -> tuple[Finding, ...]:
    """Before version 3, a result had only their sentences."""
    if "findings" in result:
        return tuple(Finding(**one | {"goods": tuple(one["goods"])}) for one in result["findings"])
    cautions = result.get("cautions", ())
    notes = result.get("notes", ())
    return tuple(Finding("recorded", text, "caution" if text in cautions else "note") for text in notes)
