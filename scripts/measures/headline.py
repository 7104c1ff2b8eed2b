"""The README's first table, from the manual's tables. Measure those first."""

from watchlearn.arena.manual import require_markers

from ..manual import markers

EXACT = {  # its table, and how the names of its rows begin
    "5 to 1,000 goods": ("methods-exact", "cost known"),
    "5 goods, and buyers who remember": ("methods-remembering", ""),
}
NOISY = {
    "one store": "one store as it was",
    "one store whose prices start 15% off": "one store, 15% off",
    "a chain of 83 stores": "83 stores as they were",
    "the chain, 15% off": "83 stores, 15% off",
}


def rows(name: str, beginning: str) -> list[dict[str, str]]:
    lines = require_markers(markers()[name][0], name)["table"].decode().strip().splitlines()
    titles, _, *rest = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return [dict(zip(titles, cells, strict=True)) for cells in rest if cells[0].startswith(beginning)]


def table():
    yield ["answers", "game", "rounds", "share of the possible gain won", "share earned meanwhile"]
    for game, where in EXACT.items():
        found = rows(*where)
        counts = [int(row["rounds to level"].split()[0]) for row in found]
        won = f"{100 - 100 * max(float(row['level']) for row in found):g}%"
        yield ["[exact](docs/methods.md#figures)", game, f"{min(counts)} to {max(counts)}", won, ""]
    for game, case in NOISY.items():
        (row,) = (row for row in rows("shops-replay", case) if row["method"] == "auto")
        won, earned = 1 - float(row["share left"]), float(row["share earned"].replace("−", "-"))
        yield ["[noisy](docs/shops.md#figures)", game, row["rounds"], f"{won:.0%}", f"{earned:.0%}"]
