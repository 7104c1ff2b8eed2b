"""The Follower service: it checks a call, plays each new round once, and recalls the others."""

import hashlib
import hmac
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import grpc
import numpy as np
from google.protobuf.message import DecodeError

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.messages import to_answer, to_response, to_vector
from watchlearn.v1.follower_pb2 import (
    RespondBatchRequest,
    RespondBatchResponse,
    RespondRequest,
    RespondResponse,
)
from watchlearn.wire import MAX_BATCH, MAX_RUN_ID, SERVICE

from ..faults import CallFaults, Faults, FaultyResponder
from ..model import Responder
from .memory import Played, RoundMemory

Status = grpc.StatusCode
_Method: TypeAlias = Callable[[bytes, grpc.ServicerContext], bytes]
_POLL_SECONDS = 0.1


class _Refusal(Exception):
    """A status and a text that are safe to send."""

    def __init__(self, status: Status, text: str) -> None:
        self.status, self.text = status, text


class _Round(NamedTuple):
    price: Vector
    run_id: str
    number: int


class FollowerService:
    """Handlers take and give bytes, so that nothing is parsed for a caller without the token."""

    def __init__(self, responder: Responder, faults: Faults, seed: int, authorization: str | None) -> None:
        self._responder = FaultyResponder(responder, faults, seed)
        self._chance = CallFaults(faults, seed)
        self._token_digest = None if authorization is None else _digest(authorization.encode())
        self._memory = RoundMemory()
        self._turn = threading.Lock()  # one round at a time, so a retry waits for the round it repeats
        self._calls: set[grpc.ServicerContext] = set()
        self.draining = threading.Event()
        self.played = 0

    @property
    def busy(self) -> bool:
        """Whether a caller still waits for an answer."""
        return any(call.is_active() for call in self._calls.copy())

    def handler(self) -> grpc.GenericRpcHandler:
        methods = {"Respond": self._respond, "RespondBatch": self._respond_batch}
        return grpc.method_handlers_generic_handler(
            SERVICE,
            {name: grpc.unary_unary_rpc_method_handler(self._guard(run)) for name, run in methods.items()},
        )

    def _guard(self, method: _Method) -> _Method:
        """gRPC would send the text of an uncaught exception to the caller, hidden parameters and all."""

        def guarded(request: bytes, call: grpc.ServicerContext) -> bytes:
            self._calls.add(call)
            try:
                self._authenticate(call)
                return method(request, call)
            except _Refusal as refusal:
                status, text = refusal.status, refusal.text
            except DecodeError:
                status, text = Status.INVALID_ARGUMENT, "the request is not a message of follower.proto"
            finally:
                self._calls.discard(call)
            call.abort(status, text)

        return guarded

    def _authenticate(self, call: grpc.ServicerContext) -> None:
        if self._token_digest is None:
            return
        given = next((value for key, value in call.invocation_metadata() if key == "authorization"), "")
        # Digests have one length, so the time taken does not tell the token's length either.
        if not hmac.compare_digest(_digest(str(given).encode(errors="replace")), self._token_digest):
            raise _Refusal(Status.UNAUTHENTICATED, "the bearer token is missing or wrong")

    def _respond(self, request: bytes, call: grpc.ServicerContext) -> bytes:
        return self._play_all([RespondRequest.FromString(request)], call)[0]

    def _respond_batch(self, request: bytes, call: grpc.ServicerContext) -> bytes:
        requests = RespondBatchRequest.FromString(request).requests
        if len(requests) > MAX_BATCH:
            text = f"the batch has {len(requests)} rounds; send at most {MAX_BATCH} in one call"
            raise _Refusal(Status.RESOURCE_EXHAUSTED, text)
        batch = RespondBatchResponse()
        for reply in self._play_all(requests, call):
            batch.responses.add().MergeFromString(reply)
        return batch.SerializeToString()

    def _play_all(self, requests: Sequence[RespondRequest], call: grpc.ServicerContext) -> list[bytes]:
        rounds = [self._check(request) for request in requests]
        chance, faults = self._chance, self._chance.faults
        if chance.strikes(faults.hang):
            while call.is_active() and not self.draining.wait(_POLL_SECONDS):
                pass
            raise _Refusal(Status.UNAVAILABLE, "the follower hung, as --hang asks")
        if chance.strikes(faults.error):
            raise _Refusal(getattr(Status, faults.error_status), "the follower failed, as --error asks")
        replies = [self._take_turn(round, call) for round in rounds]
        if chance.strikes(faults.lose_reply):
            raise _Refusal(Status.UNAVAILABLE, "the reply was lost, as --lose-reply asks")
        return [self._damage(reply) if chance.strikes(faults.malformed) else reply for reply in replies]

    def _check(self, request: RespondRequest) -> _Round:
        round = _Round(to_vector(request.price), request.run_id, request.round)
        if len(round.price) != self._responder.size:
            cause = f"price has {len(round.price)} entries, but this follower takes {self._responder.size}"
        elif not (finite := np.isfinite(round.price)).all():
            cause = f"price {finite.argmin() + 1} is {round.price[finite.argmin()]}, not a finite number"
        elif len(round.run_id) > MAX_RUN_ID:
            cause = f"run_id has {len(round.run_id)} characters; use at most {MAX_RUN_ID}"
        else:
            return round
        raise _Refusal(Status.INVALID_ARGUMENT, cause)

    def _take_turn(self, round: _Round, call: grpc.ServicerContext) -> bytes:
        """A handler runs on after its deadline, so it must see for itself that nobody waits any more."""
        while call.is_active():
            if self._turn.acquire(timeout=_POLL_SECONDS):
                try:
                    return self._recall_or_play(round)
                finally:
                    self._turn.release()
        raise _Refusal(Status.CANCELLED, "the call has ended")

    def _recall_or_play(self, round: _Round) -> bytes:
        if not round.run_id:
            return self._play(round)
        digest = _digest(round.price.tobytes())
        played = self._memory.recall(round.run_id, round.number)
        if played is None:
            if self._memory.may_have_forgotten(round.run_id, round.number):
                text = f"round {round.number} is older than the rounds still remembered; start a new run"
                raise _Refusal(Status.OUT_OF_RANGE, text)
            played = Played(digest, self._play(round))
            self._memory.keep(round.run_id, round.number, played)
        elif played.price_digest != digest:
            text = f"round {round.number} of this run was played at another price; use a new round number"
            raise _Refusal(Status.INVALID_ARGUMENT, text)
        return played.reply

    def _play(self, round: _Round) -> bytes:
        try:
            reply = to_response(self._responder.answer(*round)).SerializeToString()
        except InputError as error:
            raise _Refusal(Status.INVALID_ARGUMENT, str(error)) from None
        except BaseException:  # also a simulator's sys.exit, which would leave the call unanswered
            print(f"round {round.number} failed:\n{traceback.format_exc()}", end="", file=sys.stderr)
            raise _Refusal(Status.INTERNAL, "the model failed; the follower's log says why") from None
        self.played += 1
        return reply

    def _damage(self, reply: bytes) -> bytes:
        answer = to_answer(RespondResponse.FromString(reply))
        return to_response(self._chance.damage(answer)).SerializeToString()


def _digest(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=16).digest()
