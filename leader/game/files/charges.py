"""The `[[charge]]` tables of a tolling game."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.config import Section
from watchlearn.roads.chosen import find_link, read_link_mask
from watchlearn.roads.demand import read_class_mask
from watchlearn.roads.files import read_lengths
from watchlearn.roads.layers import Layers, read_period_mask

from ...words import some
from ..allowed.limits import Limits
from ..game import Game
from ..scheme import Scheme, tidy
from .frame import PRICE_KEYS
from .price import PriceTable


def read_payers(
    file: Section, links: tuple[str, ...], classes: tuple[str, ...], tollable: Mask | None
) -> Matrix | None:
    """Classes by links: 1 for those who pay its toll. None where two charges on a link differ in that."""
    pays, charged = np.ones((len(classes), len(links))), np.zeros(len(links), dtype=bool)
    for charge in file.sections("charge", required=False):
        own = _read_weights(charge, links, tollable) > 0
        payers = read_class_mask(charge, "classes", classes)[:, None] if "classes" in charge else 1.0
        if (pays[:, own & charged] != payers).any():
            return None
        pays[:, own], charged = payers, charged | own
    return pays


def with_charges(game: Game, file: Section, layers: Layers, tollable: Mask | None) -> Game:
    """`game`, whose tolls are free within `[price]`, with those tolls tied to the file's charges."""
    charges = file.sections("charge")
    names = _read_names(charges)
    weights = np.column_stack([_read_charge(charge, file, game, layers, tollable) for charge in charges])
    _refuse_blends(charges, names, weights)
    levels, limits, notes = _read_levels(charges, names, _from_links(game, weights))
    charged = weights.any(axis=1)
    scheme = Scheme(names, weights, np.where(charged, 0.0, game.start), limits, levels)
    start, unstarted = scheme.nearest(scheme.tolls(levels)), ["start" not in charge for charge in charges]
    on_link = charged.reshape(-1, len(layers.links)).any(axis=0)
    if tollable is not None and (idle := some(np.array(layers.links)[tollable & ~on_link].tolist())):
        notes += (f"Tollable links that are in no charge keep their start: {idle}.",)
    replaced = ~np.isclose(start, game.start) & weights[:, unstarted].any(axis=1)
    if "start" in file.section("price") and (moved := _named(game, replaced)):
        notes += (f"The charges can't give price.start on {moved}; they start as near to it as they can.",)
    return replace(game, start=start, limits=scheme.link_limits(), scheme=scheme, notes=game.notes + notes)


def _read_names(charges: list[Section]) -> tuple[str, ...]:
    names: list[str] = []
    for charge in charges:
        charge.only("name", "links", "per", "periods", "classes", *PRICE_KEYS)
        if not (name := charge.text("name")).strip() or name in names:
            charge.fail(
                "name", f"{name!r} is {'there twice' if name in names else 'empty'}; give each its own"
            )
        names.append(name)
    return tuple(names)


def _read_levels(
    charges: list[Section], names: tuple[str, ...], usual: Mapping[str, Vector]
) -> tuple[Vector, Limits, tuple[str, ...]]:
    """The start, the limits and notes, with `usual` for each key that a charge leaves out."""
    keys: dict[str, list[float]] = {key: [] for key in PRICE_KEYS}
    for i, charge in enumerate(charges):
        for key, values in keys.items():
            values += charge.vector(key, 1, usual[key][i], infinite=key.startswith("max")).tolist()
        if "start" not in charge:
            keys["start"][i] = min(max(keys["start"][i], keys["min"][i]), keys["max"][i])
    table = PriceTable(Section(keys, charges[0].source, prefix="charge."), names)
    today, lower, upper = table.box("tolling", None, None)
    limits, notes = table.limits(today, lower, upper)
    start = limits.nearest(today)
    if moved := some([f"{names[i]} to {start[i]:g}" for i in np.flatnonzero(~np.isclose(start, today))]):
        notes.append(f"The start of a charge is rounded to its step: {moved}.")
    return start, limits, tuple(notes)


def _read_charge(charge: Section, file: Section, game: Game, layers: Layers, tollable: Mask | None) -> Vector:
    """What a level of 1 adds to each toll."""
    weights = _read_weights(charge, layers.links, tollable)
    if "per" in charge and charge.text("per", choices=("length",)):
        weights *= read_lengths(file.section("network"))
    if not weights.any():
        charge.fail("links", f'has no weight above 0; write them as {{ "{layers.links[0]}" = 2.5 }}')
    periods = read_period_mask(charge, "periods", layers.periods) if "periods" in charge else None
    names = game.trips.classes if game.trips else ()
    return layers.spread(
        weights, periods, read_class_mask(charge, "classes", names) if "classes" in charge else None
    )


def _read_weights(charge: Section, links: tuple[str, ...], tollable: Mask | None) -> Vector:
    if isinstance(charge.raw("links"), Mapping):
        given, weights = charge.section("links"), np.zeros(len(links))
        positions = {name: i for i, name in enumerate(links)}
        for name in given.data:
            weights[find_link(charge, "links", name, positions)] = given.number(name, at_least=0)
    elif isinstance(charge.raw("links"), str) and charge.text("links") == "all":
        weights = np.ones(len(links)) if tollable is None else tollable.astype(float)
    else:
        weights = read_link_mask(charge, "links", links).astype(float)
    if tollable is not None and (barred := (weights > 0) & ~tollable).any():
        charge.fail(
            "links", f"{links[barred.argmax()]!r} is not in network.tollable; add it, or remove that key"
        )
    return weights


def _refuse_blends(charges: list[Section], names: tuple[str, ...], weights: Matrix) -> None:
    """Tolls by link are all that a round records, so they must tell the levels."""
    scaled = weights / np.linalg.norm(weights, axis=0)
    own = np.zeros(len(names))  # of each charge, the part that the earlier ones can't give
    own[: min(scaled.shape)] = np.abs(np.diagonal(np.linalg.qr(scaled, mode="r")))
    if (blends := np.flatnonzero(own < 1e-6)).size:
        first = int(blends[0])
        parts = np.linalg.lstsq(scaled[:, :first], scaled[:, first], rcond=None)[0]
        others = some([repr(names[i]) for i in np.flatnonzero(np.abs(parts) > 1e-6)])
        charges[first].fail(
            "links", f"{others} can give the same tolls as {names[first]!r}; remove one of them"
        )


def _from_links(game: Game, weights: Matrix) -> dict[str, Vector]:
    """What `[price]` says of each link's toll, as levels that keep it on all the links of a charge."""
    limits, member = game.limits, weights > 0
    total = np.where(member.any(axis=1), weights.sum(axis=1), 1.0)

    def least(by_link: Vector) -> Vector:
        return tidy(np.where(member, (by_link / total)[:, None], np.inf).min(axis=0), weights)

    return {
        "start": tidy(np.linalg.lstsq(weights, game.start, rcond=None)[0].astype(float), weights),
        "min": 0.0 - least(-limits.lower),
        "max": least(limits.upper),
        "step": (member * limits.step[:, None]).max(axis=0),
        "max_move": least(limits.max_move),
    }


def _named(game: Game, links: Mask) -> str:
    return some([game.goods[i] for i in np.flatnonzero(links)])
