"""Who takes part, what each may observe, and the settings that tuning chooses among."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from watchlearn.follower.models.routing import Routing
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver

from . import peers
from .blackbox import BlackBox
from .case import Case
from .referee import LEVELS, Over, Record, Referee

Choices = Mapping[str, Sequence[Any]]  # for each setting, its values in order; tuning begins at the middle


@dataclass(frozen=True)
class Method:
    label: str
    play: Callable[..., None]  # takes a referee and the settings
    choices: Choices = field(default_factory=dict)
    inexact_choices: Choices = field(default_factory=dict)  # these take over where answers are not exact
    package: str = ""  # the optional one that it needs
    prepare: Callable[[Case], Case] = lambda case: case  # changes what it knows, off the clock
    random: bool = True
    cap: float = math.inf  # CPU seconds, where that is less than the game allows

    def choices_for(self, case: Case) -> Choices:
        rough = case.mode or case.outliers or case.game.limits.step.any()
        choices = {**self.choices, **(self.inexact_choices if rough else {})}
        if "log" in choices and not case.game.start.all():
            del choices["log"]
        return choices

    def run(self, case: Case, budget: int, cap: float, seed: int, settings: Mapping[str, Any]) -> Record:
        referee = Referee(self.prepare(case), budget, min(cap, self.cap), seed)
        try:
            self.play(referee, **settings)
        except Over as over:
            return referee.record(str(over))
        return referee.record("stopped")


def _drive(name: str, referee: Referee) -> None:
    """One of the product's methods. The paper's are told the accuracy that they are judged at."""
    gap = referee.case.best - referee.case.start_payoff
    alpha = None if name == "auto" else gap * LEVELS[-1 if referee.exact else 0]
    driver = Driver(referee.game, Settings(method=name, seed=referee.seed, alpha=alpha), referee.budget)
    judged = None
    while prices := driver.ask():
        for price in prices:
            driver.tell(referee.play(price))
            if driver.task.recommendation is not judged:
                judged = driver.task.recommendation
                referee.recommend(referee.game.start if judged is None else judged.price)
    if driver.stop is None:
        raise Over("budget")


def payoff_only(case: Case) -> Case:
    """Without the leader's cost, the tasks' value or the link times. The follower reports the payoff."""
    if case.game.kind == "tolling":
        return replace(case, follower_file={**case.follower_file, "link_times": False})
    game = {key: value for key, value in case.game_file.items() if key not in ("cost", "value")}
    return replace(case, game_file={**game, "price": {**game["price"], "max": case.game.limits.upper}})


def _with_action_box(case: Case) -> Case:
    """The paper's methods search over actions, so they get a box that reaches to three times the best one."""
    case, game = payoff_only(case), case.game
    if game.kind == "tolling":
        return case
    bounds = Bounds(game.limits.lower, game.limits.upper)
    best = minimize(lambda price: -case.truth(price), game.start, method="L-BFGS-B", bounds=bounds).x
    return replace(case, game_file={**case.game_file, "action": {"max": 3 * case.model.best_response(best)}})


def _successive_averages(referee: Referee, decay: float, averaged: str) -> None:
    """Marginal-cost tolls f·ℓ′(f) from the true latency curves, with weight k^−decay on the newest round."""
    roads, limits = referee.case.model, referee.game.limits
    assert isinstance(roads, Routing)
    latency, marginal = roads.latency, roads.latency.marginal()
    toll, mean_flow, best = referee.game.start, np.zeros(roads.size), -np.inf
    for k in count(1):
        seen = referee.play(toll)
        flow = np.maximum(seen.action, 0)
        if averaged == "flows":
            mean_flow += k**-decay * (flow - mean_flow)
            toll = limits.nearest(marginal.time(mean_flow) - latency.time(mean_flow))
        else:
            toll = limits.nearest(
                toll + (k + 1) ** -decay * (marginal.time(flow) - latency.time(flow) - toll)
            )
        if not referee.exact:
            referee.recommend(toll)
        elif seen.payoff > best:
            best = seen.payoff
            referee.recommend(seen.price)


def _search(
    optimiser: Callable[..., None], referee: Referee, log: bool = False, repeats: int = 1, **settings: float
) -> None:
    optimiser(BlackBox(referee, log=log, repeats=repeats), **settings)


_SCALING: Choices = {"radius": (0.01, 0.03, 0.1, 0.2, 0.4, 1.0), "log": (False, True)}
_REPEATS: Choices = {"repeats": (1, 4, 16, 64)}
_WIDTHS: Choices = {"difference": (0.01, 0.03, 0.1, 0.2, 0.4)}
PAPER = ("opro", "opro-ellipsoid", "learn-opt", "learn-opt-ellipsoid", "opro-n")

METHODS: dict[str, Method] = {
    "auto-informed": Method("auto, informed", partial(_drive, "auto")),
    "auto-payoff": Method("auto, payoff only", partial(_drive, "auto"), prepare=payoff_only),
    "cobyqa": Method("COBYQA", partial(_search, peers.cobyqa), _SCALING, _REPEATS, random=False),
    "l-bfgs-b": Method(
        "L-BFGS-B",
        partial(_search, peers.lbfgsb),
        {**_SCALING, "difference": (1e-6, 1e-4, 1e-2)},
        {"difference": (1e-4, 1e-3, *_WIDTHS["difference"]), **_REPEATS},
        random=False,
    ),
    "cma-es": Method(
        "CMA-ES",
        partial(_search, peers.cma_es),
        {**_SCALING, "population": (0.5, 1)},
        {"population": (0.5, 1, 2, 4, 16)},
        package="cma",
    ),
    "optuna": Method(
        "Optuna",
        partial(_search, peers.optuna_tpe),
        {**_SCALING, "radius": (0.1, 0.25, 0.5, 1, 2, 4)},
        _REPEATS,
        package="optuna",
        cap=2,
    ),
    "spsa": Method(
        "SPSA",
        partial(_search, peers.spsa),
        {**_SCALING, "radius": (0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4), **_WIDTHS},
    ),
    "msa": Method(
        "MSA",
        _successive_averages,
        {"decay": (0.15, 0.3, 0.5, 0.7, 0.85, 1.0), "averaged": ("tolls", "flows")},
        random=False,
    ),
    **{name: Method(name, partial(_drive, name), prepare=_with_action_box) for name in PAPER},
}
