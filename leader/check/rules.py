"""The rules of follower.proto, each tried on a follower who has already played some rounds."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.v1.follower_pb2 import RespondBatchRequest, RespondRequest

from ..data.noise import Noise
from ..data.observe import observe
from ..data.outliers import measured_actions
from ..remote.failures import Failure, Status
from .caller import Breach, Caller, describe
from .findings import FAILED, PASSED, SKIPPED, WARNING, Finding
from .region import Region

RULES = (
    "answers",
    "payoff",
    "latency",
    "context",
    "missing",
    "sold-out",
    "retry",
    "runs",
    "unnamed",
    "batch",
    "wrong-length",
    "not-finite",
    "error-text",
    "survives",
)
_ROUNDING = 1e-9  # relative: an answer that is worked out again may differ in its last digits
_TRACE = re.compile(
    r"Traceback|Exception calling application|\w\.(py|js|go|java|rs|cpp|jl)\b\W{1,8}(line )?\d"
)
_DECIMAL = re.compile(r"(?<![\w.])\d+\.\d+(?![\d.]*\.\d)")


class Trials:
    """The rules that take calls of their own. Bad requests come last, since they may end the follower."""

    def __init__(self, caller: Caller, region: Region, noise: Noise) -> None:
        self._caller, self._noise = caller, noise
        self._low, self._high = region.ends()
        self._retries_hold = self._batches = False
        self._refusals: list[Failure] = []

    def run(self) -> Iterator[Finding]:
        for trial in (self._retry, self._runs, self._unnamed, self._batch):
            try:
                yield trial()
            except Breach as breach:
                yield Finding(breach.rule, FAILED, breach.text)
        start = self._caller.game.start
        lengths = {"one entry too many": np.append(start, start[-1]), "one entry too few": start[:-1]}
        yield self._refuses("wrong-length", {what: self._caller.request(p) for what, p in lengths.items()})
        if (survival := self._survives()).verdict == PASSED:
            yield self._not_finite()
            survival = self._survives()
        yield self._error_text()
        yield survival

    def _retry(self) -> Finding:
        caller = self._caller
        caller.play(self._high)
        for request, first in (caller.played[i] for i in (-1, -1, -2, -3, len(caller.played) // 2, 1, 0)):
            if not _same(first, caller.call(request, "retry")):
                text = f"Round {request.round} got another answer when it was sent again."
                return Finding(
                    "retry", FAILED, f"{text} Remember answers by (run_id, round), or seed by them."
                )
        self._retries_hold = True
        return Finding("retry", PASSED, "A round that is sent again gets the same answer, at once and later.")

    def _runs(self) -> Finding:
        """Another run swaps the prices of two round numbers, twice over."""
        caller = self._caller
        for price in (self._low, self._high) * 2:
            caller.play(price)
        known, answers = caller.played[-4:], []
        for i, (request, _) in enumerate(known):
            other = RespondRequest(
                price=known[i ^ 1][0].price, run_id=f"{caller.run_id}-b", round=request.round
            )
            answers.append(caller.call(other, "runs"))
            caller.rounds += 1
        if self._swapped(answers, [answer for _, answer in known]):
            text = "A second run got the first run's answers, though its prices were others."
            return Finding("runs", FAILED, f"{text} Remember answers by run_id as well as by round.")
        return Finding("runs", PASSED, "A second run can use the same round numbers with other prices.")

    def _unnamed(self) -> Finding:
        """The leader always names her rounds, so a breach here is only a warning."""
        caller, answers = self._caller, []
        if self._noise.kind != "noisy":
            return Finding(
                "unnamed", SKIPPED, "Only continuous noise shows whether two calls are two rounds."
            )
        for _ in range(3):
            try:
                answers.append(caller.call(RespondRequest(price=self._high.tolist())))
            except Breach as breach:
                return Finding("unnamed", WARNING, f"A call without a run_id is not answered. {breach.text}")
            caller.rounds += 1
        if all(_same(answers[0], answer) for answer in answers[1:]):
            return Finding("unnamed", WARNING, "Three calls without a run_id got one answer; play each anew.")
        return Finding("unnamed", PASSED, "Each call without a run_id is a new round.")

    def _batch(self) -> Finding:
        caller = self._caller
        known = [answer for _, answer in caller.played[-4:]]
        requests = [caller.request(price) for price in (self._low, self._high) * 2]
        answers = caller.call_batch(requests)
        if isinstance(answers, Failure):
            if answers.status is Status.UNIMPLEMENTED:
                return Finding(
                    "batch", SKIPPED, "RespondBatch is not offered, so the leader will use Respond."
                )
            raise Breach("batch", f"A batch got {describe(answers)}; answer it, or return UNIMPLEMENTED.")
        self._batches = True
        caller.rounds += len(requests)
        if len(answers) != len(requests):
            raise Breach("batch", f"{len(answers)} responses came for {len(requests)} requests.")
        for request, answer, single in zip(requests, answers, known, strict=False):
            caller.usable(request, answer, "batch")
            if answer.payoff is None and single.payoff is not None:
                raise Breach("batch", "A batch's responses lack the payoff that Respond gives.")
        if len(known) == len(answers) and self._swapped(answers, [known[i ^ 1] for i in range(4)]):
            raise Breach("batch", "The responses are not in the order of the requests.")
        if self._retries_hold:
            again = caller.call_batch(requests[1:])
            replays = [caller.call(requests[0], "batch"), *([] if isinstance(again, Failure) else again)]
            if len(replays) != len(answers) or not all(map(_same, answers, replays)):
                text = "Rounds of a batch got other answers when sent again, alone or in another batch."
                raise Breach("batch", f"{text} Keep the requests' order, and share Respond's memory.")
        return Finding("batch", PASSED, "A batch is answered in order, under the rules of Respond.")

    def _not_finite(self) -> Finding:
        """No infinity is sent: a follower who took it would be posting a price beyond the limits."""
        caller = self._caller
        price = np.append(caller.game.start[:-1], math.nan)
        messages: dict[str, RespondRequest | RespondBatchRequest] = {"NaN": caller.request(price)}
        if self._batches:
            messages["NaN, in a batch,"] = RespondBatchRequest(requests=[caller.request(price)])
        return self._refuses("not-finite", messages)

    def _refuses(self, rule: str, messages: Mapping[str, RespondRequest | RespondBatchRequest]) -> Finding:
        for what, message in messages.items():
            failure = self._caller.try_briefly(message)
            if failure is None:
                self._caller.rounds += 1
                return Finding(rule, FAILED, f"A price with {what} was answered; return INVALID_ARGUMENT.")
            self._refusals.append(failure)
            if failure.status is not Status.INVALID_ARGUMENT:
                text = f"A price with {what} got {describe(failure)}; return INVALID_ARGUMENT."
                return Finding(rule, FAILED, text)
        return Finding(rule, PASSED, f"A price with {next(iter(messages))} gets INVALID_ARGUMENT.")

    def _error_text(self) -> Finding:
        # A transient failure's text is written by gRPC on this side.
        texts = [failure.text for failure in self._refusals if not failure.transient]
        if not texts:
            return Finding("error-text", SKIPPED, "No error text came.")
        if traced := next(filter(_TRACE.search, texts), None):
            text = f"An uncaught exception reached the leader, and may hold hidden values: {traced!r}."
            return Finding("error-text", FAILED, f"{text} Catch it, and log it on the follower's side.")
        start = self._caller.game.start
        for text in texts:
            if any(not np.isclose(start, float(number)).any() for number in _DECIMAL.findall(text)):
                advice = "Make sure that it is no hidden value."
                return Finding("error-text", WARNING, f"{text!r} holds a number that wasn't sent. {advice}")
        return Finding("error-text", PASSED, "Error texts hold no exception and no stray decimal number.")

    def _survives(self) -> Finding:
        """A retry of an old round shows that the follower lives, at no cost in rounds."""
        failure = self._caller.try_briefly(self._caller.played[-1][0])
        if failure and (failure.transient or self._retries_hold):
            text = f"After a bad request, a sound one got {describe(failure)}."
            return Finding("survives", FAILED, f"{text} Refuse the bad request, and serve on.")
        return Finding("survives", PASSED, "The follower serves on after bad requests.")

    def _swapped(self, answers: Sequence[Answer], wrong: Sequence[Answer]) -> bool:
        """Whether each answer is the one in `wrong`, for the other of two prices, and not by chance."""
        game = self._caller.game
        actions = measured_actions([observe(game, game.start, answer) for answer in wrong])
        apart = np.linalg.norm(np.nan_to_num(actions[::2] - actions[1::2]), axis=1).min()
        return bool(apart > 3 * np.linalg.norm(self._noise.deviation)) and all(map(_same, answers, wrong))


def _same(first: Answer, second: Answer) -> bool:
    """Equal in every part, but for rounding."""
    one, other = _parts(first), _parts(second)
    return one.keys() == other.keys() and all(_close(values, other[name]) for name, values in one.items())


def _parts(answer: Answer) -> dict[str, Vector]:
    action = answer.action.copy()
    action[list(answer.missing)] = 0.0
    parts = {"action": action, "payoff": answer.payoff, "latency": answer.latency}
    parts |= {"missing": np.unique(answer.missing), "sold_out": np.unique(answer.sold_out)}
    named = {f"context {name}": np.array(values) for name, values in answer.context.items()}
    return {name: np.nan_to_num(np.ravel(part)) for name, part in (parts | named).items() if part is not None}


def _close(one: Vector, other: Vector) -> bool:
    size = np.abs(one).max(initial=0.0)
    return one.shape == other.shape and bool((np.abs(one - other) <= _ROUNDING * size).all())
