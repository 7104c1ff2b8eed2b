"""What any recorded rounds say about the follower. Nothing here plays a round."""

from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Indices, Matrix, Vector

from ..data.agreement import conditions, measured
from ..data.noise import Noise, measure_noise
from ..data.observation import Observation
from ..data.outliers import measured_actions
from ..game import Game
from ..words import some
from .findings import BROKEN, HOLDS, UNKNOWN, Finding
from .noise import describe_noise
from .revealed import describe_monotonicity, describe_zeta

_MOST_ROUNDS = 200


def assess(
    game: Game, rounds: Sequence[Observation], probed: Sequence[Finding] = (), noise: Noise | None = None
) -> list[Finding]:
    """A finding for each assumption. Those that need probes of their own are taken from `probed`."""
    if not rounds:
        return []
    noise = noise or measure_noise(rounds)
    sample = [rounds[i] for i in np.linspace(0, len(rounds) - 1, min(len(rounds), _MOST_ROUNDS)).astype(int)]
    charges = game.sign * np.array([seen.price for seen in sample])
    actions = measured_actions(sample)
    kinds = _comparable(sample)
    text = "It takes probes of its own, so these rounds can't tell; `watchlearn check` makes them."
    return [
        describe_noise(noise),
        _describe_response(game, charges, actions),
        describe_monotonicity(charges, actions, kinds, noise),
        *(probed or [Finding(name, UNKNOWN, text) for name in ("symmetry", "homogeneity")]),
        describe_zeta(charges, actions, kinds, noise),
    ]


def _comparable(rounds: Sequence[Observation]) -> Indices:
    """A number for each round, shared by those that a maximiser's answers must tie together.

    They have the same conditions, and the same prices wherever the action is hidden.
    """
    numbers: dict[bytes, int] = {}
    keys = [conditions(seen) + seen.price[~measured(seen)].tobytes() for seen in rounds]
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def _range(values: Matrix) -> Vector:
    """Of each column, without its NaNs."""
    return np.asarray(np.fmax.reduce(values, axis=0) - np.fmin.reduce(values, axis=0))


def _describe_response(game: Game, charges: Matrix, actions: Matrix) -> Finding:
    moved = _range(np.where(np.isnan(actions), np.nan, charges)) > 0
    if not moved.any():
        return Finding("response", UNKNOWN, "No price moved, so these rounds can't tell.")
    flat = np.flatnonzero(moved & (_range(actions) <= 1e-12 * np.fmax.reduce(np.abs(actions), axis=0)))
    if not flat.size:
        return Finding("response", HOLDS, "The action moved wherever its price did.", {"flat": 0})
    names = some([game.goods[i] for i in flat])
    text = f"{flat.size} of {game.size} entries never moved, as at zero or at a cap: {names}."
    return Finding("response", BROKEN, text, {"flat": int(flat.size)})
