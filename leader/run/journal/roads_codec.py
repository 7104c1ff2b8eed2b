"""The roads of a tolling game as the JSON of a journal, and back."""

from dataclasses import replace
from typing import Any

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.roads.layers import Layers
from watchlearn.roads.network import Network, Trips

from ...game import Game
from ...game.allowed.limits import Limits
from ...game.game import Units
from ...game.scheme import Scheme
from .arrays import read_array, read_optional, write_array
from .lines import Record

SHOWN_ONLY = ("coordinates", "value_of_time", "road_names", "units")  # a change in these makes no other game
_LAYERS = ("periods", "minutes", "classes")
_OPTIONAL = ("car_units", "pays", "by_period")  # of the trips
_LIMITS = {"min": "lower", "max": "upper", "step": "step", "max_move": "max_move"}


def write_roads(game: Game) -> Record:
    """Keys of the game's record. One that an earlier journal lacks counts as None there."""
    return {
        "network": game.network and _write_network(game.network),
        "trips": game.trips and _write_trips(game.trips),
        "coordinates": game.network and write_array(game.network.coordinates),
        "value_of_time": game.value_of_time,
        "road_names": list(game.network.road_names) or None if game.network else None,
        "units": None if game.units == Units() else [game.units.time, game.units.money],
        "demand": "elastic" if game.elastic else None,
        "charge": game.scheme and _write_scheme(game.scheme),
        "periods": game.layers and {key: list(getattr(game.layers, key)) for key in _LAYERS},
    }


def with_roads(game: Game, data: Record) -> Game:
    """`game` with the roads that its record holds."""
    if charges := data.get("charge"):
        scheme = _read_scheme(charges, game.start)
        game = replace(game, scheme=scheme, limits=scheme.link_limits())
    if layers := data.get("periods"):
        game = replace(
            game, layers=Layers(tuple(data["network"]["links"]), *(tuple(layers[key]) for key in _LAYERS))
        )
    return replace(
        game,
        elastic=data.get("demand") == "elastic",
        network=data["network"]
        and _read_network(data["network"], data["coordinates"], data.get("road_names")),
        trips=data["trips"] and _read_trips(data["trips"]),
        units=Units(*data.get("units") or ()),
        value_of_time=data["value_of_time"],
    )


def _write_network(network: Network) -> Record:
    arrays = {key: getattr(network, key).tolist() for key in ("tail", "head", "through", "zone")}
    return {"nodes": list(network.node_names), "links": list(network.link_names), **arrays}


def _read_network(data: Record, coordinates: Any, road_names: Any) -> Network:
    return Network(
        node_names=tuple(data["nodes"]),
        link_names=tuple(data["links"]),
        tail=np.array(data["tail"], dtype=np.int64),
        head=np.array(data["head"], dtype=np.int64),
        through=np.array(data["through"], dtype=bool),
        zone=np.array(data["zone"], dtype=bool),
        coordinates=read_optional(coordinates),
        road_names=tuple(road_names or ()),
    )


def _write_trips(trips: Trips) -> Record:
    data = {key: getattr(trips, key).tolist() for key in ("origin", "destination", "volume")}
    if trips.classes:
        data |= {key: getattr(trips, key).tolist() for key in ("toll_weight", "group")}
        data["classes"] = list(trips.classes)
    return data | {key: given.tolist() for key in _OPTIONAL if (given := getattr(trips, key)) is not None}


def _read_trips(data: Record) -> Trips:
    origin, destination = (np.array(data[key], dtype=np.int64) for key in ("origin", "destination"))
    return Trips(
        origin,
        destination,
        read_array(data["volume"]),
        read_optional(data.get("toll_weight")),
        classes=tuple(data.get("classes", ())),
        group=np.array(data["group"], dtype=np.int64) if "group" in data else None,
        **{key: np.array(data[key], dtype=float) for key in _OPTIONAL if key in data},  # type: ignore[arg-type]
    )


def _write_scheme(scheme: Scheme) -> Record:
    links, charges = np.nonzero(scheme.weights)
    return {
        "names": list(scheme.names),
        "weights": {
            "link": links.tolist(),
            "charge": charges.tolist(),
            "weight": scheme.weights[links, charges].tolist(),
        },
        "start": write_array(scheme.start),
        **{key: write_array(getattr(scheme.limits, name)) for key, name in _LIMITS.items()},
    }


def _read_scheme(data: Record, start: Vector) -> Scheme:
    weights, cells = np.zeros((len(start), len(data["names"]))), data["weights"]
    weights[cells["link"], cells["charge"]] = cells["weight"]
    limits = Limits(*(read_array(data[key]) for key in _LIMITS))
    base = np.where(weights.any(axis=1), 0.0, start)
    return Scheme(tuple(data["names"]), weights, base, limits, read_array(data["start"]))
