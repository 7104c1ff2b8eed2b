"""The recommendation, good by good, and why. A chain is summed up by good first."""

from collections.abc import Callable

import numpy as np

from watchlearn.arrays import Vector

from ..models.demand.layout import Partition
from .markup import Markup, counted, join, name_of, number, percent, tag
from .roads import Roads, link_columns, row_names
from .story import Story
from .tables import ALL_UP_TO, Column, cells, column_format, fixed, ranges, signed, table
from .templating import section
from .wording import amounts

_EXPLAINED = 3  # goods


def recommendation(story: Story) -> Markup:
    result, words, game = story.result, story.words, story.game
    title = f"Recommended {words.prices}" + (", so far" if result.status == "running" else "")
    if result.gain is None and (result.price == result.start_price).all():
        title = f"Starting {words.prices}"
    columns = [*_columns(story, story.products), *_elasticities(story)]
    names, note = list(story.names), _key(story)
    if game.network:
        roads = Roads(story)
        names, columns = row_names(roads), columns + link_columns(roads)
        span = "period" if roads.layers.periods else words.round
        note = f"Tolls are in {roads.toll_unit}. Flows are in car units a {span}."
    parts = [table(words.item, names, columns, story.ranked), tag("p.detail", note)]
    if story.is_chain:
        each = Partition.of(game.goods)
        columns = [column for column in _columns(story, each) if "wide" not in column.style]
        stores = table(words.item, game.goods, columns, story.rank(each))
        parts.append(tag("details", tag("summary", "Each store"), stores))
    return section(title, _lead(story), *parts)


def price_format(story: Story, rows: Partition) -> Callable[[float], str]:
    both = np.r_[rows.means(story.old_price), rows.means(story.result.price)]
    return column_format(both, exact=bool(story.game.limits.step.any()) and len(rows) == story.game.size)


def why(story: Story) -> str:
    """For the goods whose profit changes most: what a unit earns, and how many sell."""
    if story.gains is None or story.profits is None or story.start_action is None or story.action is None:
        return ""
    words, products, shown = story.words, story.products, price_format(story, story.products)
    prices = np.array([products.means(price) for price in (story.start_price, story.result.price)])
    sales = np.array([products.sums(sold) for sold in (story.start_action, story.action)])
    profit = np.array([products.sums(part) for part in story.profits])
    moved = np.flatnonzero((prices[0] != prices[1]) & (sales > 0).all(axis=0))
    reasons = []
    for i in moved[np.argsort(-np.abs(profit[1] - profit[0])[moved], kind="stable")][:_EXPLAINED].tolist():
        (few, many), (old, new) = (number(sold, 3) for sold in sales[:, i]), profit[:, i] / sales[:, i]
        text = f" at {shown(prices[1, i])}: each unit earns you {shown(new)} in place of {shown(old)}, and "
        text += f"the {words.response} would be {many} a {words.round} in place of {few}."
        if profit[1, i] < profit[0, i] and len(products) > 1 and (story.result.gain or 0) > 0:
            text += f" It earns less by itself, and the other {words.item}s make up for that."
        reasons.append(tag("li", tag("b", name_of(story.names[i])), text))
    return section("Why", "", tag("ul.notes", *reasons)) if reasons else ""


def _lead(story: Story) -> str:
    words, size, said = story.words, story.game.size, []
    if story.is_chain:
        stores = counted(len(set(story.game.shop.stores)), "store")
        said.append(f"Each {words.price} is the mean over the {stores}.")
    if len(story.names) > ALL_UP_TO:
        change = story.result.price - story.old_price
        up, down = int((change > 0).sum()), int((change < 0).sum())
        said += [
            f"Of {counted(size, words.price)}, {up:,} go up, {down:,} go down and {size - up - down:,} stay.",
            f"Those that {'move' if story.gains is None else 'gain'} most come first." * bool(up + down),
        ]
    if moved := int((story.old_price != story.result.start_price).sum()):
        said.append(
            f"Your endings or rules move {counted(moved, words.price)} in any case, and the gain is measured "
            "from there."
        )
    return " ".join(said)


