"""Which reader takes a table of sales: the one that holds all its rows, or the one for large tables."""

from collections.abc import Callable, Collection
from contextlib import suppress
from os.path import isdir, isfile
from pathlib import Path
from zipfile import is_zipfile

from watchlearn.errors import InputError, TooLarge
from watchlearn.tables import Table, columnar, read_table
from watchlearn.tables.header import mapping
from watchlearn.tables.sheets import Sheet

from ...game import Game
from .columns import needed_columns, round_columns
from .summing import Rounds, Summing, summed


def read_sales(
    path: Path, game: Game, context: Collection[str], cut: Callable[[Table, Summing], Rounds]
) -> Rounds:
    """The table must have the `context`. `cut` says which of its periods are rounds.

    The first reader knows more forms of table, and its errors name the row. The second is far quicker.
    """

    def whole() -> Rounds:
        return cut(_table(path, game, context), summed)

    def in_pieces() -> Rounds:
        from .large import LargeTable

        with columnar.opened(path) as file:
            table = LargeTable(file, _table(path, game, context, file.sample()), game)
            return cut(table.periods(), table.summed)

    if game.network:
        return whole()
    if isdir(path):
        return in_pieces()
    if not (game.is_large and isfile(path) and columnar.has_engine()):
        try:
            return whole()
        except TooLarge:
            if not isfile(path) or is_zipfile(path):
                raise
        return in_pieces()
    try:
        return in_pieces()
    except InputError:
        with suppress(TooLarge):
            return whole()
        raise


def _table(path: Path, game: Game, context: Collection[str], sample: Sheet | None = None) -> Table:
    titles, wide = game.shop.columns, not game.network and sample is None
    needs = ["flow"] if game.network else needed_columns(titles)
    known = game.goods if game.network else (*dict.fromkeys(game.shop.products or game.goods),)
    table = read_table(
        path, round_columns(game), needs, known=known, titles=titles, wide=wide, lenient=True, sheet=sample
    )
    for name in context:
        if name not in table.cells:
            raise InputError(
                f"{table.source}, row {table.header_row}: has no column {name!r}, which {game.source} "
                f"declares as context; add it, or {mapping(name, 'its title')}"
            )
    return table
