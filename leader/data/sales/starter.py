"""The game file and the table of goods that a draft becomes."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.tables import write_file, write_table

from ...game.shop import WEEKDAYS
from ...words import some
from .columns import PROMOTIONS
from .draft import RECENT, Draft

_ROOM = 20  # percent of today's price, either way, between the limits
_MOST_MOVE = 10  # percent a round
_CENT = 0.01
_LEAST_STEPS = 20  # in a price that is no whole number of cents, for it to be rounded to one
_WHOLE_FROM = 100  # whole prices from here on are in a money without cents
_NO_ROW = {"unsold": "was on sale, and none sold", "missing": "was not on sale"}


@dataclass(frozen=True, eq=False)
class Starter:
    game: str  # the text of game.toml
    goods: dict[str, Sequence[str | float]]  # the columns of goods.csv
    guesses: list[str]
    form: str

    def write(self, folder: Path) -> tuple[Path, Path]:
        """Write both files or neither, and give their paths. Nothing is replaced."""
        game, goods = require_room(folder)
        made = [one for one in (folder, *folder.parents) if not os.path.lexists(one)]
        try:
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(f"{folder}: can't be made ({error.strerror}); name another folder") from None
            write_table(goods, list(self.goods), zip(*self.goods.values(), strict=True), self.form)
            write_file(game, self.game.encode(errors="replace"))
        except BaseException:
            for remove in (goods.unlink, *(one.rmdir for one in made)):
                with suppress(OSError):
                    remove()
            raise
        return game, goods


def require_room(folder: Path) -> tuple[Path, Path]:
    game, goods = folder / "game.toml", folder / "goods.csv"
    for path in filter(os.path.lexists, (game, goods)):
        raise InputError(f"{path}: exists, and init replaces nothing; delete it, or name another --output")
    return game, goods


def starter(draft: Draft, titles: Mapping[str, str] | None = None, *, guessed_round: bool = True) -> Starter:
    """`titles` adds to the draft's own, for [columns]."""
    steps = _steps(draft.price)
    step, goods = float(steps.max()), _goods(draft, steps)
    game = _game(draft, {**draft.titles, **(titles or {})}, step, "" in goods.get("max_move", [""]))
    return Starter(game, goods, _guesses(draft, step, guessed_round), draft.form)


def _steps(price: Vector) -> Vector:
    """A cent, or 1 in a money without cents, or 0 for a good that is priced in parts of a cent."""
    if (price == np.round(price)).all() and price.min() >= _WHOLE_FROM:
        return np.ones_like(price)
    whole = np.isclose(price, np.round(price, 2), rtol=1e-6, atol=0)
    return np.where(whole | (price >= _LEAST_STEPS * _CENT), _CENT, 0.0)


def _goods(draft: Draft, steps: Vector) -> dict[str, Sequence[str | float]]:
    def cells(values: Vector) -> list[str | float]:
        return ["" if np.isnan(value) else float(f"{value:.10g}") for value in values]

    def rounded(values: Vector) -> Vector:
        return np.where(steps > 0, np.round(values / np.where(steps > 0, steps, 1)) * steps, values)

    price = rounded(draft.price)
    lowest = np.maximum(np.minimum(rounded(price * (1 - _ROOM / 100)), price - steps), steps)
    # A move in percent would never reach the next cent.
    cheap = lowest * _MOST_MOVE / 100 < steps
    columns: dict[str, Sequence[str | float]] = {
        "store": draft.stores,
        "good": draft.goods,
        "sku": draft.skus if any(draft.skus) else [],
        "category": draft.categories,
        "price": cells(price),
        "min_price": cells(lowest),
        "max_price": cells(np.maximum(rounded(price * (1 + _ROOM / 100)), price + steps)),
        "step": cells(np.where(steps < steps.max(), steps, np.nan)) if np.ptp(steps) else [],
        "max_move": cells(np.where(cheap, steps, np.nan)) if cheap.any() else [],
        "tax": [] if draft.tax is None else [f"{100 * rate:g}%" for rate in draft.tax],
        "unit_cost": cells(draft.cost),
    }
    return {title: column for title, column in columns.items() if column}


def _game(draft: Draft, titles: Mapping[str, str], step: float, move: bool) -> str:
    def line(key: str, value: object, remark: str = "") -> str:
        text = f"{key} = {json.dumps(value, ensure_ascii=False)}"
        return f"{text:<24}  # {remark}" if remark else text

    lines = [
        line("kind", "pricing"),
        line("goods", "goods.csv", "fill in unit_cost there, and check the limits"),
    ]
    if draft.round:
        lines.append(line("round", draft.round, "day, week or month: how long each price stays posted"))
    if draft.closed is not None:
        lines.append(line("closed", [WEEKDAYS[day] for day in draft.closed], "the weekdays without trade"))
    if draft.tax is not None:
        lines.append(line("export_prices", "without tax", "the shelf prices in goods.csv include it"))
    if draft.context:
        lines.append(line("context", draft.context, "what else moves sales"))
    lines += [
        line("other_goods", "ignore", "rows of goods that goods.csv lacks"),
        line("no_row", draft.no_row, "unsold, or missing if a good with no row was not on sale"),
        "\n[price]",
        *([line("step", step, "post only multiples of this")] if step else []),
        *([line("max_move", f"{_MOST_MOVE}%", "from one round to the next")] if move else []),
        "# " + line("endings", [0.49, 0.99], "max_move must then allow a move of 0.50"),
    ]
    if titles:
        lines += ["\n[columns]", *(line(ours, theirs) for ours, theirs in titles.items())]
    return "\n".join(lines) + "\n"


def _guesses(draft: Draft, step: float, guessed_round: bool) -> list[str]:
    goods, stores = list(dict.fromkeys(draft.goods)), set(draft.stores)
    unit = draft.round or "round"
    where = f", in {len(stores):,} stores" if stores else ""
    guesses = [f"Goods to price: {len(goods):,}{where} ({some(goods)}). Rows of any others are ignored."]
    if draft.round and guessed_round:
        guesses.append(f"A price stays posted for a {unit}, and the export has {draft.rounds:,} {unit}s.")
    guesses += [
        f"Today's price is each good's median over the last {min(RECENT, draft.rounds)} {unit}s"
        + (", promotions apart." if set(draft.context) & set(PROMOTIONS) else "."),
        f"A price stays within {_ROOM}% of today's, and moves by at most {_MOST_MOVE}% a {unit}"
        + (f", in steps of {step:g}." if step else "."),
        f"A good with no row in a {unit} {_NO_ROW[draft.no_row]}.",
    ]
    if draft.context:
        guesses.append(f"Besides price, sales depend on {some(draft.context, len(draft.context))}.")
    if draft.closed:
        guesses.append(f"The shop is closed on {' and '.join(WEEKDAYS[day] for day in draft.closed)}.")
    if draft.tax is not None:
        guesses.append(
            "Your shelf prices include the tax that the export shows apart. Give costs without it."
        )
    if draft.categories:
        guesses.append("Goods compete only within their category.")
    return guesses
