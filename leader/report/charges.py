"""The charges of a toll scheme, and what tolls bring in."""

import numpy as np

from ..words import plain, some
from .markup import number
from .roads import Roads
from .tables import Column, cells, table
from .templating import section


def charges(roads: Roads) -> str:
    game, result, scheme = roads.story.game, roads.story.result, roads.story.game.scheme
    if scheme is None:
        return section("Revenue", _revenue(roads)) if result.revenue else ""
    levels, money = scheme.levels(result.price), game.units.money
    member = (scheme.weights > 0).T.reshape(-1, *roads.layers.shape)
    columns = [Column("Links", cells(member.any(axis=(1, 2)).sum(axis=1), number))]
    for title, names, axes in (
        ("Periods", roads.layers.periods, (1, 3)),
        ("Classes", roads.layers.classes, (2, 3)),
    ):
        if names:
            held = [
                "all" if own.all() else plain(some(np.array(names)[own].tolist(), 3))
                for own in member.sum(axis=axes) > 0
            ]
            columns.append(Column(title, held.__getitem__, "wide"))
    columns += [
        Column("Old level", cells(scheme.start, number)),
        Column("New level", cells(levels, number), "strong"),
    ]
    if game.value_of_time is not None:
        columns.append(Column(f"Level in {money}", cells(levels * game.value_of_time, number)))
    if (
        paying := result.action if result.paying is None else result.paying
    ) is not None and result.revenue is not None:
        title = "Revenue" if game.value_of_time is None else f"Revenue in {money}"
        columns.append(
            Column(title, cells(levels * (paying @ scheme.weights) * (game.value_of_time or 1), number))
        )
    lead = f"A link's toll is each of its charges' level times its weight there, in {roads.toll_unit}."
    return section("Charges", f"{lead} {_revenue(roads)}", table("charge", scheme.names, columns))


def shortlist(roads: Roads) -> str:
    """Each row names the links that it adds to the one above."""
    if not (sets := roads.story.result.shortlist):
        return ""
    names = dict(zip(roads.network.link_names, roads.names, strict=True))
    added = [
        "+ " * bool(before) + some([names[link] for link in few["tolls"] if link not in before], 3)
        for few, before in zip(sets, [{}, *(few["tolls"] for few in sets)], strict=False)
    ]
    columns = [
        Column("Links", lambda i: f"{sets[i]['links']:,}"),
        Column("Gain a round", cells(np.array([few["gain"] for few in sets])), "strong"),
        Column("Of the full gain", lambda i: f"{sets[i]['share']:.0%}"),
    ]
    lead = "What the fitted network says that a few tolls would gain. Each set needs tolls of its own."
    return section("The best few links to toll", lead, table("links to toll", added, columns))


def _revenue(roads: Roads) -> str:
    game, revenue = roads.story.game, roads.story.result.revenue
    if revenue is None:
        return ""
    unit = roads.toll_unit if game.value_of_time is None else game.units.money
    return f"The new tolls bring in {number(revenue * (game.value_of_time or 1))} a round, in {unit}."
