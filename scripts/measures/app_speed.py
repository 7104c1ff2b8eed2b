"""The CPU time of the app's first page, which fits the model, and of each from that fit."""

import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from urllib.parse import quote

from tests.app.client import Visitor, running
from watchlearn.leader import Study, load_game
from watchlearn.tables import write_table

from ..shops.made_up import Plan, made_up
from .usage import cpu_seconds

SHOPS = {"200 goods": (200, 1), "100 goods in 100 stores": (100, 100)}
PAGES = {"This week": "/", "Advice": "/advice", "What if": "/what-if?", "Weeks": "/weeks", "Costs": "/goods"}


def stock(folder: Path, goods: int, stores: int) -> str:
    """A year of history and two weeks of a trial. Returns the query of a what-if."""
    shop = made_up(Plan(goods=goods, stores=stores, history=52, season=0.2), 0)
    game, names = shop.game, shop.game.shop
    columns = {
        "good": names.products or game.goods,
        "price": game.start,
        "unit_cost": game.cost.linear,
    }
    columns |= {"min_price": 0.7 * game.start, "max_price": 1.4 * game.start} | (
        {"store": names.stores} if stores > 1 else {}
    )
    write_table(folder / "goods.csv", list(columns), zip(*columns.values(), strict=True))
    (folder / "game.toml").write_text(
        'kind = "pricing"\ngoods = "goods.csv"\nround = "week"\nprice = { step = 0.01 }\n'
    )
    study = Study(
        load_game(folder / "game.toml"),
        folder / "shop.jsonl",
        history=shop.history(),
        answers="noisy",
        max_rounds=12,
    )
    for week in range(2):
        study.tell(shop.sell(study.ask(), week))
    study.ask()
    return f"price/{quote(columns['good'][0])}={columns['price'][0]}"


def measured(goods: int, stores: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        change = stock(Path(folder), goods, stores)
        with running(folder) as (process, link):
            used = [cpu_seconds(process.pid)]
            visitor = Visitor(link)
            for address in PAGES.values():
                used.append(cpu_seconds(process.pid))
                assert visitor.get(address + change * address.endswith("?")).status == 200
            used.append(cpu_seconds(process.pid))
    return [f"{after - before:.2f}" for before, after in pairwise(used)]


def table() -> Iterator[list[str]]:
    yield ["shop", "the fit", *PAGES]
    yield from ([title, *measured(*size)] for title, size in SHOPS.items())
