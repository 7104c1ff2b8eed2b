"""The Follower service: it checks a call, plays each new round once, and recalls the others."""

import hashlib
import hmac
import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import TypeAlias

import grpc
import numpy as np
from google.protobuf.message import DecodeError

from watchlearn.messages import to_answer, to_response, to_vector
from watchlearn.v1.follower_pb2 import (
    RespondBatchRequest,
    RespondBatchResponse,
    RespondRequest,
    RespondResponse,
)
from watchlearn.wire import MAX_BATCH, MAX_RUN_ID, SERVICE

from ..faults import CallFaults, Faults
from ..model import Responder
from .channel import POLL_SECONDS
from .memory import Played, RoundMemory
from .order import Order
from .player import Asked, LocalPlayer, Player, Refusal

_Method: TypeAlias = Callable[[bytes, grpc.ServicerContext], bytes]
_TURN_ROUNDS = 256  # offered to the player at once


class FollowerService:
    """Handlers take and give bytes, so that nothing is parsed for a caller without the token."""

    def __init__(
        self,
        player: Player | Responder,
        faults: Faults,
        seed: int,
        authorization: str | None,
        *,
        in_order: bool = False,
        latest: Callable[[str], int] | None = None,
    ) -> None:
        """`in_order` is for a follower with memory. `latest` is for `Order`, if replicas share her."""
        self._player = player if isinstance(player, Player) else LocalPlayer(player, faults, seed)
        self._chance = CallFaults(faults, seed)
        self._token_digest = None if authorization is None else _digest(authorization.encode())
        self._memory = RoundMemory()
        self._order = Order(latest or self._memory.latest, latest is not None) if in_order else None
        self._turn = threading.Lock()  # one turn at a time, so a retry waits for the round it repeats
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
            except Refusal as refusal:
                status, text = refusal.status, refusal.text
            except DecodeError:
                status, text = "INVALID_ARGUMENT", "the request is not a message of follower.proto"
            finally:
                self._calls.discard(call)
            call.abort(grpc.StatusCode[status], text)

        return guarded

    def _authenticate(self, call: grpc.ServicerContext) -> None:
        if self._token_digest is None:
            return
        given = next((value for key, value in call.invocation_metadata() if key == "authorization"), "")
        # Digests have one length, so the time taken does not tell the token's length either.
        if not hmac.compare_digest(_digest(str(given).encode(errors="replace")), self._token_digest):
            raise Refusal("UNAUTHENTICATED", "the bearer token is missing or wrong")

    def _respond(self, request: bytes, call: grpc.ServicerContext) -> bytes:
        return self._play_all([RespondRequest.FromString(request)], call)[0]

    def _respond_batch(self, request: bytes, call: grpc.ServicerContext) -> bytes:
        requests = RespondBatchRequest.FromString(request).requests
        if len(requests) > MAX_BATCH:
            text = f"the batch has {len(requests)} rounds; send at most {MAX_BATCH} in one call"
            raise Refusal("RESOURCE_EXHAUSTED", text)
        batch = RespondBatchResponse()
        for reply in self._play_all(requests, call):
            batch.responses.add().MergeFromString(reply)
        return batch.SerializeToString()

    def _play_all(self, requests: Sequence[RespondRequest], call: grpc.ServicerContext) -> list[bytes]:
        deadline = call.time_remaining()
        rounds = [self._check(request) for request in requests]
        chance, faults = self._chance, self._chance.faults
        if chance.strikes(faults.hang):
            while call.is_active() and not self.draining.wait(POLL_SECONDS):
                pass
            raise Refusal("UNAVAILABLE", "the follower hung, as --hang asks")
        if chance.strikes(faults.error):
            raise Refusal(faults.error_status, "the follower failed, as --error asks")
        replies: list[bytes] = []
        while len(replies) < len(rounds):
            due = rounds[len(replies) : len(replies) + _TURN_ROUNDS]
            with self._order.turn_of(due[0], deadline) if self._order else nullcontext():
                replies += self._take_turn(due, call, deadline)
        if chance.strikes(faults.lose_reply):
            raise Refusal("UNAVAILABLE", "the reply was lost, as --lose-reply asks")
        return [self._damage(reply) if chance.strikes(faults.malformed) else reply for reply in replies]

    def _check(self, request: RespondRequest) -> Asked:
        round = Asked(to_vector(request.price), request.run_id, request.round)
        if len(round.price) != self._player.size:
            cause = f"price has {len(round.price)} entries, but this follower takes {self._player.size}"
        elif not (finite := np.isfinite(round.price)).all():
            cause = f"price {finite.argmin() + 1} is {round.price[finite.argmin()]}, not a finite number"
        elif len(round.run_id) > MAX_RUN_ID:
            cause = f"run_id has {len(round.run_id)} characters; use at most {MAX_RUN_ID}"
        else:
            return round
        raise Refusal("INVALID_ARGUMENT", cause)

    def _take_turn(self, rounds: Sequence[Asked], call: grpc.ServicerContext, deadline: float) -> list[bytes]:
        """A handler runs on after its deadline, so it must see for itself that nobody waits any more."""
        while call.is_active():
            if self._turn.acquire(timeout=POLL_SECONDS):
                try:
                    new = self._new_rounds(rounds)
                    return self._play(new, deadline) if new else [self._recall(rounds[0])]
                finally:
                    self._turn.release()
        raise Refusal("CANCELLED", "the call has ended")

    def _new_rounds(self, rounds: Sequence[Asked]) -> Sequence[Asked]:
        """Those before the first that has been played, or that repeats one of them."""
        memory, names = self._memory, set()
        for count, (_, run_id, number) in enumerate(rounds):
            name = run_id, number
            if run_id and (name in names or memory.recall(*name) or memory.may_have_forgotten(*name)):
                return rounds[:count]
            names.add(name)
        return rounds

    def _recall(self, round: Asked) -> bytes:
        played = self._memory.recall(round.run_id, round.number)
        if played is None:
            text = f"round {round.number} is older than the rounds still remembered; start a new run"
            raise Refusal("OUT_OF_RANGE", text)
        if played.price_digest != _digest(round.price.tobytes()):
            text = f"round {round.number} of this run was played at another price; use a new round number"
            raise Refusal("INVALID_ARGUMENT", text)
        return played.reply

    def _play(self, rounds: Sequence[Asked], deadline: float) -> list[bytes]:
        replies = []
        rounds = rounds[: self._chance.rounds_before_crash(self.played)]
        for reply, round in zip(self._player.play(rounds, deadline), rounds, strict=False):
            if round.run_id:
                self._memory.keep(round.run_id, round.number, Played(_digest(round.price.tobytes()), reply))
            self.played += 1
            replies.append(reply)
        return replies

    def _damage(self, reply: bytes) -> bytes:
        answer = to_answer(RespondResponse.FromString(reply))
        return to_response(self._chance.damage(answer)).SerializeToString()


def _digest(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=16).digest()
