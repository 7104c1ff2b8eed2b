"""The charges of a toll scheme, and what tolls bring in."""

import numpy as np

from .markup import Markup, name_of, number, tag
from .story import Story


def toll_unit(story: Story) -> str:
    trips = story.game.trips
    return "money" if trips is not None and trips.classes else "the links' unit of time"


def charges(story: Story) -> str:
    game, result, scheme = story.game, story.result, story.game.scheme
    if scheme is None:
        return tag("section", tag("h2", "Revenue"), _revenue(story)) if result.revenue else ""
    levels = scheme.levels(result.price)
    columns = {
        "Links": np.count_nonzero(scheme.weights, axis=0),
        "Old level": scheme.start,
        "New level": levels,
    }
    if game.value_of_time is not None:
        columns["Level in money"] = levels * game.value_of_time
    if result.revenue is not None and result.action is not None:
        title = "Revenue" if game.value_of_time is None else "Revenue in money"
        columns[title] = levels * (result.action @ scheme.weights) * (game.value_of_time or 1)
    head = tag("tr", *(tag("th", title, scope="col") for title in ("Charge", *columns)))
    rows = (
        tag(
            "tr",
            tag("th", name_of(name), scope="row"),
            *(tag("td", number(of[i])) for of in columns.values()),
        )
        for i, name in enumerate(scheme.names)
    )
    lead = f"A link's toll is each of its charges' level times its weight there, in {toll_unit(story)}."
    table = tag("div.scroll", tag("table", tag("thead", head), tag("tbody", *rows)), tabindex="0")
    return tag("section", tag("h2", "Charges"), tag("p.lead", lead), table, _revenue(story))


def _revenue(story: Story) -> Markup:
    revenue, value = story.result.revenue, story.game.value_of_time
    if revenue is None:
        return Markup("")
    unit = toll_unit(story) if value is None else "money"
    return tag("p", f"The new tolls bring in {number(revenue * (value or 1))} a round, in {unit}.")
