"""The tables in a GMNS folder: finding them, telling them apart, and naming those that are not read."""

from contextlib import suppress
from itertools import islice
from pathlib import Path

from watchlearn.errors import InputError
from watchlearn.roads.cells import texts, without_totals
from watchlearn.tables import Column, Table, read_table
from watchlearn.tables.sheets import read_sheets

_NEEDS = {
    "link": ["from_node_id", "to_node_id"],
    "demand": ["o_zone_id", "d_zone_id", "volume"],
    "node": ["node_id"],
}
_UNREAD = {  # tables that would change the equilibrium, and what holds without them
    "movement": "no turn is banned or delayed",
    "movement_tod": "no turn is banned or delayed at any time of day",
    "link_tod": "lanes, speeds and tolls don't change with the time of day",
    "lane_tod": "lanes don't change with the time of day",
    "segment": "each link has the same lanes and speed from end to end",
    "segment_tod": "no part of a link changes with the time of day",
    "signal_timing_phase": "signals cause no delay",
}


def read_kind(path: Path, kind: str, columns: list[Column]) -> Table:
    try:
        return without_totals(read_table(path, columns, _NEEDS[kind], names_matter=False))
    except InputError:
        refuse_other_kind(path, kind)
        raise


def refuse_other_kind(path: Path, kind: str) -> None:
    if (found := next((other for other in _NEEDS if _is_a(path, other)), kind)) != kind:
        cause = f"is a {found} table, not a {kind} table; swap or correct the file names"
        raise InputError(f"{path}: {cause}") from None


def on_unread_tables(link_path: Path, by_period: bool) -> tuple[str, ...]:
    unread = [table for table in _UNREAD if not (by_period and table == "link_tod")]
    found = ((beside(link_path, table), _UNREAD[table]) for table in unread)
    return tuple(
        f"{path.name} is not read, so {effect}." for path, effect in found if path and has_rows(path)
    )


def has_rows(path: Path) -> bool:
    """Many tools write every table, some with a header alone."""
    with suppress(InputError):
        rows = (row for _, row in read_sheets(path, names_matter=False)[0].rows() if any(row))
        return len(list(islice(rows, 2))) > 1
    return True


def beside(link_path: Path, table: str) -> Path | None:
    """`city_node.csv` for `city_link.csv`, or else `node.csv`, in any letter case."""
    try:
        files = {path.name.lower(): path for path in sorted(link_path.parent.iterdir())}
    except OSError as error:
        raise InputError(
            f"{link_path.parent}: can't be listed ({error.strerror}); allow reading it"
        ) from None
    own = link_path.name.lower()
    names = (table.join(own.rsplit("link", 1)), f"{table}.csv", f"{table}.xlsx")
    return next((files[name] for name in names if name in files and name != own), None)


def _is_a(path: Path, kind: str) -> bool:
    try:
        read_table(path, texts(*_NEEDS[kind]), _NEEDS[kind], names_matter=False)
    except InputError:
        return False
    return True
