"""The `[network]` table of a tolling game: all that the road authority knows of her roads."""

import numbers
from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Mask
from watchlearn.config import Section
from watchlearn.errors import suggest
from watchlearn.roads.files import read_network, read_trips
from watchlearn.roads.network import Network, Trips

from .frame import read_frame
from .game import Game


@dataclass(frozen=True, eq=False)
class Roads:
    network: Network
    trips: Trips | None
    tollable: Mask | None  # None where every link is
    value_of_time: float | None


def read_tolling(file: Section) -> Game:
    file.raw("network")
    roads = read_roads(file.section("network"))
    links = roads.network.link_names
    game = read_frame(file, "tolling", links, np.zeros(len(links)), movable=roads.tollable)
    game = replace(game, notes=roads.network.notes + game.notes)
    return replace(game, network=roads.network, trips=roads.trips, value_of_time=roads.value_of_time)


def read_roads(section: Section) -> Roads:
    section.only("links", "trips", "nodes", "no_through", "tollable", "value_of_time")
    network = read_network(section)
    trips = read_trips(section, network) if "trips" in section else None
    if trips is not None:
        zone = network.zone.copy()
        zone[trips.origin] = zone[trips.destination] = True
        network = replace(network, zone=zone)
    return Roads(
        network,
        trips,
        _read_tollable(section, network.link_names) if "tollable" in section else None,
        section.number("value_of_time", above=0) if "value_of_time" in section else None,
    )


def _read_tollable(section: Section, names: tuple[str, ...]) -> Mask:
    entries = section.raw("tollable")
    if not isinstance(entries, list | tuple | np.ndarray) or not len(entries):
        section.fail("tollable", f'must list links by name, such as ["{names[0]}"]')
    positions = {name: i for i, name in enumerate(names)}
    numbered = any(name.isdecimal() for name in names)  # a number could then be read both ways
    tollable = np.zeros(len(names), dtype=bool)
    for i, entry in enumerate(entries, 1):
        place = f"tollable, entry {i}"
        whole = isinstance(entry, numbers.Integral) and not isinstance(entry, bool)
        if isinstance(entry, str) or (whole and numbered):
            if (name := str(entry)) not in positions:
                remedy = suggest(name, names)
                if whole:
                    ids = ", ".join(names[:8]) + ", ..." * (len(names) > 8)
                    remedy = f"where links are numbered, a number is an id, not a position; use one of {ids}"
                section.fail(place, f"no link open to cars is called {name!r}; {remedy}")
            tollable[positions[name]] = True
        elif whole and 1 <= int(entry) <= len(names):
            tollable[int(entry) - 1] = True
        else:
            number = "its id" if numbered else f"its position from 1 to {len(names)}"
            section.fail(place, f"is {entry!r}; give a link's name, or {number}")
    return tollable
