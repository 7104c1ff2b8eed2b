"""What the service asks of whoever plays its rounds, and the player that calls a responder directly."""

import sys
import time
import traceback
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.messages import to_response

from ..faults import Faults, FaultyResponder
from ..model import Responder

_TURN_SECONDS = 0.05  # after which other leaders get their turn, and a call that has ended is dropped


class Refusal(Exception):
    """The name of a gRPC status, and a text that is safe to send."""

    def __init__(self, status: str, text: str) -> None:
        super().__init__(status, text)
        self.status, self.text = status, text


class Asked(NamedTuple):
    price: Vector
    run_id: str
    number: int


class Player(ABC):
    size: int

    @abstractmethod
    def play(self, rounds: Sequence[Asked], deadline: float) -> Iterator[bytes]:
        """The serialised responses to the first round and maybe more, in order. Raises `Refusal`.

        `deadline` is the seconds that the caller will wait.
        """


class LocalPlayer(Player):
    def __init__(self, responder: Responder, faults: Faults, seed: int) -> None:
        self.size, self._responder = responder.size, FaultyResponder(responder, faults, seed)

    def play(self, rounds: Sequence[Asked], deadline: float) -> Iterator[bytes]:
        end = time.monotonic() + _TURN_SECONDS
        for round in rounds:
            yield self._reply(round)
            if time.monotonic() > end:
                return

    def _reply(self, round: Asked) -> bytes:
        try:
            return to_response(self._responder.answer(*round)).SerializeToString()
        except InputError as error:
            raise Refusal("INVALID_ARGUMENT", str(error)) from None
        except BaseException:  # also a simulator's sys.exit, which would leave the call unanswered
            print(f"round {round.number} failed:\n{traceback.format_exc()}", end="", file=sys.stderr)
            raise Refusal("INTERNAL", "the model failed; the follower's log says why") from None