def _key(story: Story) -> str:
    words, said = story.words, []
    if story.gains is not None and len(story.names) > 1:
        said.append(
            f"A {words.item}'s gain is the change in its own {words.payoff}, at all the new {words.prices}."
        )
        if (story.products.sums(story.gains) < 0).any() and (story.result.gain or 0) > 0:
            said.append(f"One may lose so that others win more, so post the {words.prices} together.")
        total, stated = amounts(
            [float(story.gains.sum()), story.result.gain or 0.0], story.result.gain_interval
        )[:2]
        said.append(
            "The total is measured by itself, so the rows don't quite add up to it." * (total != stated)
        )
    if story.model:
        said.append(
            f"An elasticity is the change in {words.response}, in percent, for a {words.price} 1% above the "
            "old one. Ranges hold the truth with a chance of 95%."
        )
    if story.model and not story.noisy:
        said.append(
            f"Exact answers lead to the best {words.prices} with too few trials to make those narrow."
        )
    return " ".join(said)


def _columns(story: Story, rows: Partition) -> list[Column]:
    result, words, game = story.result, story.words, story.game
    old, new, price = rows.means(story.old_price), rows.means(result.price), price_format(story, rows)
    columns = [Column(f"Old {words.price}", cells(old, price))]
    if story.model is None or story.model.estimate.price is not None:
        change = cells(story.change(old, new), percent if story.relative else signed(price))
        columns += [
            Column(f"New {words.price}", _marked(cells(new, price), _held(story, rows)), "strong"),
            Column("Change", change, "" if story.gains is None and story.sells else "wide"),
        ]
    if story.gains is not None and result.gain is not None:
        gains, total = rows.sums(story.gains), signed(lambda gain: amounts([gain], result.gain_interval)[0])
        shown = cells(gains, signed(column_format(gains, digits=3)))
        columns.append(Column(f"Gain a {words.round}", shown, "strong", total(result.gain)))
    if story.noisy_model and (plausible := story.noisy_model.estimate.price_interval) is not None:
        within = ranges(rows.means(plausible.T).T, price)
        columns.append(Column(f"The best {words.price} is within", within, "faint wide"))
    if game.value_of_time is not None:
        columns.append(Column(f"Toll in {game.units.money}", cells(new * game.value_of_time)))
    if not story.sells:  # or they stand with the takings
        responses = {f"Old {words.response}": story.start_action, f"New {words.response}": story.action}
        responses["Target"] = story.target
        columns += [Column(title, cells(rows.sums(of))) for title, of in responses.items() if of is not None]
    return columns


def _elasticities(story: Story) -> list[Column]:
    if not story.model:
        return []
    found, shown = story.model.estimate, fixed(2)
    guessed, style = set(found.unvaried), "" if found.price is None else "wide"
    values = np.array([[good["elasticity"], *good["elasticity_interval"]] for good in found.by_good])
    marks = ["a guess" * (name in guessed) for name in story.names]
    return [
        Column("Elasticity", _marked(cells(values[:, 0], shown), marks), style),
        Column("Its range", ranges(values[:, 1:], shown), f"faint {style}"),
    ]


def _held(story: Story, rows: Partition) -> list[str]:
    """What holds each row's price, where that is the same in all its stores."""
    game, price = story.game, story.result.price
    box, limits = game.rulebook.box if game.rulebook else game.limits, game.limits
    holds = {
        "fixed": box.lower == box.upper,
        "at max": price >= box.upper,
        "at min": (price <= box.lower) & (price != 0),
        "by a rule": (price >= limits.upper) | ((price <= limits.lower) & (price != 0)),
    }
    everywhere: list[Vector] = [rows.means(mask.astype(float)) for mask in holds.values()]
    return [str(text) for text in np.select([share == 1 for share in everywhere], list(holds), "")]


def _marked(cell: Callable[[int], str], marks: list[str]) -> Callable[[int], str]:
    written = {mark: tag("small", f" {mark}") for mark in set(marks)}
    return lambda i: join([cell(i), written[marks[i]]]) if marks[i] else cell(i)
