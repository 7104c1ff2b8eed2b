"""The recommendation, good by good. A chain is summed up by good first."""

from collections.abc import Callable

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..models.demand.layout import Partition
from .markup import Markup, counted, percent, tag
from .story import Story
from .tables import ALL_UP_TO, LARGEST, Column, cells, column_format, fixed, folded, listing, ranges


def recommendation(story: Story) -> Markup:
    result, words, game, model = story.result, story.words, story.game, story.model
    title = f"Recommended {words.prices}" + (", so far" if result.status == "running" else "")
    if result.gain is None and (result.price == result.start_price).all():
        title = f"Starting {words.prices}"
    columns = _columns(story, story.products)
    if model:
        guessed = set(model.estimate.unvaried)
        values = np.array(
            [[good["elasticity"], *good["elasticity_interval"]] for good in model.estimate.by_good]
        )
        columns |= _elasticities(values, [name in guessed for name in story.names])
    parts = [tag("h2", title), _lead(story), listing(words.item, story.names, columns, story.ranked)]
    if story.is_chain:
        each = Partition.of(game.goods)
        ranked = np.argsort(-np.abs(story.change(result.start_price, result.price)), kind="stable").tolist()
        parts.append(folded(words.item, game.goods, _columns(story, each), ranked, "Each store"))
    return tag("section", *parts)


def _lead(story: Story) -> str:
    words, size, said = story.words, story.game.size, []
    if story.is_chain:
        stores = counted(len(set(story.game.shop.stores)), "store")
        said.append(f"Each {words.price} is the mean over the {stores}.")
    if len(story.names) > ALL_UP_TO:
        change = story.result.price - story.result.start_price
        up, down = int((change > 0).sum()), int((change < 0).sum())
        said += [
            f"Of {counted(size, words.price)}, {up:,} go up, {down:,} go down and {size - up - down:,} stay.",
            f"These are the {LARGEST} that move most." if up + down else f"These are the first {LARGEST}.",
        ]
    if story.model:
        said.append(
            f"An elasticity is the change in {words.response}, in percent, for a {words.price} 1% above the "
            "old one. Ranges hold the truth with a chance of 95%."
        )
    if story.model and not story.noisy:
        said.append(
            f"Exact answers lead to the best {words.prices} with too few trials to make those narrow."
        )
    return tag("p.lead", " ".join(said)) if said else ""


def _columns(story: Story, rows: Partition) -> dict[str, Column]:
    result, words, game = story.result, story.words, story.game
    old, new = rows.means(result.start_price), rows.means(result.price)
    exact = bool(game.limits.step.any()) and len(rows) == game.size
    price, change, held = column_format(np.r_[old, new], exact), story.change(old, new), _held(story, rows)
    widest = float(np.abs(change).max())
    columns: dict[str, Column] = {f"Old {words.price}": cells(old, price)}
    if story.model is None or story.model.estimate.price is not None:
        columns[f"New {words.price}"] = lambda i: tag("td.new", _mark(held[i]), price(new[i]))
        columns["Change"] = lambda i: _change(story, float(change[i]), price, widest)
    if story.noisy_model and (plausible := story.noisy_model.estimate.price_interval) is not None:
        columns[f"The best {words.price} is within"] = ranges(rows.means(plausible.T).T, price)
    if game.value_of_time is not None:
        columns["Toll in money"] = cells(new * game.value_of_time)
    if not story.sells or len(rows) > len(story.names):  # or they stand with the takings
        responses = {f"Old {words.response}": story.start_action, f"New {words.response}": story.action}
        responses["Target"] = story.target
        columns |= {title: cells(rows.sums(of)) for title, of in responses.items() if of is not None}
    return columns


def _elasticities(values: Matrix, guessed: list[bool]) -> dict[str, Column]:
    shown = fixed(2)
    return {
        "Elasticity": lambda i: tag("td", _mark("a guess" * guessed[i]), shown(values[i, 0])),
        "Its range": ranges(values[:, 1:], shown),
    }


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


def _mark(text: str) -> str:
    return text and tag("span.limit", text)


def _change(story: Story, change: float, price: Callable[[float], str], widest: float) -> Markup:
    text = percent(change) if story.relative else "+" * (change > 0) + price(change)
    width = f"width:{50 * abs(change) / widest:.0f}%" if widest else "width:0"
    return tag(
        "td", tag("span.bar", tag("i.up" if change > 0 else "i.down", style=width)), tag("span.by", text)
    )
