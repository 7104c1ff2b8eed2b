"""What sold, past sales and targets, from tables whose rows are matched to the game's goods or links."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Indices, Vector
from watchlearn.errors import InputError, suggest
from watchlearn.tables import Column, Names, Table, is_total, read_list, read_table
from watchlearn.tables.names import fold
from watchlearn.tables.periods import oldest_first

from ..game import Game
from ..game.goods_table import GOOD, PRICE
from .observation import Observation
from .observe import flaw, observe

_PERIOD = Column("period", ("date", "day", "week", "month", "round"), numeric=False)
_PAYOFF = Column("payoff")
_QUANTITY = ("qty", "sold", "quantity sold", "units", "units sold", "action", "contribution")
_FLOW = ("volume", "count", "quantity", "action")
_LINK = (
    Column("link", ("link id", "good"), numeric=False),
    Column("from_node", ("from node id", "from", "init node"), numeric=False),
    Column("to_node", ("to node id", "to", "term node"), numeric=False),
)


@dataclass(frozen=True, eq=False)
class Sales:
    """One round, in the order of the game's goods. A field is None where the table doesn't have it."""

    action: Vector
    price: Vector | None = None
    latency: Vector | None = None
    payoff: float | None = None


def read_sales(path: str | PathLike[str], game: Game) -> Sales:
    """A row for each good with its quantity, or for each link with its flow."""
    table, goods = _read(Path(path), game, _round_columns(game), [_action_column(game)])
    rows = _one_each(table, goods, range(len(table)), game, "")
    return _Rounds(table, game).at(rows)


def read_history(path: str | PathLike[str], game: Game, *, needs_payoff: bool = True) -> list[Observation]:
    """Past rounds, oldest first, from a row for each period and good."""
    needs = ["period", _action_column(game)] + ([] if game.network else ["price"])
    table, goods = _read(Path(path), game, [*_round_columns(game), _PERIOD], needs)
    rounds, history = _Rounds(table, game), []
    for period, members in _periods(table).items():
        sales = rounds.at(_one_each(table, goods, members, game, f" in period {period}"))
        if sales.price is None:
            table.fail(0, f"{'toll' if game.network else 'price'} is empty; fill in what was posted")
        answer = Answer(sales.action, sales.payoff, sales.latency)
        if cause := flaw(game, answer, needs_payoff):
            table.fail(members[0], f"in period {period}, {cause.replace('report it', 'add a payoff column')}")
        history.append(observe(game, sales.price, answer))
    return history


def read_target(path: str | PathLike[str], game: Game) -> Vector:
    """An action to induce: a table by good or link, bare numbers in the game's order, or a TNTP flow file."""
    path = Path(path)
    if game.network and path.suffix.lower() == ".tntp":
        from watchlearn.roads.tntp import read_flows

        return read_flows(path, game.network)
    listed = read_list(path, game.size)
    if listed is not None:
        if len(listed) != game.size:
            raise InputError(
                f"{path}: has {len(listed)} numbers, but {game.source} has {game.size}; give one each"
            )
        return listed
    aliases = ("flow", *_FLOW) if game.network else ("quantity", *_QUANTITY)
    table, goods = _read(path, game, [Column("target", aliases)], ["target"])
    return table.numbers("target")[_one_each(table, goods, range(len(table)), game, "")]


def _action_column(game: Game) -> str:
    return "flow" if game.network else "quantity"


def _round_columns(game: Game) -> list[Column]:
    if not game.network:
        return [Column("quantity", _QUANTITY), Column("price", ("posted price", *PRICE.aliases[:2])), _PAYOFF]
    time = Column("time", ("latency", "travel time", "link time"))
    return [Column("flow", _FLOW), Column("toll", ("price",)), Column("toll_money"), time, _PAYOFF]


def _read(path: Path, game: Game, columns: Sequence[Column], needs: Sequence[str]) -> tuple[Table, Indices]:
    """The table without its rows of totals, and which good each row is about."""
    if game.network:
        table = read_table(path, [*_LINK, *columns], needs, known=game.goods)
    else:
        table = read_table(path, [GOOD, *columns], ["good", *needs], known=game.goods)
    label, names = table.columns[0].name, Names(game.goods)
    written = table.names(label, required=False)
    found = {name: names.find(name) for name in set(written)}
    periods = table.names("period", required=False)
    keep = [
        i for i, name in enumerate(written) if found[name] is not None or not is_total(name or periods[i])
    ]
    if not keep:
        table.fail(0, f"is only a row of totals; add a row for each {label}")
    if len(keep) < len(table):
        table, written = table.select(keep), [written[i] for i in keep]
    goods = [found[name] for name in written]
    if game.network and "from_node" in table and "to_node" in table:
        goods = _by_nodes(table, game, goods)
    elif label not in table.cells:
        raise InputError(
            f"{table.source}, row {table.header_row}: add a column link, or from_node and to_node"
        )
    if None in goods:
        i = goods.index(None)
        if not written[i]:
            table.fail(i, f"{label} is empty; fill it in, or delete the row")
        nearest = suggest(written[i], game.goods)
        otherwise = " If not," if nearest.endswith("?") else ", or"
        table.fail(i, f"is not a {label} of {game.source}; {nearest}{otherwise} delete the row")
    return table, np.array(goods, dtype=np.int64)


