"""What any recorded rounds say about the follower. Nothing here plays a round."""

from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Matrix

from ..data.observation import Observation
from ..game import Game
from .findings import BROKEN, HOLDS, UNKNOWN, Finding
from .noise import Noise, describe_noise, measure_noise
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
    actions = np.array([seen.action for seen in sample])
    text = "It takes probes of its own, so these rounds can't tell; `watchlearn check` makes them."
    return [
        describe_noise(noise),
        _describe_response(game, charges, actions),
        describe_monotonicity(charges, actions, noise),
        *(probed or [Finding(name, UNKNOWN, text) for name in ("symmetry", "homogeneity")]),
        describe_zeta(charges, actions, noise),
    ]


def _describe_response(game: Game, charges: Matrix, actions: Matrix) -> Finding:
    moved = np.ptp(charges, axis=0) > 0
    if not moved.any():
        return Finding("response", UNKNOWN, "No price moved, so these rounds can't tell.")
    flat = np.flatnonzero(moved & (np.ptp(actions, axis=0) <= 1e-12 * np.abs(actions).max(axis=0)))
    if not flat.size:
        return Finding("response", HOLDS, "The action moved wherever its price did.", {"flat": 0})
    names = ", ".join(game.goods[i] for i in flat[:5]) + (" and others" if flat.size > 5 else "")
    text = f"{flat.size} of {game.size} entries never moved, as at zero or at a cap: {names}."
    return Finding("response", BROKEN, text, {"flat": int(flat.size)})
