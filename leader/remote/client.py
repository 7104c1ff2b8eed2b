"""Rounds over gRPC: in batches that fit the deadline, spread over replicas, and retried under their ids."""

import math
import time
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import grpc

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.messages import to_answer
from watchlearn.v1.follower_pb2 import RespondBatchRequest, RespondRequest

from ..data.observe import flaw
from ..game import Game
from .failures import Failure, Patience, Status
from .link import Link

_MOST_ROUNDS = 1000
# A reply with link times is twice the request, and must fit the 4 MiB that gRPC programs allow by default.
_MOST_BYTES = 2**20
_CALL_SECONDS = 1.0
_GROWTH = 8


class Pace:
    """How many rounds go into one call: enough to hide its overhead, few enough to come back soon."""

    def __init__(self, dimension: int, timeout: float) -> None:
        self.rounds = 1
        self._seconds = min(_CALL_SECONDS, timeout / 10)
        self._most = self._accepted = max(1, min(_MOST_ROUNDS, _MOST_BYTES // (8 * dimension + 64)))

    def succeeded(self, rounds: int, seconds: float) -> None:
        self._accepted = min(self._accepted + 1, self._most)
        fitting = int(rounds * self._seconds / max(seconds, 1e-9))
        self.rounds = max(1, min(fitting, max(self.rounds, _GROWTH * rounds), self._accepted))

    def failed(self, rounds: int, status: Status | None) -> None:
        self.rounds = 1
        if rounds > 1 and status is Status.UNIMPLEMENTED:
            self._most = 1
        elif rounds > 1 and status not in (Status.UNAVAILABLE, Status.DEADLINE_EXCEEDED):
            self._accepted = rounds // 2  # the follower may have a limit of its own


class RemoteTransport:
    """Works in waves of one call for each replica, which is how gRPC's round robin deals them out."""

    def __init__(self, game: Game, link: Link, needs_payoff: bool, parallel: int = 1) -> None:
        self._game, self._link, self._needs_payoff = game, link, needs_payoff
        self._calls = max(link.replicas, parallel)  # in one wave
        self._pace = Pace(game.size, link.timeout)
        self._patience = Patience(link)
        self.notes: Sequence[str] = link.child.notes if link.child else ()

    def respond(self, prices: Sequence[Vector], run_id: str, first_round: int) -> Iterator[list[Answer]]:
        numbered = enumerate(prices, first_round)
        while window := list(islice(numbered, self._pace.rounds * self._calls)):
            yield from self._settle(
                [RespondRequest(price=price.tolist(), run_id=run_id, round=n) for n, price in window]
            )

    def _settle(self, missing: list[RespondRequest]) -> Iterator[list[Answer]]:
        """Call until each of these consecutive rounds has its answer."""
        due = missing[0].round
        answers: dict[int, Answer] = {}
        calls = self._calls
        while missing:
            size = min(self._pace.rounds, math.ceil(len(missing) / self._calls))
            wave = [missing[i : i + size] for i in range(0, len(missing), size)[:calls]]
            failures: list[tuple[Failure, bool]] = []
            for requests, reply, seconds in self._call(wave):
                if failure := self._take(requests, reply, seconds, answers):
                    failures.append((failure, len(requests) == 1))
                ready = []
                while due in answers:
                    ready.append(answers.pop(due))
                    due += 1
                if ready:
                    self._patience.progressed()
                    yield ready
            missing = [
                request for request in missing if request.round >= due and request.round not in answers
            ]
            # In full waves, the round robin would deal a failed round to the same replica every time.
            calls = 1 if failures else self._calls
            if failures:
                self._patience.bear(*failures[0])

    def _call(self, wave: list[list[RespondRequest]]) -> Iterator[tuple[list[RespondRequest], Any, float]]:
        """Each call's rounds, its reply or its error, and the seconds until that was there."""
        link = self._link
        self._patience.calling()
        began = time.monotonic()
        futures = []
        try:
            # The first call blocks, which saves a lone follower the thread that gRPC starts for futures.
            for requests in wave[1:]:
                method, message = self._message(requests)
                futures.append(method.future(message, timeout=link.timeout, metadata=link.metadata))
            method, message = self._message(wave[0])
            for i, requests in enumerate(wave):
                try:
                    if i:
                        reply = futures[i - 1].result()
                    else:
                        reply = method(message, timeout=link.timeout, metadata=link.metadata)
                except grpc.RpcError as error:
                    reply = error
                yield requests, reply, time.monotonic() - began
        finally:
            for future in futures:
                future.cancel()

    def _message(self, requests: list[RespondRequest]) -> tuple[Any, RespondRequest | RespondBatchRequest]:
        if len(requests) == 1:
            return self._link.stub.Respond, requests[0]
        return self._link.stub.RespondBatch, RespondBatchRequest(requests=requests)

    def _take(
        self, requests: list[RespondRequest], reply: Any, seconds: float, answers: dict[int, Answer]
    ) -> Failure | None:
        """Put a reply's usable answers into `answers`, and return its first failure."""
        count, first = len(requests), requests[0].round
        if isinstance(reply, grpc.RpcError):
            self._pace.failed(count, reply.code())
            return Failure.of(first, reply)
        responses = [reply] if count == 1 else reply.responses
        if len(responses) != count:
            self._pace.failed(count, None)
            return Failure(first, None, f"{len(responses)} responses came for a batch of {count}")
        self._pace.succeeded(count, seconds)
        failure = None
        for request, response in zip(requests, responses, strict=True):
            answer = to_answer(response)
            if cause := flaw(self._game, answer, self._needs_payoff):
                failure = failure or Failure(request.round, None, cause)
            else:
                answers[request.round] = answer
        if failure and failure.round == first:
            self._pace.rounds = 1
        return failure
