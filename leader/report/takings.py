"""What the new prices bring, what the rules cost, and what else moves sales."""

import numpy as np

from ..run.estimate.fitted import profits
from .markup import counted, percent, tag
from .story import Story
from .tables import ALL_UP_TO, Column, cells, column_format, listing, table

_MOST_RULES = 100


def takings(story: Story) -> str:
    game, words, products = story.game, story.words, story.products
    sides = {"Old": (story.result.start_price, story.start_action), "New": (story.result.price, story.action)}
    known = {side: (price, sales) for side, (price, sales) in sides.items() if sales is not None}
    if not story.sells or not known:
        return ""
    measures = {
        words.response: [sales for _, sales in known.values()],
        words.turnover: [price * sales for price, sales in known.values()],
        words.payoff: [part for pair in known.values() if (part := profits(game, *pair)) is not None],
    }
    columns: dict[str, Column] = {}
    totals = []
    for what, pair in measures.items():
        sums = [products.sums(values) for values in pair]
        for side, values in zip(known, sums, strict=False):
            shown = column_format(np.concatenate(sums))
            columns[f"{side} {what}"] = cells(values, shown)
            totals.append(tag("td", "" if what == words.response else shown(values.sum())))
    foot = tag("tr", tag("th", "All", scope="row"), *totals) if len(products) > 1 else ""
    lead = "In one round" + ", in all stores together" * story.is_chain
    if story.noisy_model:
        lead += ", as the demand model expects it in average conditions"
    lead += (
        "."
        if len(products) <= ALL_UP_TO
        else f"; the last row sums all {counted(len(products), words.item)}."
    )
    rows = listing(words.item, story.names, columns, story.ranked, foot)
    return tag("section", tag("h2", f"What each {words.item} brings"), tag("p.lead", lead), rows)


def rules(story: Story) -> str:
    binding, words = story.result.binding, story.words
    if story.game.rulebook is None or (not binding and story.result.gain is None):
        return ""
    if not binding:
        return tag("section", tag("h2", "Rules"), tag("p.lead", f"No rule holds the {words.prices} back."))
    shown = binding[:_MOST_RULES]
    columns = {
        title: np.array([dict(rule)[key] for rule in shown], dtype=float)
        for title, key in (
            (f"{words.payoff.capitalize()} it costs a round", "cost"),
            ("Limit", "limit"),
            ("Worth of one unit more room", "shadow_price"),
        )
    }
    known = {title: cells(values) for title, values in columns.items() if np.isfinite(values).any()}
    lead = "A rule's cost is what dropping it alone would add."
    if len(shown) < len(binding):
        lead += f" These are the dearest {len(shown)} of {len(binding):,}; --json gives every one."
    rows = table("rule", [rule["rule"] for rule in shown], known, range(len(shown)))
    return tag("section", tag("h2", "Rules that bind"), tag("p.lead", lead), rows)


def context(story: Story) -> str:
    if not story.model or not (effects := story.model.estimate.context):
        return ""
    found, response = list(effects.values()), story.words.response
    columns: dict[str, Column] = {
        f"Change in {response} for one unit more": lambda i: tag("td", percent(found[i]["effect"])),
        "Its range": lambda i: tag("td.range", " to ".join(map(percent, found[i]["interval"]))),
    }
    rows = table("context", list(effects), columns, range(len(found)))
    return tag("section", tag("h2", f"What else moves the {response}"), rows)
