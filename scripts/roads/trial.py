"""One run of `auto` on a road case, in this process, judged by the true network."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution, minimize

from scripts.grids import RoadCase
from watchlearn.arrays import Vector
from watchlearn.follower import Model, load_model, make_responder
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
    charges: Sequence[Mapping[str, Any]] = ()
    counted: Sequence[int] | None = None  # where given, no total is reported unless link times are hidden
    memory: Mapping[str, Any] = field(default_factory=dict)  # the follower's table of that name
    rules: Sequence[Mapping[str, Any]] = ()

    def game(self, case: RoadCase) -> Game:
        network = {key: value for key, value in case.game["network"].items() if self.trips or key != "trips"}
        if self.tollable is not None:
            network["tollable"] = list(self.tollable)
        limits = {"charge": list(self.charges)} if self.charges else {"price": dict(self.price)}
        return load_game({**case.game, "network": network, **limits, "rule": list(self.rules)})

    def drivers(self, case: RoadCase) -> Model:
        sensors = (
            {} if self.counted is None else {"counted": list(self.counted), "total": not self.link_times}
        )
        keys = {"link_times": self.link_times, "gap": self.gap, **sensors}
        return load_model(case.follower | keys | ({"memory": dict(self.memory)} if self.memory else {}))


@dataclass(frozen=True, eq=False)
class Trial:
    result: Result
    rounds: list[Observation]
    recommended: list[Vector]  # after each round, or each wave of rounds that are played at once
    seconds: float  # the leader's own, of CPU

    def shares(self, case: RoadCase, best: float | None = None) -> Vector:
        """The share left after each round."""
        tolls = {toll.tobytes(): toll for toll in self.recommended}
        share = {key: case.share_left(toll, best) for key, toll in tolls.items()}
        return np.array([share[toll.tobytes()] for toll in self.recommended])

    def harm(self, case: RoadCase) -> float:
        """What the worst round lost against no tolls, as a share of the untolled total time."""
        drivers = case.model()
        total = drivers.latency.total(drivers.best_response(np.zeros(drivers.size)))
        tolls = np.unique([seen.price for seen in self.rounds], axis=0)
        return max(max(map(case.total_time, tolls)) - case.untolled, 0.0) / total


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
    game, model = setup.game(case), setup.drivers(case)
    responder = make_responder(model, seed=seed, **setup.answers)
    follower = FaultyResponder(responder, Faults(outliers=setup.outliers), seed)
    driver = Driver(game, Settings(seed=seed, **settings), max_rounds, history)
    rounds: list[Observation] = []
    recommended, seconds = [], 0.0
    while tolls := driver.ask(settings.get("parallel", 1)):
        wave = [
            observe(game, toll, follower.answer(toll, "trial", n))
            for n, toll in enumerate(tolls, len(rounds))
        ]
        rounds, began = rounds + wave, time.process_time()
        for seen in wave:
            driver.tell(seen)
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


def best_charges(case: RoadCase, game: Game) -> float:
    """The least total that differential evolution and Nelder-Mead find on the true network."""
    scheme = game.scheme
    assert scheme is not None
    highest = case.model().latency.marginal().time(case.optimal_flow).max() / scheme.weights.max(axis=0)
    lower, width = scheme.limits.lower, np.minimum(scheme.limits.upper - scheme.limits.lower, highest)

    def total(roots: Vector) -> float:
        return case.total_time(scheme.tolls(lower + width * roots**2))  # most of the gain is at low levels

    bounds = [(0, 1)] * len(lower)
    found = differential_evolution(total, bounds, popsize=6, maxiter=15, tol=0, polish=False, seed=0)
    return float(minimize(total, found.x, method="Nelder-Mead", bounds=bounds, options={"maxfev": 150}).fun)
