"""Who takes part, what each may observe, and the settings that tuning chooses among."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from watchlearn.arena.truth import Tastes
from watchlearn.arrays import Vector
from watchlearn.follower import Model, load_model
from watchlearn.leader import load_game

from ..markets.variants import Draw

Choices = Mapping[str, Sequence[Any]]  # for each setting, its values in order; tuning begins at the middle


@dataclass(frozen=True)
class Method:
    label: str
    name: str  # as `--method` takes it
    choices: Choices = field(default_factory=dict)
    inexact_choices: Choices = field(default_factory=dict)  # these take over where answers are not exact
    prepare: Callable[[Draw], Draw] = lambda drawn: drawn  # changes what it knows, off the clock
    random: bool = True
    cap: float = math.inf  # CPU seconds, where that is less than the game allows

    def choices_for(self, drawn: Draw) -> Choices:
        game = load_game(drawn["game"])
        choices = {
            **self.choices,
            **(self.inexact_choices if "serve" in drawn or game.limits.step.any() else {}),
        }
        return {key: values for key, values in choices.items() if key != "log" or game.start.all()}

    def tuning(self, drawn: Draw, settings: Mapping[str, Any]) -> dict[str, Any]:
        own = {"roads": drawn["follower"]} if self.name.endswith(":msa") else {"log": False}
        return {f"{self.name.rpartition(':')[2]}.{key}": value for key, value in (own | settings).items()}


def _model(drawn: Draw) -> Model:
    return drawn["follower"] if isinstance(drawn["follower"], Model) else load_model(drawn["follower"])


def true_payoff(drawn: Draw) -> Callable[[Vector], float]:
    return Tastes(load_game(drawn["game"]), _model(drawn), None).payoff


def payoff_only(drawn: Draw) -> Draw:
    """Without the leader's cost, the tasks' value or the link times. The follower reports the payoff."""
    if drawn["game"]["kind"] == "tolling":
        return drawn | {"follower": drawn["follower"] | {"link_times": False}}
    game = {key: value for key, value in drawn["game"].items() if key not in ("cost", "value")}
    return drawn | {"game": game | {"price": game["price"] | {"max": load_game(drawn["game"]).limits.upper}}}


def _with_action_box(drawn: Draw) -> Draw:
    """The paper's methods search over actions, so they get a box that reaches to three times the best one."""
    drawn, game = payoff_only(drawn), load_game(drawn["game"])
    if game.kind == "tolling":
        return drawn
    payoff, bounds = true_payoff(drawn), Bounds(game.limits.lower, game.limits.upper)
    best = minimize(lambda price: -payoff(price), game.start, method="L-BFGS-B", bounds=bounds).x
    return drawn | {"game": drawn["game"] | {"action": {"max": 3 * _model(drawn).best_response(best)}}}


def msa(run, roads: Mapping[str, Any], decay: float, averaged: str):
    """Marginal-cost tolls f·ℓ′(f) from the true latency curves, with weight k^−decay on the newest round."""
    latency = load_model(roads).latency
    marginal, toll, mean_flow, best = latency.marginal(), run.game.start, 0.0, -np.inf
    for k in count(1):
        posted, answer = toll, (yield toll)
        flow = np.maximum(answer.action, 0)
        if averaged == "flows":
            mean_flow += k**-decay * (flow - mean_flow)
            toll = run.nearest(marginal.time(mean_flow) - latency.time(mean_flow))
        else:
            toll = run.nearest(toll + (k + 1) ** -decay * (marginal.time(flow) - latency.time(flow) - toll))
        if run.answers != "exact":
            run.recommend(toll)
        elif answer.payoff > best:
            best = answer.payoff
            run.recommend(posted)


_SCALING: Choices = {"radius": (0.01, 0.03, 0.1, 0.2, 0.4, 1.0), "log": (False, True)}
_REPEATS: Choices = {"repeats": (1, 4, 16, 64)}
_WIDTHS: Choices = {"difference": (0.01, 0.03, 0.1, 0.2, 0.4)}
PAPER = ("opro", "opro-ellipsoid", "learn-opt", "learn-opt-ellipsoid", "opro-n")

METHODS: dict[str, Method] = {
    "auto-informed": Method("auto, informed", "auto"),
    "auto-payoff": Method("auto, payoff only", "auto", prepare=payoff_only),
    "cobyqa": Method("COBYQA", "cobyqa", _SCALING, _REPEATS, random=False),
    "l-bfgs-b": Method(
        "L-BFGS-B",
        "l-bfgs-b",
        {**_SCALING, "difference": (1e-6, 1e-4, 1e-2)},
        {"difference": (1e-4, 1e-3, *_WIDTHS["difference"]), **_REPEATS},
        random=False,
    ),
    "cma-es": Method(
        "CMA-ES",
        "cma-es",
        {**_SCALING, "population": (0.5, 1)},
        {"population": (0.5, 1, 2, 4, 16)},
    ),
    "optuna": Method(
        "Optuna",
        "optuna",
        {**_SCALING, "radius": (0.1, 0.25, 0.5, 1, 2, 4)},
        _REPEATS,
        cap=2,
    ),
    "spsa": Method(
        "SPSA",
        "spsa",
        {**_SCALING, "radius": (0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4), **_WIDTHS},
    ),
    "msa": Method(
        "MSA",
        f"{__name__}:msa",
        {"decay": (0.15, 0.3, 0.5, 0.7, 0.85, 1.0), "averaged": ("tolls", "flows")},
        random=False,
    ),
    **{name: Method(name, name, prepare=_with_action_box) for name in PAPER},
}
