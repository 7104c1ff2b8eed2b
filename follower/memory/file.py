"""Reads the `[memory]` table of a follower file."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.config import Section
from watchlearn.errors import InputError

from ..model import Model
from ..models.market import Market, is_list, without
from ..models.shop import Shop
from .comparing import Reference, Rival, Stockpile
from .habit import Habit
from .inertia import Adjustment, Delay, GradientSteps
from .model import Remembering
from .strategic import Punishment, Withholding
from .tastes import Shift, Tastes

_DRIVER_KEYS = ("start", "adjust", "delay")
_TABLES = {
    "reference": "{ gain = 0.5, loss = 1.0 }",
    "stockpile": "{ cover = 1 }",
    "rival": "{ pull = 0.5 }",
    "punish": "{ strength = 2 }",
    "withhold": "{ rounds = 10, share = 0.3 }",
    "imitate": '{ model = "ces", weights = 1, rho = 0.5 }',
}
MEMORY_KEYS = (*_DRIVER_KEYS, "gradient_step", "drift", "shift", *_TABLES)
_LONGEST_DELAY = 1000
_LARGEST = 1e6  # of a weight or a factor, which keeps their products finite


@dataclass(frozen=True)
class _Keys:
    """A table whose numbers are given once, or for each good, or in a shop for each store and good."""

    table: Section
    goods: int
    size: int

    def within(self, key: str, *keys: str) -> "_Keys":
        table = self.table.section(key)
        table.only(*keys)
        return replace(self, table=table)

    def vector(self, key: str, default: float | Vector | None = None, **bounds: Any) -> Vector:
        given = self.table.data.get(key, default)
        whole = is_list(given) and np.size(np.asarray(given, dtype=object)) == self.size
        values = self.table.vector(key, self.size if whole else self.goods, default, **bounds)
        return np.tile(values, self.size // len(values))

    def weight(self, key: str, default: float | Vector | None = None, **bounds: float) -> Vector:
        values = self.vector(key, default, **bounds)
        if values.max() > _LARGEST:
            self.table.fail(key, f"is {values.max():g}; give {_LARGEST:g} or less")
        return values

    def share(self, key: str, default: float | None = None, **bounds: float) -> Vector:
        values = self.vector(key, default, **(bounds or {"at_least": 0}))
        if values.max() > 1:
            self.table.fail(key, f"is {values.max():g}; give a share of at most 1, such as 0.3 for 30%")
        return values

    def keep(self, default: float) -> Vector:
        values = self.share("keep", default)
        if values.max() == 1:
            self.table.fail("keep", "is 1, so her answer would never settle; give a share below 1")
        return values


def read_memory(file: Section, model: Model, read_market: Callable[[Section], Market]) -> Remembering:
    """`model` with the memory that the file gives it. `read_market` reads the follower that she imitates."""
    if not isinstance(file.data["memory"], Mapping):
        file.fail("memory", "must be a table; write a line [memory], and below it a key such as adjust = 0.3")
    table = file.section("memory")
    table.only(*MEMORY_KEYS)
    buyers = model.buyers if isinstance(model, Shop) else model
    drivers = not isinstance(buyers, Market)
    for key, value in table.data.items():
        if drivers and key not in _DRIVER_KEYS:
            table.fail(key, "is for buyers and agents; drivers take adjust, delay and start")
        if key in _TABLES and not isinstance(value, Mapping):
            table.fail(key, f"must be a table of keys, such as {key} = {_TABLES[key]}")
    if drivers and is_list(table.data.get("adjust")):
        table.fail("adjust", "is a list, but flows add up only if all links adjust alike; give one number")
    if set(table.data) == {"start"}:
        table.fail("start", "has no effect alone; add a kind of memory, such as adjust = 0.3")
    keys = _Keys(table, buyers.size, model.size)
    start = keys.vector("start") if "start" in table else None
    imitated, through = _read_imitation(table, model, buyers, read_market)
    drift = keys.share("drift", 0.0, above=-1)
    tastes = Tastes(model, tuple(_read_shifts(keys)), drift, imitated, through)
    remembering = Remembering(tastes, list(_read_habits(keys, start)), start)
    if start is not None:
        try:
            remembering.begin(1, start)
        except InputError:
            table.fail("start", "she has no best response at this price; give the game's start")
    return remembering


def _read_habits(keys: _Keys, start: Vector | None) -> Iterator[Habit[Any]]:
    """From the outermost in."""
    table = keys.table
    if "delay" in table:
        if (rounds := table.integer("delay")) > _LONGEST_DELAY:
            table.fail("delay", f"is {rounds}; give at most {_LONGEST_DELAY:,} rounds")
        yield Delay(rounds)
    if "withhold" in table:
        own = keys.within("withhold", "rounds", "share", "beyond")
        beyond = own.vector("beyond") if "beyond" in own.table else None
        yield Withholding(own.table.integer("rounds"), own.share("share"), beyond)
    if "punish" in table:
        own = keys.within("punish", "strength", "keep")
        yield Punishment(own.weight("strength", at_least=0), own.keep(0.0))
    if "stockpile" in table:
        own = keys.within("stockpile", "cover", "response", "keep")
        cover, response = own.weight("cover", 1.0, at_least=0), own.weight("response", 2.0, at_least=0)
        yield Stockpile(cover, response, own.keep(0.9))
    if "adjust" in table:
        yield Adjustment(keys.share("adjust", above=0))
    if "reference" in table:
        own = keys.within("reference", "gain", "loss", "keep")
        gain = own.weight("gain", 0.0 if "loss" in own.table else None, at_least=-1)
        yield Reference(gain, own.weight("loss", gain, at_least=-1), own.keep(0.8))
    if "rival" in table:
        own = keys.within("rival", "pull", "follows", "follows_rises", "speed", "every")
        if start is None:
            table.fail("start", "is missing; a rival needs the prices from which she counts a cut or a rise")
        follows = own.share("follows", 0.5)
        rises = own.share("follows_rises") if "follows_rises" in own.table else follows
        speed, every = own.share("speed", 1.0, above=0), own.table.integer("every", 1, at_least=1)
        yield Rival(start, own.share("pull"), follows, rises, speed, every)
    if "gradient_step" in table:
        yield GradientSteps(keys.vector("gradient_step", above=0))


def _read_shifts(keys: _Keys) -> Iterator[Shift]:
    single = isinstance(keys.table.data.get("shift"), Mapping)
    for table in [keys.table.section("shift")] if single else keys.table.sections("shift", required=False):
        table.only("round", "over", "worth", "demand")
        if "worth" not in table and "demand" not in table:
            table.fail("", "changes nothing; add worth or demand, such as worth = 0.8 for 20% less")
        own = replace(keys, table=table)
        round, over = table.integer("round", at_least=1), table.integer("over", 1, at_least=1)
        worth = own.weight("worth", 1.0, at_least=1 / _LARGEST)
        yield Shift(round, over, worth, own.weight("demand", 1.0, at_least=0))


def _read_imitation(
    memory: Section, model: Model, buyers: Model, read_market: Callable[[Section], Market]
) -> tuple[Model | None, float]:
    if "imitate" not in memory:
        return None, 0
    table = memory.section("imitate")
    for key in ("cost", "value", "shop", "memory"):
        if key in table:
            table.fail(key, "belongs to the follower herself; give only the model that she imitates")
    keys = without(table, "rounds")
    other = read_market(replace(keys, data={"goods": buyers.size, **keys.data}))
    if other.size != buyers.size:
        table.fail("goods", f"is {other.size}, but she has {buyers.size}; leave it out")
    if other.sign != buyers.sign:
        table.fail("model", "a buyer can only imitate a buyer, and an agent an agent; choose another model")
    if isinstance(buyers, Market):
        other.ledger = buyers.ledger  # an adversary aims at the leader's true payoff
    through = table.integer("rounds") if "rounds" in table else math.inf
    return (replace(model, buyers=other) if isinstance(model, Shop) else other), through
