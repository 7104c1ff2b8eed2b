"""The roads of a tolling game as the JSON of a journal, and back."""

from dataclasses import replace
from typing import Any

import numpy as np

from watchlearn.roads.network import Network, Trips

from ...game import Game
from .arrays import read_array, read_optional, write_array
from .lines import Record

SHOWN_ONLY = ("coordinates", "value_of_time")  # a change in these makes no other game


def write_roads(game: Game) -> Record:
    """Keys of the game's record. One that an earlier journal lacks counts as None there."""
    return {
        "network": game.network and _write_network(game.network),
        "trips": game.trips and _write_trips(game.trips),
        "coordinates": game.network and write_array(game.network.coordinates),
        "value_of_time": game.value_of_time,
    }


def with_roads(game: Game, data: Record) -> Game:
    """`game` with the roads that its record holds."""
    return replace(
        game,
        network=data["network"] and _read_network(data["network"], data["coordinates"]),
        trips=data["trips"] and _read_trips(data["trips"]),
        value_of_time=data["value_of_time"],
    )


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
        coordinates=read_optional(coordinates),
    )


def _write_trips(trips: Trips) -> Record:
    return {key: getattr(trips, key).tolist() for key in ("origin", "destination", "volume")}


def _read_trips(data: Record) -> Trips:
    origin, destination = (np.array(data[key], dtype=np.int64) for key in ("origin", "destination"))
    return Trips(origin, destination, read_array(data["volume"]))
