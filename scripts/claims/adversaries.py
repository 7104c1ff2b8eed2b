"""LearnLead's error and LearnOpt's loss against ζ, for every adversary, across processes."""

import math

from watchlearn.follower.answers import ADVERSARIES
from watchlearn.leader.settings import Settings

from .findings import Findings, Table
from .games import CONTRACT, interior_target
from .stage import Stage, staged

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
            with staged(
                CONTRACT, "--answers=approximate", f"--zeta={zeta}", "--adversary", adversary
            ) as stage:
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


def _error(stage: Stage, method: str, seed: int, floor: float) -> float:
    """The method is asked for far less than the floor, so that early stopping doesn't set the error."""
    target = interior_target(seed)
    (found,) = stage.play([Settings(method, target=target, epsilon=_ASKED * floor)], 100)
    # Rounds at other prices in between let an adversary with a memory answer afresh.
    detours = [found.price * (1 + 0.2 * (-1) ** i) for i in range(_LATER)]
    later = stage.post([price for detour in detours for price in (detour, found.price)])[1::2]
    return max(math.dist(seen.action, target) for seen in later)


def _loss(stage: Stage, seed: int, quick: bool) -> float:
    (found,) = stage.play([Settings("learn-opt", seed, 4 * _ALPHA if quick else _ALPHA)], 5000)
    return CONTRACT.loss(found.price)
