"""Raw calls, which hide nothing that the follower does wrong, and a record of the answers."""

import time
import uuid
from collections.abc import Sequence
from typing import Any

import grpc

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.messages import to_answer, to_vector
from watchlearn.v1.follower_pb2 import RespondBatchRequest, RespondRequest

from ..data.observation import Observation
from ..data.observe import flaw, observe
from ..game import Game
from ..remote.failures import Failure, Patience, Status
from ..remote.link import Link

_NO_ENTRY = (Status.UNAUTHENTICATED, Status.PERMISSION_DENIED)
# A flaw begins with the name of the part that has it.
_RULE_OF_PART = {"context": "context", "missing": "missing", "sold_out": "sold-out"}
_BRIEF_SECONDS = 5.0
_BRIEF_ATTEMPTS = 5


class Breach(Exception):
    """An answer so wrong that the audit can't use it."""

    def __init__(self, rule: str, text: str, *, answered: bool = False) -> None:
        self.rule, self.text, self.answered = rule, text, answered


class Caller:
    def __init__(self, game: Game, link: Link) -> None:
        self.game, self._link, self._patience = game, link, Patience(link)
        self.run_id = f"check-{uuid.uuid4().hex}"
        self.played: list[tuple[RespondRequest, Answer]] = []
        self.seen: list[Observation] = []  # the same rounds
        self.rounds = 0  # that the follower answered; a retry is not a new one
        self.transient_failures = 0
        self._next_round, self._slowest = 0, 0.0

    def request(self, price: Vector) -> RespondRequest:
        """A request for a round that has no price yet."""
        self._next_round += 1
        return RespondRequest(price=price.tolist(), run_id=self.run_id, round=self._next_round)

    def play(self, price: Vector) -> Observation:
        """The answer at `price`, after any rounds that a move limit puts before it."""
        here = to_vector(self.played[-1][0].price) if self.played else self.game.start
        return [self._post(posted) for posted, _ in self.game.limits.walk(here, [price])][-1]

    def _post(self, price: Vector) -> Observation:
        request = self.request(price)
        answer = self.call(request)
        self.played.append((request, answer))
        self.seen.append(observe(self.game, price, answer))
        self.rounds += 1
        return self.seen[-1]

    def call(self, request: RespondRequest, rule: str = "answers") -> Answer:
        """The usable answer to a sound request. A refusal breaks `rule`."""
        reply = self._persist(self._link.stub.Respond, request, request.round, self._link.timeout)
        if isinstance(reply, Failure):
            text = f"Round {request.round}, at an allowed price, got {describe(reply)}."
            if rule == "answers" and request.run_id and reply.status is Status.INVALID_ARGUMENT:
                text += " Check that the game's goods and price limits fit this follower."
            raise Breach(rule, text)
        return self.usable(request, to_answer(reply), "answers")

    def usable(self, request: RespondRequest, answer: Answer, rule: str) -> Answer:
        if cause := flaw(self.game, answer, needs_payoff=False):
            rule = _RULE_OF_PART.get(cause.split()[0], rule) if rule == "answers" else rule
            raise Breach(rule, f"In round {request.round}, {cause}.", answered=True)
        return answer

    def call_batch(self, requests: Sequence[RespondRequest]) -> list[Answer] | Failure:
        batch, timeout = RespondBatchRequest(requests=requests), self._link.timeout * len(requests)
        reply = self._persist(self._link.stub.RespondBatch, batch, requests[0].round, timeout)
        return reply if isinstance(reply, Failure) else [to_answer(each) for each in reply.responses]

    def try_briefly(self, message: RespondRequest | RespondBatchRequest) -> Failure | None:
        """The failure of a call that should come back at once, or None if it was answered."""
        link, single = self._link, isinstance(message, RespondRequest)
        method = link.stub.Respond if single else link.stub.RespondBatch
        timeout, late = min(link.timeout, max(_BRIEF_SECONDS, 10 * self._slowest)), 0
        for attempt in range(_BRIEF_ATTEMPTS):
            time.sleep(0.05 * (2**attempt - 1))
            try:
                method(message, timeout=timeout, metadata=link.metadata)
            except grpc.RpcError as error:
                failure = Failure.of(0, error)
            else:
                return None
            late += failure.status is Status.DEADLINE_EXCEEDED
            if not failure.transient or late == 2:
                break
        return failure

    def _persist(self, method: Any, message: object, round: int, timeout: float) -> Any:
        """The reply or a lasting refusal. Transient failures are retried as in a run, and end as there."""
        while True:
            self._patience.calling()
            began = time.monotonic()
            try:
                reply = method(message, timeout=timeout, metadata=self._link.metadata)
            except grpc.RpcError as error:
                failure = Failure.of(round, error)
                if not failure.transient and failure.status not in _NO_ENTRY:
                    return failure
                self.transient_failures += bool(self.played)
                self._patience.bear(failure, alone=True)
            else:
                self._patience.progressed()
                self._slowest = max(self._slowest, time.monotonic() - began)
                return reply


def describe(failure: Failure) -> str:
    assert failure.status is not None
    return failure.status.name + (f" ({failure.text})" if failure.text else "")
