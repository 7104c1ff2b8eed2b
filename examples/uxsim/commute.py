"""Tolls by time of day in UXsim, for drivers who choose when to leave.

pip install -r examples/uxsim/requirements.txt
python examples/uxsim/commute.py

A round is a run of mornings. After each, some drivers think again about when to leave, by the times that
they have come to expect. The last mornings are averaged. Watchlearn sees times and tolls in minutes.
"""

import itertools
from typing import Any

import numpy as np
from scipy.special import softmax
from uxsim import World

from watchlearn.leader import solve

PERIODS, MINUTES = 12, 5
ROADS = [
    ("home", "ramp", 2, None),
    ("ramp", "gate", 5, 30),
    ("gate", "work", 1, None),
]  # minutes; exits a minute
DRIVERS, PLATOON, SPEED = 1200, 10, 15  # the last is metres a second
DUE, EARLY, LATE, SCALE = 50, 0.5, 2.0, 2.0  # minutes; the costs of a minute; the logit's scale
DAYS, SETTLED_DAYS = 40, 15
HIGHEST_TOLL = 30
CHARGES = {
    "one for each period": [[period] for period in range(1, PERIODS + 1)],
    "three steps": [[3, 4, 5, 6], [7, 8], [9, 10]],
}


def game(steps: list[list[int]]) -> dict[str, Any]:
    network = {
        "links": [{"from": start, "to": end} for start, end, *_ in ROADS],
        "trips": [{"from": "home", "to": "work", "volume": DRIVERS}],
        "periods": PERIODS,
        "period_minutes": MINUTES,
    }
    charges = [
        {"name": f"from {own[0]}", "links": ["ramp->gate"], "periods": own, "max": HIGHEST_TOLL}
        for own in steps
    ]
    return {"kind": "tolling", "network": network, "charge": charges}


def morning(leaving: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For platoons that leave at these minutes: a clock, and how many have left each road by then."""
    world = World(
        deltan=PLATOON,
        tmax=2.5 * 60 * PERIODS * MINUTES,
        cpp=True,
        print_mode=0,
        save_mode=0,
        show_progress=0,
        random_seed=0,
    )
    for node in ("home", "ramp", "gate", "work"):
        world.addNode(node, 0, 0)
    for start, end, minutes, exits in ROADS:
        world.addLink(
            start + end,
            start,
            end,
            60 * minutes * SPEED,
            SPEED,
            number_of_lanes=3,
            capacity_out=exits and exits / 60,
        )
    for minute in leaving.tolist():
        world.addVehicle("home", "work", 60 * minute)
    world.exec_simulation()
    counts = np.array([link.cum_departure for link in world.LINKS])
    return np.arange(counts.shape[1]) * world.DELTAT / 60, counts


def respond(toll: np.ndarray, seed: int) -> tuple[np.ndarray, float, np.ndarray]:
    """Flows by period and road, minus the cost of time on the road and of being early or late, and times."""
    rng, tolls = np.random.default_rng(seed), toll.reshape(PERIODS, len(ROADS))
    platoons, shares, days = DRIVERS // PLATOON, np.full(PERIODS, 1 / PERIODS), []
    for day in range(DAYS):
        ranks = (np.arange(platoons) + rng.uniform(size=platoons)) / platoons
        leaving = np.interp(ranks, np.r_[0, np.cumsum(shares)], MINUTES * np.arange(PERIODS + 1))
        clock, counts = morning(leaving)
        # Each platoon, and five who might have left in each period, pass the roads first in, first out.
        passing = [np.r_[leaving, MINUTES * (np.arange(5 * PERIODS) + 0.5) / 5]]
        ahead = PLATOON * np.searchsorted(leaving, passing[0], side="right")
        for left, (_, _, minutes, _) in zip(counts, ROADS, strict=True):
            passing.append(
                np.maximum(
                    passing[-1] + minutes, clock[np.searchsorted(left, ahead).clip(max=len(clock) - 1)]
                )
            )
        period = np.minimum(np.array(passing[:-1]) // MINUTES, PERIODS - 1).astype(int)
        lateness = passing[-1] - DUE
        cost = passing[-1] - passing[0] + np.maximum(-EARLY * lateness, LATE * lateness)
        felt = cost + tolls[period, np.arange(len(ROADS))[:, None]].sum(axis=0)
        chosen = softmax(-felt[platoons:].reshape(PERIODS, -1).mean(axis=1) / SCALE)
        shares += (chosen - shares) / (3 + day / 2)
        cells = (period * len(ROADS) + np.arange(len(ROADS))[:, None])[:, :platoons].ravel()
        spent = np.diff(passing, axis=0)[:, :platoons].ravel()
        days.append(
            [np.bincount(cells, None, toll.size), np.bincount(cells, spent, toll.size), cost[:platoons].sum()]
        )
    flow, spent, cost = (PLATOON * np.mean(part, axis=0) for part in zip(*days[-SETTLED_DAYS:], strict=True))
    return (
        flow,
        -cost,
        np.divide(spent, flow, out=np.tile([float(road[2]) for road in ROADS], PERIODS), where=flow > 0),
    )


if __name__ == "__main__":
    seeds = itertools.count()  # each round draws new random numbers
    result = solve(game(CHARGES["three steps"]), lambda toll: respond(toll, next(seeds)), max_rounds=12)
    print(f"The charges {result.charges} save about {result.gain:,.0f} minutes a morning.")
