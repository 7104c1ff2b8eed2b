"""Tolls to hand over: the columns of a table with a row for each link, and the same as GeoJSON."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.tables.cells import Cell
from watchlearn.tables.writer import tidy, write_file

from ...game import Game

# What a result adds to each link. A table to be filled in has none of them.
EFFECTS = ("revenue", "toll_before", "flow_before", "flow_after", "time_before", "time_after")
DESCRIPTIONS = ("period", "class", "road", "toll_money", "charge", "level")
MAP_SUFFIXES = (".geojson", ".json")
_NAME = "Watchlearn tolls"  # of the layer, by which an earlier export is known


def toll_columns(
    game: Game, toll: Vector, effects: Mapping[str, Vector | None] | None
) -> dict[str, Sequence[Cell]]:
    """Without `effects`, a row names its period and class in its link, as a table for `tell` must."""
    assert game.network is not None
    network, scheme, layers = game.network, game.scheme, game.layers
    link = np.arange(game.size) % len(network.tail)
    columns: dict[str, Sequence[Cell]] = {
        "link": game.goods if effects is None else [network.link_names[i] for i in link],
        "from_node": [network.node_names[node] for node in network.tail[link]],
        "to_node": [network.node_names[node] for node in network.head[link]],
    }
    if layers and effects is not None:
        kinds, periods, _ = zip(*layers.entries, strict=True)
        columns |= {title: names for title, names in (("period", periods), ("class", kinds)) if any(names)}
    columns["toll"] = toll.tolist()
    if game.value_of_time is not None:
        columns["toll_money"] = tidy(toll * game.value_of_time)
    if scheme is not None:
        levels, charges = tidy(scheme.levels(toll)), [np.flatnonzero(row) for row in scheme.weights]
        columns["charge"] = [" + ".join(scheme.names[j] for j in those) for those in charges]
        columns["level"] = [
            levels[those[0]] if len(those) == 1 else " + ".join(f"{levels[j]:g}" for j in those)
            for those in charges
        ]
    for title, values in (effects or {}).items():
        if values is not None:
            columns[title] = [value if math.isfinite(value) else "" for value in tidy(values)]
    if network.road_names and effects is not None:
        columns["road"] = [network.road_names[i] for i in link]
    return columns


def write_map(path: Path, game: Game, columns: Mapping[str, Sequence[Cell]]) -> None:
    """A straight line for each row. One whose nodes have no coordinates has no geometry."""
    assert game.network is not None
    network, features = game.network, []
    places = (
        np.full((len(network.node_names), 2), np.nan) if network.coordinates is None else network.coordinates
    )
    lines = np.stack([places[network.tail], places[network.head]], axis=1)
    for row, cells in enumerate(zip(*columns.values(), strict=True)):
        line = lines[row % len(lines)]
        feature = {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": line.tolist()}
            if np.isfinite(line).all()
            else None,
            "properties": {
                title: None if cell == "" else cell for title, cell in zip(columns, cells, strict=True)
            },
        }
        features.append(json.dumps(feature, ensure_ascii=False, allow_nan=False))
    head = f'{{"type": "FeatureCollection", "name": "{_NAME}", "features": [\n'
    write_file(path, (head + ",\n".join(features) + "\n]}\n").encode())


def on_map(game: Game) -> str | None:
    """Why a GIS would not put the map in its place, if so."""
    places = game.network.coordinates if game.network else None
    if places is None:
        return "the network has no node coordinates, so its links have no geometry; give them under nodes"
    if (np.nan_to_num(np.abs(places)) > [180, 90]).any():
        return "the nodes' coordinates are not longitude and latitude; set the layer's projection in your GIS"
    return None


def is_exported_map(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _NAME.encode() in file.read(100)
    except OSError:
        return False
