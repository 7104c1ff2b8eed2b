"""The games of the study, each with its budget, its seeds and the methods that apply to it."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from scripts.grids import RoadCase, grid, real_network

from . import markets
from .case import Case
from .general import operator

# Seeds under 100 are for tuning. So are those under these, in the games where they served to find a fault.
_FIRST_SEEDS = {"asymmetric": 200, "adaptive": 300, "noisy-grid": 200}
TNTP = "WATCHLEARN_TNTP"
AUTO = ("auto-informed", "auto-payoff")
GENERAL = ("cobyqa", "l-bfgs-b", "cma-es", "optuna")
ADVERSARIES = {
    "ripple": "`ripple` adversary",
    "adaptive": "`adaptive` adversary",
    "worst": "`worst` (for one round's payoff) adversary",
}
GROUPS = ("markets", "small", "awkward", "roads", "noisy")


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    group: str
    size: int
    draw: Callable[[int], Case]  # from a seed
    budget: int = 2000
    methods: tuple[str, ...] = (*AUTO, *GENERAL)
    runs: int = 3
    cap: float = 10  # the leader's CPU seconds in one run
    tuned_on: str = ""  # the game whose settings the peers use, where it is too slow to have its own
    real: bool = False  # a real network, which no seed changes

    @property
    def seeds(self) -> range:
        first = _FIRST_SEEDS.get(self.name, 100)
        return range(first, first + self.runs)

    def terms(self, first: Case) -> str:
        """The budget, the seeds, and the first seed's possible gain, which shows a change to the game."""
        return f"{self.budget} {self.seeds[0]}-{self.seeds[-1]} {first.best - first.start_payoff:.4g}"

    def case(self, seed: int) -> Case:
        """The follower knows the cost or the value, so she is the same whether or not the leader does."""
        case = self.draw(seed)
        hidden = {key: value for key, value in case.game_file.items() if key in ("cost", "value")}
        return replace(case, follower_file={**case.follower_file, **hidden})


def _with(*methods: str) -> tuple[str, ...]:
    return (*AUTO, *GENERAL, *methods)


def _market(family: str, size: int) -> Entry:
    title, cross = _FAMILIES[family]
    draw = partial(markets.pricing, family, size, cross=cross)
    entry = Entry(f"{family}-{size}", f"{title}, {size} goods", "markets", size, draw, methods=_with("opro"))
    if size < 20:
        methods = _with("opro", "opro-ellipsoid")
        return replace(entry, group="small", budget=10_000, methods=methods, runs=5)
    if size > 20:
        return replace(entry, budget=10_000, methods=_with(), tuned_on=f"{family}-{size // 10}")
    return entry


def _awkward(name: str, title: str, draw: Callable[[int], Case], tuned_on: str = "") -> Entry:
    return Entry(name, title, "awkward", 20, draw, tuned_on=tuned_on)


def _noisy(name: str, title: str, draw: Callable[[int], Case], budget: int) -> Entry:
    return Entry(name, title, "noisy", 10, draw, budget, _with("spsa"), runs=5)


def _limited(**price: float) -> Callable[[int], Case]:
    return lambda seed: markets.with_prices(markets.pricing("mixed-logit", 20, seed), **price)


def _adversary(name: str) -> Callable[[int], Case]:
    return lambda seed: markets.adversarial(markets.pricing("ces", 10, seed), name)


def _two_percent(case: Case) -> Case:
    return markets.answering(case, "gaussian", sigma=0.02, relative=True)


def _roads(roads: RoadCase) -> Case:
    return Case(roads.game, roads.follower, -roads.optimum)


def _grid(seed: int) -> Case:
    return _roads(grid(3, seed))


def _real(name: str, _seed: int) -> Case:
    return _roads(real_network(Path(os.environ[TNTP]), name))


# The cost's cross terms come from three shared resources, or join every pair of goods.
_FAMILIES = {
    "ces": ("CES", "shared"),
    "cobb-douglas": ("Cobb-Douglas", "dense"),
    "quadratic": ("quadratic", "dense"),
    "logit": ("logit", "dense"),
    "mixed-logit": ("mixed logit", "shared"),
}
_LEARN_OPT = ("learn-opt", "learn-opt-ellipsoid")

_ENTRIES = [
    *(_market(family, 20) for family in _FAMILIES),
    Entry(
        "contract-20",
        "contract, 20 tasks",
        "markets",
        20,
        partial(markets.contract, 20),
        2000,
        _with("learn-opt"),
    ),
    Entry(
        "general-20",
        "general, 20 goods",
        "markets",
        20,
        partial(operator, 20),
        methods=("auto-payoff", *GENERAL, "learn-opt"),
    ),
    *(_market(family, 200) for family in ("ces", "quadratic", "mixed-logit")),
    _market("ces", 2),
    _market("quadratic", 2),
    _market("mixed-logit", 3),
    Entry(
        "contract-3",
        "contract, 3 tasks",
        "small",
        3,
        partial(markets.contract, 3),
        10_000,
        _with(*_LEARN_OPT),
        5,
    ),
    _awkward("unsold", "half don't sell at the start", markets.unsold),
    _awkward("capped", "half start at their cap", markets.capped),
    _awkward("units", "units differ 10,000-fold", markets.mixed_units, tuned_on="ces-20"),
    _awkward("asymmetric", "asymmetric substitution", markets.asymmetric),
    _awkward("budget", "a buyer with a budget", partial(markets.budgeted, share=0.7)),
    _awkward("limits", "optimum on the limits", markets.limited),
    _awkward("steps", "prices in steps of 0.01", _limited(step=0.01)),
    _awkward("moves", "moves limited to 0.1", _limited(max_move=0.1)),
    Entry("grid", "grid, 24 links", "roads", 24, _grid, 1500, _with("msa", "learn-opt")),
    Entry(
        "sioux-falls",
        "Sioux Falls, 76 links",
        "roads",
        76,
        partial(_real, "SiouxFalls"),
        1500,
        _with("msa"),
        cap=60,
        tuned_on="grid",
        real=True,
    ),
    Entry(
        "anaheim",
        "Anaheim, 914 links",
        "roads",
        914,
        partial(_real, "Anaheim"),
        50,
        ("auto-informed", *GENERAL, "msa"),
        tuned_on="grid",
        real=True,
    ),
    _noisy(
        "gaussian", "10 goods, 2% noise", lambda seed: _two_percent(markets.pricing("logit", 10, seed)), 500
    ),
    _noisy(
        "poisson",
        "10 goods, Poisson sales",
        lambda seed: markets.answering(markets.busy("mixed-logit", seed), "poisson"),
        200,
    ),
    *(_noisy(name, f"10 goods, {title}", _adversary(name), 500) for name, title in ADVERSARIES.items()),
    Entry(
        "noisy-contract",
        "5 tasks, N(0, I) noise",
        "noisy",
        5,
        lambda seed: markets.answering(markets.contract(5, seed), "gaussian", sigma=1.0),
        5000,
        _with("spsa", "opro-n"),
        runs=5,
    ),
    Entry(
        "noisy-grid",
        "grid, 24 links, 2% noise",
        "noisy",
        24,
        lambda seed: _two_percent(_grid(seed)),
        100,
        _with("spsa", "msa"),
        runs=5,
        cap=20,
    ),
]
GAMES = {entry.name: entry for entry in _ENTRIES}
