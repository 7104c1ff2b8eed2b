"""`watchlearn init`: a game file and a table of goods, from an export of sales."""

import argparse
import json
import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError, suggest

from ..run.terminal import say
from ..words import plain, some
from . import shared
from .display import print_json

if TYPE_CHECKING:
    from ..data.sales.draft import Draft

_ROOM = 20  # percent of today's price, either way, between the limits
_MOST_MOVE = 10  # percent a round
_CENT = 0.01
_LEAST_STEPS = 20  # in a price; with fewer, one step would be too large a trial
_WHOLE_FROM = 100  # whole prices from here on are in a money without cents
_NO_ROW = {"unsold": "was on sale, and none sold", "missing": "was not on sale"}


def register(subparsers: shared.Subparsers) -> None:
    job = "write a game file and a table of goods from an export of sales"
    parser = subparsers.add_parser("init", help=job, description=job.capitalize() + ".")
    parser.add_argument(
        "sales", type=Path, metavar="SALES", help="receipt lines, or totals by period and good"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path(),
        metavar="FOLDER",
        help="for game.toml and goods.csv (default: here)",
    )
    parser.add_argument("--round", choices=("day", "week", "month"), help="how long each price stays posted")
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="OURS=TITLE",
        help="the export's title for one of our columns, such as good=Artikel; may be repeated",
    )
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from watchlearn.tables import write_file, write_table

    from ..data.sales.draft import draft_game

    game, goods = args.output / "game.toml", args.output / "goods.csv"
    for path in (game, goods):
        if path.exists():
            raise InputError(
                f"{path}: exists, and init replaces nothing; delete it, or name another --output"
            )
    titles = _titles(args.column)
    try:
        draft = draft_game(args.sales, titles, args.round)
    except InputError as error:
        raise InputError(_for_flags(str(error))) from None
    step = _step(draft)
    try:
        args.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--output: {args.output} can't be made ({error.strerror}); name a folder") from None
    columns = _goods(draft, step)
    write_table(goods, list(columns), zip(*columns.values(), strict=True), draft.form)
    write_file(game, _game(draft, titles, step).encode())
    guesses = _guesses(draft, step, guessed_round=args.round is None)
    if args.json:
        files = {"game": str(game), "goods_table": str(goods), "goods": draft.goods, "stores": draft.stores}
        read = {"round": draft.round, "context": draft.context, "notes": [*draft.notes, *guesses]}
        print_json(files | {"price": draft.price.tolist()} | read)
        return 0
    for note in draft.notes:
        say(plain(note))
    say("\n" + plain(f"Wrote {game} and {goods}, with these guesses. Change any that is wrong."))
    for guess in guesses:
        say(plain(f"- {guess}"))
    costs = "Fill in" if np.isnan(draft.cost).any() else "Check"
    say(f"\n{costs} unit_cost in {plain(str(goods))}: what one more unit costs you. Then run:")
    say("  " + plain(shlex.join(["watchlearn", "estimate", str(game), "--history", str(args.sales)])))
    return 0


def _titles(given: Sequence[str]) -> dict[str, str]:
    from ..data.sales.draft import COLUMNS

    titles, names = {}, [column.name for column in COLUMNS]
    for pair in given:
        ours, equals, theirs = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(
                f"--column: {pair!r} has no =; give ours and the export's title, as good=Artikel"
            )
        if ours not in names:
            raise InputError(f"--column: {ours!r} is none of our columns; {suggest(ours, names)}")
        titles[ours] = theirs
    return titles


def _for_flags(message: str) -> str:
    """There is no game file yet to put a remedy in."""
    message = re.sub(
        r'put (\w+) = (".*?") below \[columns\]( in the game file)?', r"add --column \1=\2", message
    )
    message = message.replace("name that column below [columns]", "name that column with --column")
    return re.sub(r"put round = .* in the game file", "add --round day, week or month", message)


def _step(draft: "Draft") -> float:
    """A cent, or 1 in a money without cents, or 0 where a cent is too coarse."""
    if (draft.price == np.round(draft.price)).all() and draft.price.min() >= _WHOLE_FROM:
        return 1.0
    return _CENT if draft.price.min() >= _LEAST_STEPS * _CENT else 0.0


def _goods(draft: "Draft", step: float) -> dict[str, Sequence[str | float]]:
    def rounded(values: Vector, unit: float = step) -> list[str | float]:
        values = np.round(values / unit) * unit if unit else values
        return ["" if np.isnan(value) else float(f"{value:.10g}") for value in values]

    columns: dict[str, Sequence[str | float]] = {
        "store": draft.stores,
        "good": draft.goods,
        "category": draft.categories,
        "price": rounded(draft.price),
        "min_price": rounded(draft.price * (1 - _ROOM / 100)),
        "max_price": rounded(draft.price * (1 + _ROOM / 100)),
        "unit_cost": rounded(draft.cost, 0),
    }
    return {title: cells for title, cells in columns.items() if cells}


def _game(draft: "Draft", titles: Mapping[str, str], step: float) -> str:
    def line(key: str, value: object, remark: str = "") -> str:
        text = f"{key} = {json.dumps(value, ensure_ascii=False)}"
        return f"{text:<24}  # {remark}" if remark else text

    lines = [
        line("kind", "pricing"),
        line("goods", "goods.csv", "fill in unit_cost there, and check the limits"),
    ]
    if draft.round:
        lines.append(line("round", draft.round, "day, week or month: how long each price stays posted"))
    if draft.context:
        lines.append(line("context", draft.context, "what else moves sales"))
    lines += [
        line("other_goods", "ignore", "rows of goods that goods.csv lacks"),
        line("no_row", draft.no_row, "unsold, or missing if a good with no row was not on sale"),
        "\n[price]",
        *([line("step", step, "post only multiples of this")] if step else []),
        line("max_move", f"{_MOST_MOVE}%", "from one round to the next"),
        "# " + line("endings", [0.49, 0.99], "max_move must then allow a move of 0.50"),
    ]
    if titles:
        lines += ["\n[columns]", *(line(ours, theirs) for ours, theirs in titles.items())]
    return "\n".join(lines) + "\n"


def _guesses(draft: "Draft", step: float, guessed_round: bool) -> list[str]:
    from ..data.sales.columns import PROMOTIONS
    from ..data.sales.draft import RECENT

    goods, stores = list(dict.fromkeys(draft.goods)), set(draft.stores)
    where = f", in {len(stores):,} stores" if stores else ""
    guesses = [f"Goods to price: {len(goods):,}{where} ({some(goods)}). Rows of any others are ignored."]
    if draft.round and guessed_round:
        guesses.append(f"A round is a {draft.round}, and the export has {draft.rounds:,} of them.")
    guesses += [
        f"Today's price is each good's median over the last {min(RECENT, draft.rounds)} rounds"
        + (", promotions apart." if set(draft.context) & set(PROMOTIONS) else "."),
        f"A price stays within {_ROOM}% of today's, and moves by at most {_MOST_MOVE}% a round"
        + (f", in steps of {step:g}." if step else "."),
        f"A good with no row in a round {_NO_ROW[draft.no_row]}.",
    ]
    if draft.context:
        guesses.append(f"Besides price, sales depend on {some(draft.context, len(draft.context))}.")
    if draft.categories:
        guesses.append("Goods compete only within their category.")
    return guesses
