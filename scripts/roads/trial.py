"""One run of `auto` on a road case, in this process, judged by the true network."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import minimize

from scripts.grids import RoadCase
from watchlearn.arrays import Vector
from watchlearn.follower import make_responder
from watchlearn.follower.faults import Faults, FaultyResponder
from watchlearn.leader import Game, Result, load_game
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.data.observe import observe
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver


@dataclass(frozen=True)
class Setup:
    """What the authority knows, sees and may do, and how the drivers answer."""

    trips: bool = True
    link_times: bool = True
    tollable: Sequence[int] | None = None
    price: Mapping[str, Any] = field(default_factory=dict)
    answers: Mapping[str, Any] = field(default_factory=dict)  # arguments of `make_responder`
    outliers: float = 0.0
    gap: float = 1e-10

    def game(self, case: RoadCase) -> Game:
        network = {key: value for key, value in case.game["network"].items() if self.trips or key != "trips"}
        if self.tollable is not None:
            network["tollable"] = list(self.tollable)
        return load_game({**case.game, "network": network, "price": dict(self.price)})


@dataclass(frozen=True, eq=False)
class Trial:
    result: Result
    rounds: list[Observation]
    recommended: list[Vector]  # after each round
    seconds: float  # the leader's own, of CPU

    def shares(self, case: RoadCase, best: float | None = None) -> Vector:
        """The share left after each round."""
        tolls = {toll.tobytes(): toll for toll in self.recommended}
        share = {key: case.share_left(toll, best) for key, toll in tolls.items()}
        return np.array([share[toll.tobytes()] for toll in self.recommended])


def rounds_to(level: float, shares: Vector) -> float:
    """The round from which the share left stays under `level`; infinite if it ends above."""
    return float(np.flatnonzero(np.r_[1, shares] > level)[-1] + 1) if shares[-1] <= level else np.inf


def run(
    case: RoadCase,
    setup: Setup,
    max_rounds: int | None = None,
    seed: int = 0,
    history: Sequence[Observation] = (),
    **settings: Any,
) -> Trial:
    game, model = setup.game(case), case.model(link_times=setup.link_times, gap=setup.gap)
    responder = make_responder(model, seed=seed, **setup.answers)
    follower = FaultyResponder(responder, Faults(outliers=setup.outliers), seed)
    driver = Driver(game, Settings(seed=seed, **settings), max_rounds, history)
    rounds: list[Observation] = []
    recommended, seconds = [], 0.0
    while tolls := driver.ask(1):
        rounds.append(observe(game, tolls[0], follower.answer(tolls[0], "trial", len(rounds))))
        began = time.process_time()
        driver.tell(rounds[-1])
        seconds += time.process_time() - began
        recommended.append(driver.result().price)
    return Trial(driver.result(), rounds, recommended, seconds)


def multi_start(case: RoadCase, game: Game, starts: int = 16) -> float:
    """The least total time that L-BFGS-B finds within the game's limits, knowing the true curves.

    It shares no code with the leader's planner: its gradient is a difference of two true equilibria.
    """
    model, limits, rng = case.model(gap=1e-12), game.limits, np.random.default_rng(0)
    marginal = model.latency.externality(case.optimal_flow)
    unit, size, totals = marginal.mean(), case.untolled - case.optimum, []

    def total(scaled: Vector) -> tuple[float, Vector]:
        toll = scaled * unit
        flow = model.best_response(toll)
        totals.append(model.latency.total(flow))
        nudged = model.best_response(toll + 1e-4 * model.latency.marginal().time(flow))
        return totals[-1] / size, (nudged - flow) / 1e-4 * unit / size

    reach = np.minimum(limits.upper, limits.lower + 2 * marginal + unit) - limits.lower
    draws = limits.lower + reach * rng.random((starts - 2, game.size)) * rng.random((starts - 2, 1))
    bounds = np.column_stack([limits.lower, limits.upper]) / unit
    for start in (limits.lower, np.clip(marginal, limits.lower, limits.upper), *draws):
        minimize(total, start / unit, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": 80})
    return min(totals)
