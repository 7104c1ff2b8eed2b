"""The flags that turn `--output` into a till's import file, or into a list of changes."""

import argparse
import sys
from pathlib import Path

from watchlearn.arrays import Vector
from watchlearn.errors import InputError

from ..game import Game
from ..run.terminal import say
from ..words import plain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what --output holds").add_argument
    add("--format", metavar="TILL", help="the import file of shopify, square or woocommerce")
    add("--products", metavar="FILE", type=Path, help="that till's export of products (default: the goods)")
    add("--changes", action="store_true", help="only the prices that change, beside the old ones")


def is_for_till(args: argparse.Namespace) -> bool:
    return getattr(args, "format", None) is not None


def is_special(args: argparse.Namespace) -> bool:
    """Does `--output` hold something else than a row for each good?"""
    return is_for_till(args) or getattr(args, "changes", False)


def check_flags(args: argparse.Namespace) -> None:
    if getattr(args, "products", None) and not is_for_till(args):
        raise InputError("--products: is for a till's import file; give --format too")
    if is_for_till(args) and args.changes:
        raise InputError("--changes: can't go with --format, as a till needs its own rows; leave it out")
    if is_special(args) and args.output is None:
        raise InputError(f"{'--changes' if args.changes else '--format'}: needs a file; give --output too")


def check_till(args: argparse.Namespace, game: Game) -> None:
    """Before anything is recorded. Only an earlier import file is replaced, and never the export itself."""
    from ..data.export.tills import till_file

    output: Path = args.output
    if output.suffix.lower() != ".csv":
        raise InputError(f"--output: a till imports CSV; end the name of {output} in .csv")
    header = till_file(args.format, args.products, game, game.start).data.splitlines(keepends=True)[0]
    if not output.is_file() or not output.stat().st_size:
        return
    if output.samefile(args.products or game.goods_table or output):
        raise InputError(f"--output: {output} is the till's own export; name another file")
    try:
        with output.open("rb") as file:
            ours = file.readline() == header
    except OSError:
        ours = False
    if not ours:
        raise InputError(
            f"--output: {output} exists, and is not such an import file; name another, or delete it first"
        )


def write_special(args: argparse.Namespace, game: Game, price: Vector) -> dict[str, str]:
    """Returns what the JSON adds."""
    from watchlearn.tables import write_file

    from ..data.export.prices import write_changes
    from ..data.export.tills import till_file

    if game.network is not None:
        raise InputError("--changes: is for prices, not tolls; leave it out")
    if args.changes:
        write_changes(args.output, game, price, _on_the_shelf(args, game))
        return {}
    made = till_file(args.format, args.products, game, price)
    write_file(args.output, made.data)
    say(plain(f"To import {args.output}: {made.advice}"), sys.stderr if args.json else sys.stdout)
    return {"import": made.advice}


def _on_the_shelf(args: argparse.Namespace, game: Game) -> Vector:
    """What was posted last."""
    from ..run.journal import read_run

    if args.journal is not None and (run := read_run(args.journal)).rounds and run.game.goods == game.goods:
        return max(run.rounds, key=lambda seen: seen.number).price
    return game.old_price
