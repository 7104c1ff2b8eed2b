"""The shops behind the figures of docs/shops.md. Reported runs share no store or seed with tuning runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from .made_up import YEAR, Plan, made_up
from .remembering import MEMORIES, remembering
from .replay import STORES, replay, reported_stores
from .shop import Shop

CHAIN_ROUNDS = 13
_TUNING_SEED = 1000
_STORE_BRAND = "Dominicks"


@dataclass(frozen=True)
class Scenario:
    name: str
    make: Callable[[int, int], Shop]  # from a store and a seed
    runs: int = 3
    rounds: int = YEAR

    def shops(self, tuning: bool, most: int | None = None) -> Iterator[tuple[Shop, int]]:
        stores = range(1, STORES, 2) if tuning else reported_stores()
        for run in range(most or self.runs):
            seed = run + _TUNING_SEED * tuning
            yield self.make(stores[run % len(stores)], seed), seed


def with_rules(shop: Shop) -> Shop:
    """Prices end in 9 cents, their mean rises by at most 10%, and the store brand is its size's cheapest."""
    goods, file = shop.game.goods, shop.game_file
    rules: list[dict[str, object]] = [{"mean_price": "all", "max": 1.1 * shop.game.start.mean()}]
    for own in (good for good in goods if good.startswith(_STORE_BRAND)):
        rivals = [good for good in goods if good != own and good.split()[-1] == own.split()[-1]]
        rules += [{"ladder": [own, rival]} for rival in rivals]
    return replace(shop, game_file=file | {"price": file["price"] | {"endings": ".x9"}, "rule": rules})


def _made_up(name: str, runs: int = 3, rounds: int = YEAR, **plan: object) -> Scenario:
    return Scenario(name, lambda _, seed: made_up(Plan(**plan), seed), runs, rounds)


REPLAY = [
    Scenario("one store as it was", lambda store, _: replay([store]), 11),
    Scenario("the same without history", lambda store, _: replay([store], history=False)),
    Scenario("one store, 15% off", lambda store, seed: replay([store], 0.15, seed), 11),
    Scenario("83 stores as they were", lambda *_: replay(range(STORES)), 1, CHAIN_ROUNDS),
    Scenario("83 stores, 15% off", lambda _, seed: replay(range(STORES), 0.15, seed), 1, CHAIN_ROUNDS),
    Scenario("one store with rules", lambda store, _: with_rules(replay([store]))),
]
MEMORY = [
    Scenario(kind, partial(lambda kind, _, seed: remembering(kind, seed), kind), 6) for kind in MEMORIES
]
REPLAY_WITH_MEMORY = [
    Scenario("15% off, stockpiling", lambda store, seed: replay([store], 0.15, seed, kappa=0.4), 11),
    Scenario("15% off, slow buyers", lambda store, seed: replay([store], 0.15, seed, kappa=-0.5), 11),
    Scenario("5% off, stockpiling", lambda store, seed: replay([store], 0.05, seed, kappa=0.4), 11),
]
WELL_RUN = [
    Scenario("one store, 5% off", lambda store, seed: replay([store], 0.05, seed), 6),
    Scenario("one store at its best prices", lambda store, _: replay([store], 0.0), 4),
    _made_up("made up, at its best prices", 4, off=0),
    _made_up("the same, footfall up 1% a week", 4, off=0, trend=0.01),
    _made_up("the same, seasons of ±30%", 4, off=0, season=0.3),
    _made_up("the same, history 10% quieter", 4, off=0, history=YEAR, past_scale=0.9),
    _made_up("the same, undeclared promotions", off=0, history=YEAR, promotions=0.15, declared=False),
]
MADE_UP = [
    _made_up("8 goods", goods=8),
    _made_up("seasons, promotions and history", season=0.3, promotions=0.15, history=2 * YEAR),
    _made_up("goods that sell 5 a week", 11, sales=5),
    _made_up(
        "3 goods, stock-outs and gaps", goods=3, sales=800, scatter=0, footfall=0, short=0.25, missing=0.1
    ),
    _made_up("20 stores", rounds=CHAIN_ROUNDS, stores=20),
]
