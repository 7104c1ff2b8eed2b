"""Settings, rounds and results as the JSON of a journal, and back."""

import datetime
import math
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from watchlearn.arrays import Mask, Vector

from ...data.observation import Observation
from ...findings import Finding
from ...game import Game
from ...methods.settings import Settings
from ..earned import Earned
from ..plan import Plan
from ..result import Result
from .arrays import read_array, read_optional, write_array, write_compact
from .columns import Column
from .game_codec import write_game
from .lines import VERSION, Record
from .posted import Posted

_MASKS = ("missing", "sold_out", "unpriced")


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


def write_start(
    run_id: str, settings: Settings, max_rounds: int, game: Game, history: Iterable[Observation]
) -> Record:
    return {
        "watchlearn_journal": VERSION,
        "type": "start",
        "run_id": run_id,
        "settings": write_settings(settings),
        "max_rounds": max_rounds,
        "game": write_game(game),
        "history": [write_seen(seen) for seen in history],
    }


def write_post(post: Posted) -> Record:
    plan = post.plan
    record: Record = {"type": "post", "round": post.number, "price": write_compact(post.price)}
    return record | _given(
        purpose=post.purpose != "trial" and post.purpose,
        aside=post.aside,
        date=plan.date and plan.date.isoformat(),
        context=_write_context(plan.context),
        pinned=write_array(plan.pinned),
        regular=write_array(post.regular),
    )


def read_post(data: Record) -> Posted:
    price = read_array(data["price"])
    plan = Plan(_read_date(data), _read_context(data), read_optional(data.get("pinned")))
    purpose, regular = data.get("purpose", "trial"), read_optional(data.get("regular"))
    return Posted(data["round"], price, purpose, data.get("aside", False), plan, regular)


def write_seen(seen: Observation, post: Posted | None = None) -> Record:
    """A round, without what its post already says."""
    data: Record = {}
    if post is None or (seen.price is not post.price and not np.array_equal(seen.price, post.price)):
        data["price"] = write_compact(seen.price)
    data["action"] = write_compact(seen.action)
    data["payoff"] = float(seen.payoff) if math.isfinite(seen.payoff) else None
    masks = {key: getattr(seen, key) for key in _MASKS}
    return data | _given(
        latency=write_array(seen.latency),
        context=_write_context(seen.context),
        **{key: mask is not None and np.flatnonzero(mask).tolist() for key, mask in masks.items()},
        purpose=seen.purpose == "hand" and seen.purpose,
        state=seen.state != "answered" and seen.state,
        date=seen.date and seen.date.isoformat(),
        days=seen.days,
        part=seen.part != 1 and float(seen.part),
        regular=write_array(seen.regular),
        paid=write_array(seen.paid),
    )


def read_seen(data: Record, post: Posted | None = None) -> Observation:
    action = read_array(data["action"])
    missing, sold_out, unpriced = (_read_mask(data.get(key), action.size) for key in _MASKS)
    return Observation(
        read_array(data["price"]) if post is None or "price" in data else post.price,
        action,
        math.nan if data["payoff"] is None else float(data["payoff"]),
        read_optional(data.get("latency")),
        _read_context(data),
        missing,
        sold_out,
        number=post.number if post else 0,
        purpose=data.get("purpose", post.purpose) if post else "past",
        state=data.get("state", "answered"),
        date=_read_date(data),
        days=data.get("days"),
        part=data.get("part", 1.0),
        regular=read_optional(data.get("regular")),
        paid=read_optional(data.get("paid")),
        unpriced=unpriced,
    )


def _given(**parts: Any) -> Record:
    return {key: part for key, part in parts.items() if part}


def _write_context(context: Mapping[str, Vector]) -> Record:
    return {name: write_compact(values) for name, values in context.items()}


def _read_context(data: Record) -> dict[str, Vector]:
    return {name: read_array(values) for name, values in data.get("context", {}).items()}


def _read_date(data: Record) -> datetime.date | None:
    return datetime.date.fromisoformat(data["date"]) if "date" in data else None


def _read_mask(positions: list[int] | None, size: int) -> Mask | None:
    if not positions:
        return None
    mask = np.zeros(size, dtype=bool)
    mask[np.asarray(positions, dtype=np.int64)] = True
    return mask


def finite(value: Any) -> Any:
    """Plain data with None for each number that JSON lacks."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Column):
        return finite(value.tolist())
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    return [finite(item) for item in value] if isinstance(value, list | tuple) else value


def write_earned(earned: Earned | None) -> Record:
    if earned is None or earned.by_good is None or earned.by_round is None:
        return {}
    by_round = [[number, float(f"{amount:.5g}")] for number, amount in earned.by_round.items()]
    return {"earned_by_good": write_array(earned.by_good.round(4)), "earned_by_round": by_round}


def write_result(result: Result, game: Game) -> Record:
    lists = {key: getattr(result, key) for key in ("price", "action")}
    long = {
        key: written for key, values in lists.items() if isinstance(written := write_array(values), Column)
    }
    plain = replace(result, goods=(), start_price=np.zeros(0), **dict.fromkeys(long, None)).as_dict()  # type: ignore[arg-type]
    written = {key: finite(v) for key, v in plain.items() if key not in ("goods", "start_price")} | long
    return written | _given(against_today=bool((result.start_price != game.start).any()))


def read_result(data: Record, game: Game) -> Result:
    """A field that the record lacks is unknown."""
    values: Record = {field.name: data.get(field.name) for field in fields(Result)}
    values |= {
        key: values[key] and tuple(values[key])
        for key in ("payoff_interval", "gain_interval", "earned_interval")
    }
    values |= {key: values[key] or "" for key in ("strategy", "why")}
    values |= {
        "goods": game.goods,
        "start_price": game.today if data.get("against_today") and game.today is not None else game.start,
        "price": read_array(data.get("price", game.start)),
        **{
            key: read_optional(values[key])
            for key in ("action", "start_action", "start_latency", "latency", "paying")
        },
        "local": bool(values["local"]),
        "findings": read_findings(data.get("findings", ())),
        "notes": () if "findings" in data else tuple(values["notes"] or ()),  # all there was before version 3
        "cautions": tuple(values["cautions"] or ()),
        "binding": tuple(values["binding"] or ()),
        "shortlist": tuple(values["shortlist"] or ()),
    }
    return Result(**values)


def read_findings(findings: Iterable[Record]) -> tuple[Finding, ...]:
    return tuple(Finding(one["code"], one["text"], one["severity"], tuple(one["goods"])) for one in findings)
