"""How long the app's pages take: the first, which fits the model, and then each from that fit."""

import tempfile
import time
from pathlib import Path
from urllib.parse import quote

from tests.app.client import Visitor, running
from watchlearn import Answer
from watchlearn.leader import Study, load_game
from watchlearn.tables import write_table

from .shops.made_up import Plan, made_up

SHOPS = {"200 goods": (200, 1), "100 goods in 100 stores": (100, 100)}


def stock(folder: Path, goods: int, stores: int) -> str:
    """A year of history and two weeks of a trial. Returns the query of a what-if."""
    shop = made_up(Plan(goods=goods, stores=stores, history=52, season=0.2), 0)
    game, names = shop.game, shop.game.shop
    columns = {
        "good": names.products or game.goods,
        "price": game.start.round(2),
        "unit_cost": game.cost.linear,
    }
    columns |= {"min_price": 0.7 * game.start, "max_price": 1.4 * game.start} | (
        {"store": names.stores} if stores > 1 else {}
    )
    write_table(folder / "goods.csv", list(columns), zip(*columns.values(), strict=True))
    (folder / "game.toml").write_text('kind = "pricing"\ngoods = "goods.csv"\nround = "week"\n')
    study = Study(
        load_game(folder / "game.toml"),
        folder / "shop.jsonl",
        history=shop.history(),
        answers="noisy",
        max_rounds=12,
    )
    for week in range(2):
        study.tell(Answer(**shop.answer(study.ask(), week)))
    study.ask()
    return f"price/{quote(columns['good'][0])}={columns['price'][0]}"


def cpu_seconds(process: int) -> float:
    """Of the server, on Linux. Other work on the machine then doesn't count."""
    return (
        sum(int(task.read_text().split()[0]) for task in Path(f"/proc/{process}/task").glob("*/schedstat"))
        / 1e9
    )


def main() -> None:
    print("| shop | page | seconds | CPU seconds |\n| --- | --- | --- | --- |")
    for title, (goods, stores) in SHOPS.items():
        with tempfile.TemporaryDirectory() as folder:
            change = stock(Path(folder), goods, stores)
            with running(folder) as (process, link):
                visitor = None
                for page in (
                    "",
                    "/",
                    "/advice",
                    "/what-if",
                    f"/what-if?{change}",
                    "/weeks",
                    "/week?number=1",
                    "/goods",
                ):
                    began, used = time.perf_counter(), cpu_seconds(process.pid)
                    if visitor is None:
                        visitor = Visitor(link)
                    else:
                        assert visitor.get(page).status == 200
                    seconds = f"{time.perf_counter() - began:.2f} | {cpu_seconds(process.pid) - used:.2f}"
                    print(f"| {title} | {page or 'the first, with the fit'} | {seconds} |", flush=True)


if __name__ == "__main__":
    main()
