"""Measure `auto` on tolling games: `python -m scripts.roads.figures [GROUP[:WORD] ...] [--write]`.

Each group is a table of docs/toll-methods.md. A word after the colon keeps the rows that contain it.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from scripts.grids import (
    RoadCase,
    bridge_and_ring,
    cordon,
    grid,
    real_network,
    tntp_folder,
    with_classes,
    with_elastic_demand,
)
from scripts.manual import show
from watchlearn.follower.answers import ADVERSARIES

from .trial import Setup, best_charges, multi_start, rounds_to, run

SIOUX_FALLS = "SiouxFalls"
NOISE = {"answers": "gaussian", "sigma": 0.02, "relative": True}
TIMED, HIDDEN, NEITHER = Setup(), Setup(link_times=False), Setup(link_times=False, trips=False)
GRIDS: dict[str, Callable[[int], RoadCase]] = {
    "grid 4×4": lambda seed: grid(4, seed),
    "polynomial 4×4": lambda seed: grid(4, seed, polynomial=True),
    "two roads": lambda _: bridge_and_ring(),
}
CORDONS = {"centre": {10, 16, 17}, "south": {14, 15, 22, 23}, "north-east": {6, 8}}  # of Sioux Falls


@dataclass(frozen=True)
class Row:
    network: str
    label: str
    setup: Setup | Callable[[RoadCase], Setup]
    level: float
    budget: int | None = None
    random: bool = True  # do seeds differ on a real network?
    history: int = 0  # rounds of an earlier run to start from
    drivers: Callable[[RoadCase], RoadCase] = lambda case: case
    trials: str = "free"
    parallel: int = 1
    once: bool = False  # is it so slow that one seed must do?


def _marginal(case: RoadCase) -> np.ndarray:
    return case.model().latency.externality(case.optimal_flow)


def _subset(case: RoadCase) -> Setup:
    """The quarter of the links with the highest marginal-cost tolls."""
    marginal = _marginal(case)
    return Setup(tollable=(np.argsort(-marginal)[: len(marginal) // 4] + 1).tolist())


def _limited(key: str, share: float) -> Callable[[RoadCase], Setup]:
    """A key of `[price]`, as a share of the mean marginal-cost toll."""
    return lambda case: Setup(price={key: float(f"{share * _marginal(case).mean():.1g}")})


def _approximate(setup: Setup, adversary: str) -> Callable[[RoadCase], Setup]:
    """ζ is a hundredth of the time that tolls can save."""
    mode = {"answers": "approximate", "adversary": adversary}
    return lambda case: replace(setup, answers={**mode, "zeta": 0.01 * (case.untolled - case.optimum)})


def _cordons(case: RoadCase) -> Setup:
    return Setup(charges=[cordon(case, name, inside) for name, inside in CORDONS.items()])


def _half_counted(case: RoadCase) -> Setup:
    links = len(case.optimal_flow)
    return Setup(counted=(np.random.default_rng(0).permutation(links)[: links // 2] + 1).tolist())


def _schemes() -> list[Row]:
    undeclared, elastic = partial(with_classes, declared=False), with_elastic_demand
    return [
        Row(SIOUX_FALLS, "three cordons", _cordons, 2e-2, 15),
        Row(SIOUX_FALLS, "two classes", TIMED, 2e-2, 20, drivers=with_classes),
        Row("two roads", "two classes, undeclared", TIMED, 5e-2, 60, drivers=undeclared),
        Row(
            "two roads", "two classes, undeclared, no trips", Setup(trips=False), 5e-2, 60, drivers=undeclared
        ),
        Row(SIOUX_FALLS, "two classes, undeclared", TIMED, 0.1, 40, drivers=undeclared, once=True),
        Row("two roads", "elastic", TIMED, 1e-2, 40, drivers=elastic),
        Row("two roads", "elastic, undeclared", TIMED, 1e-2, 40, drivers=partial(elastic, declared=False)),
        Row(SIOUX_FALLS, "elastic", TIMED, 1e-2, 40, drivers=elastic),
        Row(SIOUX_FALLS, "elastic, three cordons", _cordons, 2e-2, 20, drivers=elastic),
    ]


def _real_trials() -> list[Row]:
    rows = [
        Row(SIOUX_FALLS, "link times", TIMED, 1e-2, 40),
        Row(SIOUX_FALLS, "link times, no trips", Setup(trips=False), 1e-2, 40),
        Row(SIOUX_FALLS, "total only", HIDDEN, 1e-2, 60),
        Row(SIOUX_FALLS, "2% noise", Setup(answers=NOISE), 5e-2, 100),
        Row(SIOUX_FALLS, "three cordons", _cordons, 2e-2, 15),
        Row(SIOUX_FALLS, "half the links counted, no total", _half_counted, 0.1, 40),
        Row(SIOUX_FALLS, "two classes", TIMED, 2e-2, 20, drivers=with_classes),
        Row(SIOUX_FALLS, "elastic", TIMED, 1e-2, 40, drivers=with_elastic_demand),
    ]
    return [replace(row, trials="real") for row in rows]


def _groups() -> dict[str, list[Row]]:
    def exact(networks: list[str], label: str, setup: Setup, level: float, budget: int) -> list[Row]:
        return [Row(network, label, setup, level, budget, random=False) for network in networks]

    def logit(case: RoadCase) -> RoadCase:
        return case.plus({}, {"route_scale": 2.0})

    grids, noisy, slow = ["grid 4×4", "polynomial 4×4"], Setup(answers=NOISE), {"adjust": 0.3}
    limits = {
        "a quarter of the links": _subset,
        "cap": _limited("max", 0.5),
        "steps": _limited("step", 0.1),
        "move limit": _limited("max_move", 0.5),
    }
    waves = [
        Row(SIOUX_FALLS, "exact", TIMED, 1e-3, 40),
        Row(SIOUX_FALLS, "total only", HIDDEN, 1e-2, 32),
        Row(SIOUX_FALLS, "2% noise", noisy, 5e-2, 100),
    ]
    return {
        "exact": [
            *exact([SIOUX_FALLS, "Anaheim", "Berlin-Friedrichshain", *grids], "", TIMED, 1e-3, 40),
            *exact(["Barcelona", "Winnipeg", "Chicago-Sketch"], "", TIMED, 1e-2, 20),
            *(Row(name, "total only", HIDDEN, 1e-2) for name in (SIOUX_FALLS, *grids)),
            *exact([SIOUX_FALLS, "Anaheim", grids[0]], "no trips", Setup(trips=False), 1e-3, 60),
            Row(SIOUX_FALLS, "no trips, total only", NEITHER, 1e-2, 120, once=True),
        ],
        "schemes": [
            *_schemes(),
            *(Row(SIOUX_FALLS, label, how, 2e-2, 60, random=False) for label, how in limits.items()),
            Row(SIOUX_FALLS, "logit choice", TIMED, 1e-2, 15, random=False, drivers=logit),
            Row(SIOUX_FALLS, "3 past rounds", TIMED, 1e-3, 40, random=False, history=3),
        ],
        "noise": [
            Row(SIOUX_FALLS, "2% noise", noisy, 5e-2, 100),
            Row(SIOUX_FALLS, "2% noise, no trips", replace(noisy, trips=False), 5e-2, 100, once=True),
            Row(SIOUX_FALLS, "2% noise, total only", replace(HIDDEN, answers=NOISE), 5e-2, 100),
            *(Row(SIOUX_FALLS, kind, _approximate(TIMED, kind), 5e-2, 30) for kind in ("random", "adaptive")),
            Row(SIOUX_FALLS, "gap 1e-3", Setup(gap=1e-3), 5e-2, 30, random=False),
            Row(SIOUX_FALLS, "10% outliers", Setup(outliers=0.1), 1e-3, 30),
            *(
                Row(grids[0], f"{k}, total only", _approximate(HIDDEN, k), 5e-2, 48, once=True)
                for k in ADVERSARIES
            ),
        ],
        "memory": [
            Row(SIOUX_FALLS, "adjust 30% a day", Setup(memory=slow), 5e-2, 60),
            Row(SIOUX_FALLS, "two days late", Setup(memory={"delay": 2}), 5e-2, 60),
            Row(SIOUX_FALLS, "adjust 30%, 2% noise", replace(noisy, memory=slow), 5e-2, 60),
            Row(SIOUX_FALLS, "adjust 30%, total only", replace(HIDDEN, memory=slow), 5e-2, 100, once=True),
        ],
        "parallel": [replace(row, parallel=4) for row in waves],
        "real": _real_trials(),
    }


def _best(case: RoadCase, setup: Setup) -> float | None:
    """The least total within the limits, or None for the system optimum."""
    if setup.charges:
        return best_charges(case, setup.game(case))
    return (
        None if setup.tollable is None and "max" not in setup.price else multi_start(case, setup.game(case))
    )


def _measure(row: Row, seeds: range, tntp: Path) -> Iterator[tuple[float, float, int, float, str]]:
    best: dict[int, float | None] = {}  # by network, since the search is slow
    for seed in seeds if (row.random or row.network in GRIDS) and not row.once else seeds[:1]:
        made = row.network in GRIDS
        case = row.drivers(GRIDS[row.network](seed) if made else real_network(tntp, row.network))
        setup = row.setup if isinstance(row.setup, Setup) else row.setup(case)
        past = run(case, setup, row.history, seed + 1000).rounds if row.history else []
        trial = run(case, setup, row.budget, seed, past, trials=row.trials, parallel=row.parallel)
        if (key := seed * made) not in best:
            best[key] = _best(case, setup)
        shares = trial.shares(case, best[key])
        played, reached = len(shares), rounds_to(row.level, shares)
        yield (
            reached,
            shares[-1],
            played,
            trial.harm(case) if row.trials == "real" else 0.0,
            trial.result.status,
        )


def _table(rows: list[Row], seeds: range, tntp: Path) -> Iterator[list[str]]:
    unit, real = "waves" if rows[0].parallel > 1 else "rounds", rows[0].trials == "real"
    yield [
        "case",
        "level",
        f"{unit} to it",
        "share left",
        f"{unit} played",
        *["worst round"] * real,
        "ends as",
    ]
    for row in rows:
        reached, left, played, harm, ends = zip(*_measure(row, seeds, tntp), strict=True)
        name = ", ".join(filter(None, [row.network.replace(SIOUX_FALLS, "Sioux Falls"), row.label]))
        cells = [_spread(reached, "g").replace("inf", "never"), _spread(left, ".1g"), _spread(played, "g")]
        cells += [f"{max(harm):+.1%}"] * real
        yield [name, f"{row.level:g}", *cells, ", ".join(end for end, _ in Counter(ends).most_common())]


def _spread(values: tuple[float, ...], style: str) -> str:
    """The median and, in brackets, the worst."""
    return f"{np.median(values):{style}}" + (f" ({max(values):{style}})" if len(values) > 1 else "")


def main() -> None:
    groups = _groups()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=list(groups), help=", ".join(groups))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=200, help="the methods were tuned on lower ones")
    parser.add_argument("--write", action="store_true", help="put the tables into the manual")
    args, tntp = parser.parse_args(), tntp_folder()
    for name, _, word in (choice.partition(":") for choice in args.groups):
        if name not in groups:
            parser.error(f"{name!r} is no group; choose from {', '.join(groups)}")
        rows = [row for row in groups[name] if word in f"{row.network} {row.label}"]
        present = [row for row in rows if row.network in GRIDS or (tntp / row.network).is_dir()]
        if present != rows:
            print("Set WATCHLEARN_TNTP for the real networks.")
        if present:
            seeds = range(args.first_seed, args.first_seed + args.seeds)
            show("toll-methods", name, _table(present, seeds, tntp), args.write and present == groups[name])


if __name__ == "__main__":
    main()