def _by_nodes(table: Table, game: Game, named: Sequence[int | None]) -> list[int | None]:
    """Links by their two ends, which survive a spreadsheet that turns a name such as 1-2 into a date."""
    assert game.network
    nodes, between = Names(game.network.node_names), defaultdict(list)
    for position, ends in enumerate(zip(game.network.tail.tolist(), game.network.head.tolist(), strict=True)):
        between[ends].append(position)
    links: list[int | None] = []
    for i, (tail, head) in enumerate(zip(table.names("from_node"), table.names("to_node"), strict=True)):
        fitting, link = between.get((nodes.find(tail), nodes.find(head)), []), named[i]
        if not fitting:
            table.fail(i, f"{game.source} has no link from {tail} to {head}; correct or delete the row")
        if link not in fitting and (link is not None or len(fitting) > 1):
            choices = " or ".join(repr(game.goods[other]) for other in fitting)
            table.fail(i, f"the link from {tail} to {head} is {choices}; write that in the column link")
        links.append(fitting[0] if link is None else link)
    return links


def _one_each(table: Table, goods: Indices, members: Sequence[int], game: Game, when: str) -> Indices:
    """Among the rows `members`, the one for each of the game's goods."""
    rows = np.full(game.size, -1)
    for i in members:
        if (first := rows[goods[i]]) >= 0:
            table.fail(i, f"is a duplicate of row {table.rows[first]}{when}; add the two up, or delete one")
        rows[goods[i]] = i
    if (missing := np.flatnonzero(rows < 0)).size:
        names = ", ".join(repr(game.goods[i]) for i in missing[:5])
        more = f" and {missing.size - 5} more" if missing.size > 5 else ""
        first, last = table.rows[members[0]], table.rows[members[-1]]
        raise InputError(
            f"{table.source}, {f'rows {first} to {last}' if last > first else f'row {first}'}: {names}{more} "
            f"{'is' if missing.size == 1 else 'are'} missing{when}; "
            f"add a row for each {table.columns[0].name}{_about_zero(table, game)}"
        )
    return rows


def _about_zero(table: Table, game: Game) -> str:
    """A 0 for a good that was not on sale would teach that nobody wants it."""
    if game.kind != "pricing" or "target" in table.cells:
        return f", with 0 where there was no {_action_column(game)}"
    if "period" in table.cells:
        otherwise = "delete that period's rows, or go without history if the good is new"
    else:
        otherwise = "post these prices for another round, and tell that one"
    return f", with 0 only if it was on sale and none sold; if it was not on sale, {otherwise}"


class _Rounds:
    """A table's numbers, read once, and cut into rounds."""

    def __init__(self, table: Table, game: Game) -> None:
        self._table = table
        self._action = table.numbers(_action_column(game), remedy=f"fill it in{_about_zero(table, game)}")
        self._price = _tolls(table, game) if game.network else _posted(table, "price", game)
        self._latency = table.numbers("time", at_least=0) if "time" in table else None
        self._payoff = table.numbers("payoff", required=False)

    def at(self, rows: Indices) -> Sales:
        price, latency = (None if values is None else values[rows] for values in (self._price, self._latency))
        given = np.sort(rows[~np.isnan(self._payoff[rows])])
        if (others := given[self._payoff[given] != self._payoff[given[:1]]]).size:
            self._table.fail(
                others[0],
                f"payoff differs from that in row {self._table.rows[given[0]]}; "
                "give the whole round's payoff, once or in every row",
            )
        return Sales(
            self._action[rows], price, latency, float(self._payoff[given[0]]) if given.size else None
        )


def _posted(table: Table, column: str, game: Game) -> Vector | None:
    if column not in table:
        return None
    at_least = -np.inf if game.kind == "general" else 0
    return table.numbers(column, at_least=at_least, remedy="fill in what was posted")


def _tolls(table: Table, game: Game) -> Vector | None:
    toll, money = _posted(table, "toll", game), _posted(table, "toll_money", game)
    if money is None:
        return toll
    if game.value_of_time is None:
        table.fail(
            0, f"toll_money needs a value_of_time, and {game.source} has none; add it, or give toll alone"
        )
    if toll is None:
        return money / game.value_of_time
    table.refuse(
        ~np.isclose(toll * game.value_of_time, money, rtol=1e-6, atol=1e-8),
        lambda i: (
            "toll and toll_money disagree; keep the column that says what was posted, and delete the other"
        ),
    )
    return toll


def _periods(table: Table) -> dict[str, list[int]]:
    """The rows of each period, oldest first."""
    periods: dict[str, list[int]] = {}
    names = table.names("period", required=False)
    spelling = {name: fold(name) for name in set(names)}
    first: dict[str, str] = {}
    current = ""
    for i, name in enumerate(names):
        current = first.setdefault(spelling[name], name) if name else current  # merged cells name it once
        if not current:
            table.fail(i, "period is empty; fill it in")
        periods.setdefault(current, []).append(i)
    return {period: periods[period] for period in oldest_first(list(periods))}
