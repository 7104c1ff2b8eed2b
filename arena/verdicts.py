"""Whether runs keep the bound that their method promises."""

from collections.abc import Iterable, Sequence
from statistics import median

from watchlearn.leader.methods.registry import INDUCE, SOLVE

from .run import Run
from .score import Outcome

HOLDS, FAILS = "holds", "fails"
VACUOUS, TOO_FEW_RUNS = "not tested (vacuous)", "not tested (too few runs)"

_SIGNIFICANCE = 0.05
_CHANCE = 0.05  # of a failure under noise, unless the game gives its `confidence`
_NOISY = ("gaussian", "poisson", "fresh")


def promises(run: Run) -> bool:
    """The paper's methods promise its bounds. Any other promises only an α or ε that it is given."""
    of_paper = run.method != "auto" and run.method in SOLVE + INDUCE
    return of_paper or bool({"alpha", "epsilon"} & run.leading.flags.keys())


def verdict(run: Run, outcomes: Sequence[Outcome]) -> str:
    """Empty where nothing is promised. A run that failed has broken its bound."""
    scored = [outcome.scores for outcome in outcomes if "bound" in outcome.scores]
    if not (promises(run) and scored):
        return FAILS if {"alpha", "epsilon"} & run.leading.flags.keys() else ""
    losses = [outcome.scores.get("loss", float("inf")) for outcome in outcomes]
    bound, idle = (median(scores[key] for scores in scored) for key in ("bound", "possible_gain"))
    if run.following.flags.get("answers") not in _NOISY:
        return within(losses, bound, idle)
    return seldom_beyond(
        losses, bound, idle, run.leading.game.section("constants").number("confidence", _CHANCE)
    )


def within(misses: Iterable[float], bound: float, idle: float) -> str:
    """For a bound that every run must keep. `idle` is the miss of staying at the first price."""
    if not all(miss <= bound for miss in misses):
        return FAILS
    return HOLDS if idle > bound else VACUOUS


def seldom_beyond(misses: Sequence[float], bound: float, idle: float, chance: float) -> str:
    """For a bound that a run may break with a given `chance`, by an exact binomial test."""
    from scipy.special import bdtr, bdtrc

    failures = sum(not miss <= bound for miss in misses)
    if failures and bdtrc(failures - 1, len(misses), chance) < _SIGNIFICANCE:
        return FAILS
    if idle <= bound:
        return VACUOUS
    return HOLDS if bdtr(failures, len(misses), chance) < _SIGNIFICANCE else TOO_FEW_RUNS
