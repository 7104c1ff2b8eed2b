"""What a follower remembers of each run, within fixed bounds."""

from collections import OrderedDict
from dataclasses import dataclass, field

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.wire import MAX_BATCH

from .model import Choose, Remembering, States

MAX_RUNS = 1024
_MAX_NUMBERS = 4_000_000  # goods × rounds, over all runs


@dataclass(eq=False)
class _Run:
    states: States
    played: OrderedDict[int, tuple[Vector, Vector]] = field(default_factory=OrderedDict)  # price and action
    forgotten_through: int = -1


class Runs:
    """Each run id meets a follower of its own, whose memory advances once for each round that she plays.

    When full, it forgets the run that has been silent longest.
    """

    def __init__(self, model: Remembering) -> None:
        self._model = model
        self._runs: OrderedDict[str, _Run] = OrderedDict()
        self._room = max(64, _MAX_NUMBERS // model.size)  # in rounds
        self._rounds_a_run = min(2 * MAX_BATCH, self._room // 16)
        self._rounds = 0

    def play(self, run_id: str, round: int, price: Vector, choose: Choose) -> Vector:
        run = self._runs.get(run_id) or _Run(self._model.begin(round, price))
        if round in run.played:
            posted, action = run.played[round]
            if not np.array_equal(posted, price):
                raise InputError(
                    f"round {round} of this run was played at another price; use a new round number"
                )
            return action.copy()
        if round <= run.forgotten_through:
            raise InputError(f"round {round} is older than the rounds still remembered; start a new run")
        action, run.states = self._model.play(run.states, round, price, choose)
        run.played[round] = price, action
        self._rounds += 1
        self._runs[run_id] = run
        self._runs.move_to_end(run_id)
        self._make_room(run)
        return action.copy()

    def _make_room(self, run: _Run) -> None:
        if len(run.played) > self._rounds_a_run:
            run.forgotten_through = max(run.forgotten_through, run.played.popitem(last=False)[0])
            self._rounds -= 1
        while len(self._runs) > MAX_RUNS or self._rounds > self._room:
            self._rounds -= len(self._runs.popitem(last=False)[1].played)
