"""The rules about what an answer holds, judged from the rounds already played."""

from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Mask

from ..data.agreement import complete, measured
from ..data.noise import Noise
from ..data.observation import Observation
from ..data.observe import flaw, undeclared
from ..game import Game
from ..words import some
from .caller import Caller
from .findings import FAILED, PASSED, SKIPPED, WARNING, Finding

_AGREEMENT = 1e-4  # relative; a payoff may be rounded, or kept in single precision


def answers_rule(caller: Caller) -> Finding:
    text = f"All {len(caller.played)} answers are finite and of length {caller.game.size}."
    if count := caller.transient_failures:
        text += f" It took {count} {'retry' if count == 1 else 'retries'} to get them."
    return Finding("answers", PASSED, text)


def payoff_rule(caller: Caller) -> Finding:
    game = caller.game
    for request, answer in caller.played:
        if cause := flaw(game, answer, needs_payoff=True):
            return Finding("payoff", FAILED, f"In round {request.round}, {cause}.")
    reports = [
        (seen, answer.payoff)
        for (_, answer), seen in zip(caller.played, caller.seen, strict=True)
        if answer.payoff is not None
    ]
    if game.kind == "tolling" and reports and min(payoff for _, payoff in reports) > 0:
        text = "The payoff is positive. Higher is better, so report minus the total travel time."
        return Finding("payoff", FAILED, text)
    disputes = [found for seen, payoff in reports if (found := _dispute(game, seen, payoff))]
    if len(disputes) > len(reports) / 4:  # fewer are outliers
        return Finding("payoff", WARNING, disputes[0])
    if game.knows_payoff or len(reports) < len(caller.played):
        return Finding("payoff", PASSED, "The leader can work out her payoff from the answers.")
    return Finding("payoff", PASSED, "Every answer gives the payoff, as this game needs.")


def _dispute(game: Game, seen: Observation, reported: float) -> str | None:
    if not complete(seen):  # her own figure may count what the answer doesn't show
        return None
    if game.knows_payoff:
        own, source = seen.payoff, "the game gives"
        remedy = "The leader goes by the game; check its cost or value."
    elif game.kind == "tolling" and seen.latency is not None:
        own, source = -float(seen.action @ seen.latency), "flows times link times give"
        remedy = "Leave the tolls out of both, and use one unit of time."
    else:
        return None
    if abs(reported - own) <= _AGREEMENT * (abs(own) + float(np.abs(seen.price * seen.action).sum())):
        return None
    return f"An answer reports {reported:.6g} where {source} {own:.6g}. {remedy}"


def context_rule(caller: Caller) -> Finding:
    """Declared context that is absent, of the wrong length or not finite has ended the audit before this."""
    game, rounds = caller.game, caller.seen
    if notes := [note for _, answer in caller.played for note in undeclared(game, answer)]:
        return Finding("context", WARNING, f"{notes[0]} Until then its effect counts as noise.")
    if not game.shop.context:
        return Finding("context", SKIPPED, "The game declares no context, and none came.")
    text = f"Every answer gives {some([repr(name) for name in game.shop.context])}."
    if still := [
        repr(name)
        for name in game.shop.context
        if len({seen.context[name].tobytes() for seen in rounds}) == 1
    ]:
        text += f" But {some(still)} never varied, and a run learns only from context that does."
    return Finding("context", PASSED, text)


def gap_rules(caller: Caller) -> list[Finding]:
    """A position that no good has, too, has ended the audit before this."""
    rounds = caller.seen
    return [
        _gap_rule(caller.game, "missing", "missing", [seen.missing for seen in rounds]),
        _gap_rule(caller.game, "sold-out", "sold out", [seen.sold_out for seen in rounds]),
    ]


def _gap_rule(game: Game, rule: str, state: str, masks: Sequence[Mask | None]) -> Finding:
    marked = [mask for mask in masks if mask is not None]
    if not marked:
        return Finding(rule, SKIPPED, f"No entry was {state}.")
    counts = np.sum(marked, axis=0)
    ever, always = (some([game.goods[i] for i in np.flatnonzero(counts >= n)]) for n in (1, len(masks)))
    text = f"{len(marked)} of {len(masks)} answers have entries that are {state}: {ever}."
    # Few networks have a counter on every link.
    if always and game.kind != "tolling":
        return Finding(
            rule, WARNING, f"{text} A run can't see the demand for what is always {state}: {always}."
        )
    return Finding(rule, PASSED, text)


def latency_rule(rounds: Sequence[Observation], noise: Noise) -> Finding:
    """A link's time falls with its toll and rises with its flow. Time plus toll does neither."""
    timed = [seen for seen in rounds if seen.latency is not None]
    if not timed:
        return Finding("latency", SKIPPED, "No link times came, so the leader has only the total time.")
    links = np.array([(seen.price, seen.action, seen.latency) for seen in timed]).transpose(1, 0, 2)
    counted = np.array([measured(seen) for seen in timed])
    means = np.where(counted, links, 0.0).sum(axis=1, keepdims=True) / np.maximum(counted.sum(axis=0), 1)
    tolls, flows, times = np.where(counted, links - means, 0.0)
    moved = np.ptp(tolls, axis=0) > 0
    if not moved.any() or noise.share > 0.1:
        return Finding("latency", SKIPPED, "The tolls moved too little for this noise to tell.")
    passed_on = np.mean((times * tolls).sum(axis=0)[moved] / (tolls**2).sum(axis=0)[moved])
    congestion, diverted = (times * flows).sum(), -(tolls * flows).sum()
    if passed_on > 0.1 and congestion <= diverted / 4:
        text = "Link times rise with their tolls, and not with their flows. Report them without the toll."
        return Finding("latency", FAILED, text)
    return Finding("latency", PASSED, "Link times leave out the tolls.")
