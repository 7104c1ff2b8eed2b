"""A tolling game's file, and its `[network]` table: all that the road authority knows of her roads."""

from dataclasses import replace

import numpy as np

from watchlearn.arrays import Mask
from watchlearn.config import Section, listed
from watchlearn.roads.chosen import read_link_mask
from watchlearn.roads.demand import DEMAND_KEYS, has_classes, is_elastic, read_trips, speaks_of_trips
from watchlearn.roads.files import NETWORK_KEYS, file_format, read_network
from watchlearn.roads.layers import LAYER_KEYS, MINUTE, Layers, read_layers
from watchlearn.roads.network import Trips

from ...words import some
from ..game import Game, Units
from .charges import read_payers, with_charges
from .frame import PRICE_KEYS, read_frame
from .toll_rules import with_toll_rules


def read_tolling(file: Section) -> Game:
    file.raw("network")
    section = file.section("network")
    if "elasticity" in section:
        section.fail("elasticity", "belongs to the follower file, since the leader learns it; remove it")
    section.only(*NETWORK_KEYS, *DEMAND_KEYS, *LAYER_KEYS, "tollable", "time_unit", "currency")
    network, trips = read_network(section), None
    layers = read_layers(section, network.link_names)
    if speaks_of_trips(section):
        trips = read_trips(section, network, layers.periods)
        zone = network.zone.copy()
        zone[trips.origin] = zone[trips.destination] = True
        network = replace(network, zone=zone)
    links = network.link_names
    tollable = read_link_mask(section, "tollable", links) if "tollable" in section else None
    notes = network.notes + (trips.notes if trips else ())
    if trips and trips.classes:
        trips, layers, on_classes = _with_payers(file, trips, layers, tollable)
        notes += on_classes
    layered = bool(layers.periods or layers.classes)
    if layered and is_elastic(section):
        section.fail(
            "demand",
            "must be fixed where there are periods or tolls by class; remove it, and if trips vanish, "
            "have the follower report welfare as its payoff",
        )
    in_time = "value_of_time" in section and not has_classes(section)
    movable = None if tollable is None else layers.spread(tollable.astype(float)) > 0
    file = _with_prices_spread(file, layers) if layered else file
    game = read_frame(file, "tolling", layers.names, np.zeros(len(layers.entries)), movable=movable)
    game = replace(
        game,
        network=network,
        trips=trips,
        units=_read_units(section),
        layers=layers if layered else None,
        elastic=is_elastic(section),
        value_of_time=section.number("value_of_time", above=0) if in_time else None,
        notes=notes + game.notes,
    )
    return with_toll_rules(with_charges(game, file, layers, tollable) if "charge" in file else game, file)


def _read_units(section: Section) -> Units:
    usual = "minutes" if "periods" in section or file_format(section) == "GMNS" else ""
    time = section.text("time_unit", choices=tuple(MINUTE)) if "time_unit" in section else usual
    return Units(time, section.text("currency", Units.money))


def _with_payers(
    file: Section, trips: Trips, layers: Layers, tollable: Mask | None
) -> tuple[Trips, Layers, tuple[str, ...]]:
    """A link keeps one toll, from which some classes are exempt, unless charges need one for each class."""
    by_class = replace(layers, classes=trips.classes)
    if file.section("network").flag("tolls_by_class", False):
        return trips, by_class, ()
    if (pays := read_payers(file, layers.links, trips.classes, tollable)) is None:
        note = (
            f"Charges for different classes share a link, so tolls and flows have {by_class}. "
            "The routing follower needs tolls_by_class = true."
        )
        return trips, by_class, (note,)
    if pays.all():
        return trips, layers, ()
    exempt = some([name for name, own in zip(trips.classes, pays, strict=True) if not own.all()])
    note = (
        f"The follower is sent one toll for each link, and must itself exempt {exempt} as the charges do. "
        "The routing follower has the key exempt for that."
    )
    return replace(trips, pays=pays if trips.pays is None else pays * trips.pays), layers, (note,)


def _with_prices_spread(file: Section, layers: Layers) -> Section:
    """A key of `[price]` may give a value for each link, for all periods, or a list for each period."""
    price, size = file.section("price"), len(layers.entries)
    spread = dict(price.data)
    for key in PRICE_KEYS:
        if not isinstance(given := listed(spread.get(key)), list | tuple):
            continue
        if all(isinstance(row, list | tuple) and len(row) == len(layers.links) for row in given):
            given = [value for row in given for value in row]
        if len(given) not in (len(layers.links), size):
            price.fail(
                key,
                f"has {len(given):,} entries; give one number, one for each link, or {size:,} for {layers}",
            )
        spread[key] = list(given) * (size // len(given))
    return replace(file, data={**file.data, "price": spread})
