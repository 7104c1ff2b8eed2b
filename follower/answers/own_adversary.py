"""A user's adversary: a function that sees the earlier rounds, and says which way the action should err."""

import hashlib
from collections import OrderedDict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError, suggest
from watchlearn.user_code import describe_failure, installed, load_function

from ..model import Maximiser
from .adversaries import ADVERSARIES
from .rounds import Round
from .slack import Slack

ENTRY_POINTS = "watchlearn.adversaries"
_MOST_RUNS = 64
_MOST_ENTRIES = 100_000  # goods × rounds that are remembered of one run


class Earlier(NamedTuple):
    price: Vector
    best: Vector  # her best response to it
    action: Vector  # what she answered


@dataclass(frozen=True, eq=False)
class Turn:
    """What an adversary is given."""

    price: Vector
    best: Vector
    slope: Vector  # of the leader's payoff in the action, or of her revenue where the follower knows no more
    past: Sequence[Earlier]  # of this run, oldest first
    zeta: float
    rng: np.random.Generator


class AdversaryError(Exception):
    """No `InputError`, whose text would be sent to the leader."""


def find_adversary(name: object) -> Callable[[Turn], Any]:
    if callable(name):
        return name
    if isinstance(name, str) and (":" in name or name.endswith(".py")):
        return load_function(name, "adversary")
    if (known := installed(ENTRY_POINTS)).get(str(name)) is None:
        remedy = suggest(str(name), [*ADVERSARIES, *known])
        raise InputError(f"adversary: {name!r} is unknown; {remedy}")
    return load_function(known[str(name)], "adversary")


class OwnAdversary:
    """Moves the action as far as ζ allows. She only gives the direction, so she can't spend more."""

    def __init__(self, model: Maximiser, zeta: float, function: Callable[[Turn], Any]) -> None:
        self._model, self._zeta, self._function = model, zeta, function
        self._runs: OrderedDict[bytes, deque[Earlier]] = OrderedDict()

    def __call__(self, round: Round) -> Vector:
        model, price = self._model, round.price
        slack, past = Slack(model, price, self._zeta), self._past(round.run_id)
        best = slack.best.choice.action
        turn = Turn(price.copy(), best.copy(), model.payoff_slope(price, best), past, self._zeta, round.rng())
        lapse = slack.spend(-model.sign * self._direction(turn))
        action = lapse.choice.action if slack.loss(lapse.choice) <= self._zeta else best
        past.append(Earlier(price.copy(), best.copy(), action.copy()))
        return action.copy()

    def _direction(self, turn: Turn) -> Vector:
        size = self._model.size
        try:
            given = self._function(turn)
            direction = np.array(0.0 if given is None else given, dtype=float)
            if direction.shape not in ((), (size,)) or not np.isfinite(direction).all():
                raise InputError(f"must return a direction of {size} finite numbers, one for all, or None")
        except Exception as error:
            raise AdversaryError(f"the adversary {describe_failure(error, self._function)}") from error
        return np.broadcast_to(direction, size)

    def _past(self, run_id: str) -> deque[Earlier]:
        """It forgets the run that has been silent longest."""
        run = hashlib.blake2b(run_id.encode(), digest_size=16).digest()
        past = self._runs.setdefault(run, deque(maxlen=max(_MOST_ENTRIES // self._model.size, 100)))
        self._runs.move_to_end(run)
        if len(self._runs) > _MOST_RUNS:
            self._runs.popitem(last=False)
        return past
