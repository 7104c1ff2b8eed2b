"""A tolling game's file, and its `[network]` table: all that the road authority knows of her roads."""

from dataclasses import replace

import numpy as np

from watchlearn.config import Section
from watchlearn.roads.chosen import read_link_mask
from watchlearn.roads.demand import DEMAND_KEYS, has_classes, is_elastic, read_trips
from watchlearn.roads.files import NETWORK_KEYS, read_network

from ..game import Game
from .charges import with_charges
from .frame import read_frame


def read_tolling(file: Section) -> Game:
    file.raw("network")
    section = file.section("network")
    if "elasticity" in section:
        section.fail("elasticity", "belongs to the follower file, since the leader learns it; remove it")
    section.only(*NETWORK_KEYS, *DEMAND_KEYS, "tollable")
    network, trips = read_network(section), None
    if "trips" in section or has_classes(section) or {"shares", "period", "matrix"} & set(section.data):
        trips = read_trips(section, network)
        zone = network.zone.copy()
        zone[trips.origin] = zone[trips.destination] = True
        network = replace(network, zone=zone)
    links = network.link_names
    tollable = read_link_mask(section, "tollable", links) if "tollable" in section else None
    in_time = "value_of_time" in section and not has_classes(section)
    game = read_frame(file, "tolling", links, np.zeros(len(links)), movable=tollable)
    game = replace(
        game,
        network=network,
        trips=trips,
        elastic=is_elastic(section),
        value_of_time=section.number("value_of_time", above=0) if in_time else None,
        notes=network.notes + (trips.notes if trips else ()) + game.notes,
    )
    return with_charges(game, file, tollable) if "charge" in file else game
