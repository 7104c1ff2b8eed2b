"""Games, settings, rounds and results as the JSON of a journal, and back."""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.cost import QuadraticCost
from watchlearn.roads.network import Network, Trips
from watchlearn.sets import ActionSet, Ball, Box, Polytope, box_of

from ...data.observation import Observation
from ...game import Game
from ...game.allowed import Limits
from ...methods.settings import Settings
from ..result import Result
from .lines import Record

FUNCTION = "function"  # stands for a cost that only Python can work out


def write_array(values: Vector | None) -> Any:
    """Lists of numbers, with "inf", "-inf" and "nan" for those that JSON lacks."""
    if values is None:
        return None
    finite = np.isfinite(values)
    if finite.all():
        return values.tolist()
    return np.where(finite, values.astype(object), values.astype(str)).tolist()


def read_array(values: Any) -> Vector:
    return np.array(values, dtype=float)


def _optional(values: Any) -> Vector | None:
    return None if values is None else read_array(values)


def write_game(game: Game) -> Record:
    limits = game.limits
    return {
        "kind": game.kind,
        "goods": list(game.goods),
        "follower": "pays" if game.sign > 0 else "is-paid",
        "price": {
            "start": write_array(game.start),
            "min": write_array(limits.lower),
            "max": write_array(limits.upper),
            "step": write_array(limits.step),
            "max_move": write_array(limits.max_move),
        },
        "cost": _write_cost(game),
        "value": write_array(game.value),
        "action": game.actions and _write_actions(game.actions),
        "constants": dict(game.constants),
        "network": game.network and _write_network(game.network),
        "trips": game.trips and _write_trips(game.trips),
        "coordinates": game.network and write_array(game.network.coordinates),
        "value_of_time": game.value_of_time,
        "source": game.source,
    }


def read_game(data: Record) -> Game:
    """A cost that was a Python function is left out: each round holds its payoff."""
    price, cost, trips = data["price"], data["cost"], data["trips"]
    return Game(
        data["kind"],
        tuple(data["goods"]),
        read_array(price["start"]),
        Limits(*(read_array(price[key]) for key in ("min", "max", "step", "max_move"))),
        sign=1 if data["follower"] == "pays" else -1,
        cost=None
        if cost in (None, FUNCTION)
        else QuadraticCost(
            read_array(cost["linear"]), read_array(cost["quadratic"]), _optional(cost["cross"])
        ),
        value=_optional(data["value"]),
        actions=data["action"] and _read_actions(data["action"]),
        network=data["network"] and _read_network(data["network"], data["coordinates"]),
        trips=trips
        and Trips(
            np.array(trips["origin"], dtype=np.int64),
            np.array(trips["destination"], dtype=np.int64),
            read_array(trips["volume"]),
        ),
        value_of_time=data["value_of_time"],
        constants=data["constants"],
        source=data["source"],
    )


def game_difference(recorded: Record, game: Game) -> str | None:
    """The first key in which the games differ. Those that only serve to show a result don't count."""
    for key, value in write_game(game).items():
        if key in ("coordinates", "value_of_time", "source") or recorded.get(key) == value:
            continue
        if key == "price":
            return next(f"price.{name}" for name in value if recorded[key].get(name) != value[name])
        return key
    return None


def _write_cost(game: Game) -> Record | str | None:
    if isinstance(game.cost, QuadraticCost):
        return {key: write_array(getattr(game.cost, key)) for key in ("linear", "quadratic", "cross")}
    return None if game.cost is None else FUNCTION


def _write_actions(actions: ActionSet) -> Record:
    box = box_of(actions)
    data = {"min": write_array(box.lower), "max": write_array(box.upper)}
    if isinstance(actions, Polytope):
        data |= {"rows": write_array(actions.rows), "limits": write_array(actions.limits)}
    elif isinstance(actions, Ball):
        data |= {"center": write_array(actions.center), "radius": actions.radius}
    return data


def _read_actions(data: Record) -> ActionSet:
    box = Box(read_array(data["min"]), read_array(data["max"]))
    if "rows" in data:
        return Polytope(box, read_array(data["rows"]), read_array(data["limits"]))
    return Ball(box, read_array(data["center"]), data["radius"]) if "radius" in data else box


def _write_network(network: Network) -> Record:
    arrays = {key: getattr(network, key).tolist() for key in ("tail", "head", "through", "zone")}
    return {"nodes": list(network.node_names), "links": list(network.link_names), **arrays}


def _read_network(data: Record, coordinates: Any) -> Network:
    return Network(
        node_names=tuple(data["nodes"]),
        link_names=tuple(data["links"]),
        tail=np.array(data["tail"], dtype=np.int64),
        head=np.array(data["head"], dtype=np.int64),
        through=np.array(data["through"], dtype=bool),
        zone=np.array(data["zone"], dtype=bool),
        coordinates=_optional(coordinates),
    )


def _write_trips(trips: Trips) -> Record:
    return {key: getattr(trips, key).tolist() for key in ("origin", "destination", "volume")}


def write_settings(settings: Settings) -> Record:
    data = {field.name: getattr(settings, field.name) for field in fields(settings)}
    return data | {"seed": int(settings.seed), "target": write_array(settings.target)}


def read_settings(data: Record) -> Settings:
    values: Record = {**data, "target": _optional(data["target"])}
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
        _optional(data.get("latency")),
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
        "action": _optional(values["action"]),
        "local": bool(values["local"]),
        "notes": tuple(values["notes"] or ()),
        "cautions": tuple(values["cautions"] or ()),
    }
    return Result(**values)
