"""What to do, what it probably earns, how sure that is, and what comes next. Every result leads with this."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..findings import sentences
from ..game import Game
from ..run.result import Result
from ..words import has_width
from .markup import number
from .wording import Words, amounts, sentence, words_of

if TYPE_CHECKING:
    from ..run.estimate import Estimate

ESTIMATE = "estimate"  # the status of advice that no run stands behind
ROUTE = "beyond-one-move"
SAID = ("no-gain", ROUTE)  # the codes of findings that a decision says in its own words
_TRIALS = {"day": (28, 84), "month": (4, 12)}  # the shortest and the longest that is suggested, in rounds
_USUAL_TRIAL = (8, 26)

Verdict = Literal["try", "continue", "adopt", "extend", "keep", "mend"]


@dataclass(frozen=True)
class Decision:
    verdict: Verdict
    action: str  # the headline; it claims nothing that a later round could withdraw
    worth: str
    sureness: str
    next: str


def decide(game: Game, result: Result) -> Decision:
    words = words_of(game)
    verdict, action, then = _course(game, result, words)
    then = " ".join([then, *sentences(one for one in result.findings if one.code == ROUTE)]).strip()
    return Decision(verdict, action, _worth(game, result, words), _sureness(result, words), then)


def proven(result: Result) -> bool:
    """Whether the gain is beyond reasonable doubt."""
    if result.gain is None or result.gain <= 0:
        return False
    return result.gain_interval[0] > 0 if result.gain_interval else result.answers != "noisy"


def _course(game: Game, result: Result, words: Words) -> tuple[Verdict, str, str]:
    prices, done, planned = words.prices, words.rounds(result.rounds), result.max_rounds
    if result.status == ESTIMATE:
        return _before_trials(result, words)
    if result.status == "running":
        coming = f"{words.round} {result.waiting or result.rounds + 1:,}" + (
            f" of {planned:,}" if planned else ""
        )
        end = f"After the last {words.round} you adopt the new {prices}, extend the trial, or go back."
        if not result.rounds:
            return "continue", f"Start the trial with {coming}", end
        return "continue", f"Keep testing: {coming} is next", end
    if result.status == "interrupted":
        return "continue", f"Resume the run, which stopped after {done}", sentence(result.reason)
    if result.status == "unreachable":
        return "mend", "Loosen a limit: the aim is out of reach", sentence(result.reason)
    return _at_the_end(game, result, words)


def _before_trials(result: Result, words: Words) -> tuple[Verdict, str, str]:
    prices, length = words.prices, words.rounds(result.max_rounds or _USUAL_TRIAL[0])
    if result.gain is None:
        return "mend", "Give your costs to get advice", ""
    trial = f"A trial moves the {prices} a little each {words.round}, and measures what that does."
    if np.array_equal(result.price, result.start_price):
        return "keep", f"Keep your {prices}, or test them for {length}", trial
    return "try", f"Try the new {prices} for {length}", trial


def _at_the_end(game: Game, result: Result, words: Words) -> tuple[Verdict, str, str]:
    prices, done = words.prices, words.rounds(result.rounds)
    more = result.status == "budget"
    if more:
        ended = f"All {done} are done." if result.rounds > 1 else f"The one {words.round} is done."
    elif result.status == "converged":
        ended = f"The run ended after {done}, since more would add next to nothing."
    else:
        ended = f"The run ended after {done}: {result.reason.rstrip('.')}."
    if result.distance is not None:
        if result.status in ("converged", "finished"):
            return "adopt", f"Post the new {prices}", ended
        return "extend" if more else "mend", "The target is not reached yet", ended
    forced = any(one.code == "start-breaks-rule" for one in result.findings)
    stays = np.array_equal(result.price, game.start)
    if not stays and (proven(result) or forced):
        return (
            "adopt",
            f"Adopt the new {prices}",
            ended + f" Further {words.round}s could refine the {prices}." * more,
        )
    cut_short = more and result.answers != "noisy"  # exact answers would go on until they are sure
    if result.gain is not None and (stays or result.gain <= 0) and not cut_short:
        fitted = not np.array_equal(game.start, game.old_price)
        return "keep", f"Go back to the old {prices}" + ", as your rules allow them" * fitted, ended
    if more:
        choice = f"If you can't go on, the new {prices} are the better bet." * ((result.gain or 0) > 0)
        return "extend", "Extend the trial", f"{ended} {choice}".strip()
    if result.gain is None:
        return "mend", f"Check the new {prices} before you adopt them", ended
    return "adopt", f"The new {prices} are the better bet", ended


def _worth(game: Game, result: Result, words: Words) -> str:
    prices, final = words.prices, result.status not in ("running", "interrupted")
    subject = f"The new {prices}" if final else f"The best {prices} so far"
    if result.distance is not None:
        return f"{subject} come within {number(result.distance, 3)} of the target."
    if result.gain is None:
        if result.status == ESTIMATE:
            return f"Without them, this shows only how the {words.response} responded to past {prices}."
        return f"It is too early to say what new {prices} would bring." if not final else ""
    if not result.gain or np.array_equal(result.price, result.start_price):
        if result.status == ESTIMATE:
            return f"Either your {prices} are about right, or the past can't show better ones."
        return f"No {prices} are known to do better than the old ones{'' if final else ' yet'}."
    estimated = result.answers == "noisy" or bool(result.gain_interval and has_width(result.gain_interval))
    amount = "about " * estimated + amounts([abs(result.gain)], result.gain_interval)[0]
    start = words.sign * (result.start_payoff or 0.0)
    share = f" ({number(100 * abs(result.gain) / start, 2)}%)" if abs(result.gain) < 10 * start else ""
    if words.payoff == "profit":
        effect = f"earn {amount} {'more' if result.gain > 0 else 'less'}"
    else:
        effect = (
            f"{'raise' if words.sign * result.gain > 0 else 'cut'} the {words.payoff} by {amount}{words.unit}"
        )
    return f"{subject} {'probably ' * estimated}{effect} a {words.round}{share}."


def _sureness(result: Result, words: Words) -> str:
    if result.gain is None or result.distance is not None or np.array_equal(result.price, result.start_price):
        return ""
    between = amounts([], result.gain_interval)[0].replace("\u00a0to\u00a0", " and ")
    if not between:
        return "How sure that is can't be told yet." if result.answers == "noisy" else ""
    chance = f"With a chance of 95%, the gain is between {between} a {words.round}."
    if result.gain <= 0:
        return chance
    if result.status == ESTIMATE and not result.rounds:
        proof = "point that way, though only a trial can prove it" if proven(result) else "can't prove it"
        return f"Your past {words.response} {proof}. {chance}"
    if not proven(result):
        risk = ", and could be a loss" if result.gain_interval and result.gain_interval[0] < 0 else ""
        return f"That is not proven{risk}. {chance}"
    if result.status in ("running", "interrupted", ESTIMATE):
        return f"The evidence so far is good, and later {words.round}s may still change it. {chance}"
    return f"The trial bears that out. {chance}"


def as_result(game: Game, found: "Estimate") -> Result:
    """An estimate in the shape of a run's result. Its budget would settle a typical good, within reason."""
    shared: dict[str, Any] = {
        part.name: getattr(found, part.name)
        for part in fields(Result)
        if hasattr(found, part.name) and part.name not in ("notes", "cautions")
    }
    shared["price"] = found.start_price if found.price is None else found.price
    return Result(
        **shared,
        method=ESTIMATE,
        status=ESTIMATE,
        reason="from past sales; nothing was posted",
        given_up=None,
        distance=None,
        strategy="",
        why="",
        answers="noisy",
        local=False,
        max_rounds=int(np.clip(found.rounds_to_settle, *_TRIALS.get(game.shop.round or "", _USUAL_TRIAL))),
    )
