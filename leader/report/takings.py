"""What the new prices bring, what the rules cost, and what else moves sales."""

import numpy as np

from .markup import percent
from .story import Story
from .tables import Column, cells, column_format, table
from .templating import section
from .wording import amounts

_MOST_RULES = 100
_MOST_GOODS = 1000


def takings(story: Story) -> str:
    result, words, products = story.result, story.words, story.products
    sides = {"Old": (story.start_price, story.start_action), "New": (result.price, story.action)}
    known = {side: (price, sales) for side, (price, sales) in sides.items() if sales is not None}
    if not story.sells or not known:
        return ""
    measures = {
        words.response: [sales for _, sales in known.values()],
        words.turnover: [price * sales for price, sales in known.values()],
        words.payoff: list(story.profits or ()),
    }
    columns = []
    for what, pair in measures.items():
        sums = [products.sums(values) for values in pair]
        for side, values in zip(known, sums, strict=False):
            shown = column_format(np.concatenate(sums))
            total = "" if what == words.response or len(products) == 1 else shown(values.sum())
            stated = result.start_payoff if side == "Old" else result.payoff
            if total and what == words.payoff and stated is not None:
                total = amounts([stated], result.payoff_interval, 5)[0]
            wide = what != words.payoff and story.profits is not None
            columns.append(Column(f"{side} {what}", cells(values, shown), "wide" * wide, total))
    lead = f"In one {words.round}" + ", in all stores together" * story.is_chain
    lead += ", as the demand model expects it in average conditions." if story.noisy_model else "."
    rows = table(words.item, story.names, columns, story.ranked, _MOST_GOODS)
    return section(f"What each {words.item} brings", lead, rows)


def rules(story: Story) -> str:
    binding, words = story.result.binding, story.words
    if story.game.rulebook is None or (not binding and story.result.gain is None):
        return ""
    if not binding:
        return section("Rules", f"No rule holds the {words.prices} back.")
    titles = {
        "cost": f"{words.payoff.capitalize()} it costs a {words.round}",
        "limit": "Limit",
        "shadow_price": "Worth of one unit more room",
    }
    values = {key: np.array([dict(rule)[key] for rule in binding], dtype=float) for key in titles}
    columns = [Column(titles[key], cells(of)) for key, of in values.items() if np.isfinite(of).any()]
    rows = table("rule", [rule["rule"] for rule in binding], columns, most=_MOST_RULES)
    return section("Rules that bind", "A rule's cost is what dropping it alone would add.", rows)


def context(story: Story) -> str:
    if not story.model or not (effects := story.model.estimate.context):
        return ""
    found, response = list(effects.values()), story.words.response
    columns = [
        Column(f"Change in {response} for one unit more", lambda i: percent(found[i]["effect"])),
        Column("Its range", lambda i: " to ".join(map(percent, found[i]["interval"])), "faint"),
    ]
    return section(f"What else moves the {response}", "", table("context", list(effects), columns))
