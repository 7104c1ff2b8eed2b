"""LearnLead's error and LearnOpt's loss against ζ, for every adversary, across processes."""

import math
from contextlib import AbstractContextManager

from watchlearn.arrays import Vector
from watchlearn.follower.answers import ADVERSARIES
from watchlearn.leader.methods.induce.goal import Goal
from watchlearn.leader.methods.induce.span import Span
from watchlearn.leader.methods.paper.descent import descent
from watchlearn.leader.methods.paper.price_set import PriceSet
from watchlearn.leader.methods.settings import Settings

from .findings import Findings, Table
from .games import CONTRACT, interior_target
from .stage import Stage, finish, staged

_ALPHA = 0.005
_ASKED = 0.01  # of the floor 2√(2ζ/σ): the ε that a run is given, and that it may add to the floor
_LATER = 10  # answers that are drawn at the price found


def measure(quick: bool) -> Findings:
    zetas = [1e-5] if quick else [1e-6, 1e-5, 1e-4, 1e-3]
    assumed, size = CONTRACT.game.constants, CONTRACT.game.size
    floors = [2 * math.sqrt(2 * zeta / assumed["sigma"]) for zeta in zetas]
    alphas = [assumed["lambda_leader"] * (size + 1) * floor for floor in floors]
    series = {"ζ": zetas, "floor": floors, "alpha": alphas}
    for adversary in ADVERSARIES:
        for zeta, floor in zip(zetas, floors, strict=True):
            with _against(adversary, zeta) as stage:
                found = {
                    method: max(_error(stage, method, seed, floor) for seed in range(1 if quick else 5))
                    for method in ("learn-lead", "learn-pe")
                }
                if not quick or adversary == "adaptive":
                    found["learn-opt"] = max(_loss(stage, seed, quick) for seed in range(1 if quick else 2))
            for method, value in found.items():
                series.setdefault(f"{method}, {adversary}", []).append(value)

    def table(title: str, method: str, name: str, bounds: list[float]) -> Table:
        measured = [adversary for adversary in ADVERSARIES if f"{method}, {adversary}" in series]
        made = Table(title, ["ζ", name, *measured, "verdict"])
        for i, (zeta, bound) in enumerate(zip(zetas, bounds, strict=True)):
            values = [series[f"{method}, {adversary}"][i] for adversary in measured]
            made.add(f"{zeta:.0e}", *(f"{v:.3g}" for v in (bound, *values)), holds=max(values) <= bound)
        return made

    allowed = [(1 + _ASKED) * floor for floor in floors]
    tables = [
        table("LearnLead's error", "learn-lead", "2√(2ζ/σ) + ε", allowed),
        table("LearnOpt's loss", "learn-opt", "least α allowed", alphas),
        table("LearnPE's error", "learn-pe", "2√(2ζ/σ) + ε", allowed),
    ]
    return Findings(tables, series)


def printed_loop(quick: bool) -> Findings:
    """LearnLead's own loop, with its one step length and its mean price, for far fewer steps than its T."""
    game, zeta, steps = CONTRACT.game, 1e-3, 256 if quick else 1024
    floor = 2 * math.sqrt(2 * zeta / game.constants["sigma"])
    inducer = descent(PriceSet.of(game, math.sqrt(2) * game.constants["lambda"]), steps, 2.0)
    targets = [interior_target(seed) for seed in range(1 if quick else 3)]
    # Stopping short leaves an error with exact answers too, which the theorem's T would remove.
    short = max(
        math.dist(finish(inducer.run(Goal(Span(game), t, floor)), CONTRACT.model.best_response).action, t)
        for t in targets
    )
    errors = dict.fromkeys(["random"] if quick else ADVERSARIES, 0.0)
    for adversary in errors:
        with _against(adversary, zeta) as stage:
            for target in targets:
                run = inducer.run(Goal(Span(game), target, floor))
                price = finish(run, lambda posted: stage.post([posted])[0].action).price
                errors[adversary] = max(errors[adversary], _later_error(stage, price, target))
    table = Table("LearnLead's printed loop", ["ζ", "2√(2ζ/σ)", "exact answers", *errors, "verdict"])
    table.add(f"{zeta:.0e}", floor, short, *errors.values(), holds=max(errors.values()) <= floor + short)
    return Findings([table])


def _against(adversary: str, zeta: float) -> AbstractContextManager[Stage]:
    return staged(CONTRACT, "--answers", "approximate", "--zeta", zeta, "--adversary", adversary)


def _error(stage: Stage, method: str, seed: int, floor: float) -> float:
    """The method is asked for far less than the floor, so that early stopping doesn't set the error."""
    target = interior_target(seed)
    (found,) = stage.play([Settings(method, target=target, epsilon=_ASKED * floor)], 100)
    return _later_error(stage, found.price, target)


def _later_error(stage: Stage, price: Vector, target: Vector) -> float:
    """Rounds at other prices in between let an adversary with a memory answer afresh."""
    detours = [price * (1 + 0.2 * (-1) ** i) for i in range(_LATER)]
    later = stage.post([posted for detour in detours for posted in (detour, price)])[1::2]
    return max(math.dist(seen.action, target) for seen in later)


def _loss(stage: Stage, seed: int, quick: bool) -> float:
    (found,) = stage.play([Settings("learn-opt", seed, 4 * _ALPHA if quick else _ALPHA)], 5000)
    return CONTRACT.loss(found.price)
