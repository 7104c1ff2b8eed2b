"""What repeats of one price say about the follower's noise."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..data.observation import Observation
from ..data.repeats import tame
from .findings import BROKEN, HOLDS, UNKNOWN, Finding, percent

_SOLVER_ERROR = 1e-5  # relative; what a solver's warm start may change
_MOST_PRICES, _MOST_REPEATS = 50, 200


@dataclass(frozen=True, eq=False)
class Noise:
    """`kind` is exact, noisy, discrete (answers recur), history (only a return differs) or unknown."""

    kind: str
    deviation: Vector  # of each entry of the action
    share: float = 0.0  # of the action's length
    freedom: int = 0
    wild: int = 0
    counts: bool = False  # whether every entry is a whole number

    @property
    def random(self) -> bool:
        return self.kind in ("noisy", "discrete")


def measure_noise(rounds: Sequence[Observation], wild: int = 0) -> Noise:
    """`wild` counts the outliers that are already left out of `rounds`."""
    places: defaultdict[int, list[int]] = defaultdict(list)
    for i, seen in enumerate(rounds):
        places[hash(seen.price.tobytes())].append(i)
    groups = sorted((group for group in places.values() if len(group) > 1), key=len)[-_MOST_PRICES:]
    size = len(rounds[0].action)
    if not groups:
        return Noise("unknown", np.zeros(size))
    squares, lengths, freedom = np.zeros(size), 0.0, 0
    steady, counts, recurring, adjacent = True, True, False, False
    for group in groups:
        index = np.array(group[:_MOST_REPEATS])
        actions = np.array([rounds[i].action for i in index])
        moves = np.linalg.norm(np.diff(actions, axis=0), axis=1)[np.diff(index) == 1]
        adjacent |= bool(moves.size)
        steady &= bool((moves <= _SOLVER_ERROR * np.linalg.norm(actions[0])).all())
        counts &= bool((actions == np.round(actions)).all())
        kept = _without_outliers(actions)
        recurring |= _recur(kept)
        wild, freedom = wild + len(actions) - len(kept), freedom + len(kept) - 1
        squares += (len(kept) - 1) * (kept - kept[0]).var(axis=0, ddof=1)
        lengths += (len(kept) - 1) * float((kept.mean(axis=0) ** 2).sum())
    share = float(np.sqrt(squares.sum() / max(lengths, 1e-12 * squares.sum(), 1e-300)))
    if share <= _SOLVER_ERROR:
        kind = "exact"
    elif steady and adjacent and not counts:
        kind = "history"
    else:
        kind = "discrete" if counts or recurring else "noisy"
    return Noise(kind, np.sqrt(squares / freedom), share, freedom, wild, counts)


def _recur(actions: Matrix) -> bool:
    """Whether two of the actions are the same but for a solver's last digits."""
    marks = np.sort(actions @ np.sqrt(np.arange(2, actions.shape[1] + 2)))
    return bool((np.diff(marks) <= 1e-8 * np.ptp(marks)).any())


def _without_outliers(actions: Matrix) -> Matrix:
    """A rare answer is an outlier only if it is also far off for its size, unlike a rare small sale."""
    usual = np.median(actions, axis=0)
    near = np.linalg.norm(actions - usual, axis=1) <= np.linalg.norm(usual) / 2
    return np.asarray(actions[tame(actions) | near | (not usual.any())])


def describe_noise(noise: Noise) -> Finding:
    if noise.kind == "unknown":
        return Finding("noise", UNKNOWN, "No price was repeated, so these rounds can't tell.")
    sigma = float(np.sqrt(np.mean(noise.deviation**2)))
    figures: dict[str, float | str] = {"kind": noise.kind, "sigma": sigma, "relative": noise.share}
    size = f"{sigma:.3g} an entry, or {percent(noise.share)} of the action"
    if noise.kind == "exact":
        text = "A repeated price gets the same action"
        text += ", but for its last digits." if noise.share > 1e-12 else "."
    elif noise.kind == "history":
        text = f"The action depends on earlier prices: on returning to one it differs by {size}."
    else:
        text = f"Repeats of a price vary with a standard deviation of {size}."
        text += " Actions are whole numbers." if noise.counts else ""
    if noise.wild:
        text += f" But {noise.wild} {'answer was' if noise.wild == 1 else 'answers were'} wild, and left out."
    verdict = HOLDS if noise.kind == "exact" and not noise.wild else BROKEN
    return Finding("noise", verdict, text, figures | {"outliers": noise.wild})
