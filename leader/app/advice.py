"""The advice with its reasons, and what-ifs. Both come from the one fit that the folder remembers."""

from typing import Any

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError

from ..report.markup import join
from ..report.prices import price_format, recommendation, why
from ..report.story import Story
from ..report.summary import Tile, header, notes
from ..report.tables import column_format
from ..report.takings import context, rules, takings
from ..report.wording import amounts
from .visit import Page, Visit


def view(visit: Visit) -> Page:
    story = _story(visit)
    parts = (recommendation, why, takings, rules, context, notes)
    body = visit.folder.of_the_shop("advice", lambda: join(part(story) for part in parts))
    return Page("Advice", header(story, actions=visit.render("advice_actions.html")) + body)


def what_if(visit: Visit) -> Page:
    story = _story(visit)
    if story.model is None:
        raise InputError(
            "Your prices have not yet varied enough for a what-if. Try again after a few trials."
        )
    products, advised = story.products, story.model.estimate.price is not None
    from_new = advised and visit.get("from") != "old"
    start = story.result.price if from_new else story.old_price
    price, typed = _typed(visit, story, start)
    rows, shown = (
        visit.rows(story.names, story.ranked if len(story.names) > 30 else None),
        price_format(story, products),
    )
    found: dict[str, Any] = {"tiles": [], "remarks": (), "sales": None}
    if not visit.errors:
        try:
            found = _prediction(story, price)
        except InputError as error:
            visit.errors["what-if"] = str(error)
    limits = story.game.rulebook.box if story.game.rulebook else story.game.limits
    body = visit.render(
        "what_if_form.html",
        words=story.words,
        names=story.names,
        rows=rows,
        listed=[*(i for i in typed if i not in rows.shown), *rows.shown],
        advised=advised,
        from_new=from_new,
        chain=story.is_chain,
        start=products.means(start),
        lowest=products.means(limits.lower),
        highest=products.means(limits.upper),
        money=shown,
        **found,
    )
    return Page("What if", body)


def _typed(visit: Visit, story: Story, start: Vector) -> tuple[Vector, list[int]]:
    """The prices, and the products whose fields are filled in. In a chain, all stores move in proportion."""
    products, box = story.products, story.game.rulebook.box if story.game.rulebook else story.game.limits
    means, lowest, highest = (products.means(price) for price in (start, box.lower, box.upper))
    price, shown = start.copy(), price_format(story, products)
    typed = [i for i, name in enumerate(story.names) if visit.get(f"price/{name}")]
    for i in typed:
        field, own = f"price/{story.names[i]}", products.group == i
        if (wanted := visit.number(field)) is None:
            continue
        if wanted < lowest[i] - 1e-9:
            visit.errors[field] = f"Your lowest price is {shown(lowest[i])}."
        elif wanted > highest[i] + 1e-9:
            visit.errors[field] = f"Your highest price is {shown(highest[i])}."
        scaled = start[own] * wanted / means[i] if own.sum() > 1 and means[i] else wanted
        price[own] = np.clip(scaled, box.lower[own], box.upper[own])
    return price, typed


def _prediction(story: Story, price: Vector) -> dict[str, Any]:
    assert story.model is not None
    predicted, words, tiles = story.model.estimate.what_if(price), story.words, []
    # The advice has one gain on every page, also where the run has measured it in another way.
    stated = (
        story.result
        if np.array_equal(price, story.result.price) and story.result.gain is not None
        else predicted
    )
    for title, value, interval in (
        (f"Gain a {words.round} over your old {words.prices}", stated.gain, stated.gain_interval),
        (f"Profit a {words.round}", stated.payoff, stated.payoff_interval),
    ):
        if value is not None:
            text, within = amounts([value], interval)
            tiles.append(Tile(title, text, f"95%: {within}" if within else ""))
    if predicted.action is None or predicted.revenue is None:
        return {"tiles": [], "remarks": predicted.notes, "sales": None}
    sales = story.products.sums(predicted.action)
    shown = column_format(sales, digits=3)
    tiles.append(Tile(f"Revenue a {words.round}", amounts([predicted.revenue], None)[0]))
    ends = None if story.is_chain else predicted.action_interval  # those of stores don't add up
    return {"tiles": tiles, "remarks": predicted.notes, "sales": sales, "ends": ends, "count": shown}


def _story(visit: Visit) -> Story:
    if (story := visit.folder.story()) is None:
        raise InputError(
            "There are no sales to go by yet. Drop in an export of past sales, or start a trial."
        )
    return story
