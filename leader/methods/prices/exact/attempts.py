"""Run the phases, and when an answer is contradicted, find out why and run them again in a way that suits it.

| a price is posted again and held | cause | the next attempt |
| --- | --- | --- |
| the answer moves, and settles | memory | holds every price |
| it stands still, and depends on the side it came from | hysteresis | comes from one side |
| it stands still at a new value | a shift | forgets all earlier answers |
| it moves steadily, and never settles | a drift | climbs again and again, against a fixed price |
| it goes back and forth | noise | none: the demand model takes over |
"""

from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Vector

from ....data.agreement import SLIGHT, agree, discrepancy
from ....data.observation import Observation
from ....words import TERMS
from ...base import Inexact, Recommendation, Steps, Stop, Task, post
from ...holding import Doubt, Drift, Hold, Holder, last_hold
from .drift import follow_drift
from .earlier import recall
from .lasting import HoldingOracle, OneSidedOracle
from .oracle import Oracle, WaryOracle, signs_of_a_shop
from .phases import climb
from .tuning import Ascent

_ROUGH_PROBE = 0.05  # in levels: enough to span the jumps of whole numbers, for a good that sells ten or more
_SIDE = 0.3  # in levels: how far off a price comes from, in a test for hysteresis and in its remedy
_REPEATS = 5  # two kinds of buyer give this many equal answers once in 16 times
_MOST_ATTEMPTS = 5
_LASTING = ("memory", "shift")  # the findings that outlast an attempt
_HYSTERESIS = "the answer to a price depends on what was posted before"


def follow_gradient(task: Task) -> Steps[Stop | Inexact]:
    """Ends early, with the evidence, once the answers prove not to be exact. If declared so, they stay so."""
    try:
        return (yield from (_as_declared if task.settings.answers == "exact" else _attempts)(task))
    except Doubt as doubt:
        return doubt.found


def _as_declared(task: Task) -> Steps[Stop]:
    oracle = Oracle(task, [hold.lasting for hold in recall(task, Holder(task))])
    try:
        return (yield from climb(oracle))
    except Doubt as doubt:
        if signs_of_a_shop(task, task.seen):
            raise
        task.caution(
            "not-exact",
            f"The answers were declared exact, but {doubt.found.evidence}. If one price can bring different "
            "answers, this result may be luck: run again without declaring them.",
        )
    oracle.least_width = _ROUGH_PROBE
    return (yield from climb(oracle))


def _attempts(task: Task) -> Steps[Stop]:
    holder, begin = Holder(task), None
    oracle = _oracle(task, holder, recall(task, holder))
    for _ in range(_MOST_ATTEMPTS):
        try:
            stop = yield from climb(oracle, begin)
        except Doubt as doubt:
            if doubt.seen is None and (doubt.found.answers == "noisy" or not oracle.steady):
                raise  # there is no contradiction to explain
            # The claim no longer stands. Its price is a good place to go on from, and stays if it was held.
            begin = task.recommendation.price if task.recommendation else None
            task.recommendation = None if oracle.steady or begin is None else Recommendation(begin)
            task.local, task.findings = False, [one for one in task.findings if one.code in _LASTING]
            try:
                oracle = yield from _next_oracle(task, holder, oracle, doubt)
            except Drift as drift:
                if holder.remembers or task.game.limits.limits_moves:
                    raise
                return (yield from follow_drift(task, drift.rate))
            continue
        if isinstance(oracle, WaryOracle) and oracle.outliers:
            task.note("outliers", f"Wild answers found by asking again, and ignored: {oracle.outliers}.")
        return stop
    raise Doubt("noisy", "the answers keep changing")


def _oracle(task: Task, holder: Holder, known: Sequence[Hold]) -> Oracle:
    task.answers = "exact"
    if holder.remembers:
        return HoldingOracle(task, holder, known)
    return WaryOracle(task, [hold.lasting for hold in known])


def _next_oracle(task: Task, holder: Holder, oracle: Oracle, doubt: Doubt) -> Steps[Oracle]:
    """Raises `Doubt` where no oracle would help."""
    earlier = doubt.seen or oracle.anchor(task.seen[-1].price) or task.seen[-1]
    if doubt.seen and doubt.seen.number < task.seen[0].number:
        return _oracle(task, holder, [])  # it was given under another game, as with a good that is now gone
    holder.repeats |= isinstance(oracle, WaryOracle) and oracle.repeats
    hold = yield from holder.settle(earlier.price, _REPEATS, last_hold(task.seen, earlier.price))
    same = not holder.remembers and agree(earlier, hold.lasting)
    if not (same or holder.remembers):
        hold = yield from holder.settle(earlier.price, holder.tuning.patience, hold.rounds)
    if not holder.remembers and (one_sided := (yield from _test_sides(task, holder, oracle, hold))):
        return one_sided
    if same and not holder.remembers:
        raise doubt
    if isinstance(oracle, HoldingOracle):
        holder.outlast(holder.shortest)  # the holds may have been too short
    # A memory that has just shown explains the earlier answer.
    if holder.remembers == isinstance(oracle, HoldingOracle) and not agree(earlier, hold.lasting, SLIGHT):
        _tell_of_shift(task, earlier, hold)
    return _oracle(task, holder, [] if holder.remembers and not hold.passing else [hold])


def _test_sides(task: Task, holder: Holder, oracle: Oracle, hold: Hold) -> Steps[Oracle | None]:
    """Come back to a held price from opposite sides. Returns an oracle if that changes the answer.

    A sticky follower needs a far side. One who reacts to the leader's gain needs a better and a worse price,
    which near ones are sure to be.
    """
    price, limits, free = hold.lasting.price, task.game.limits, task.settings.trials == "free"
    signs, near = task.rng.permutation(np.resize([1.0, -1.0], len(price))), task.tuned(Ascent).wide_probe
    sides, backlash = list[Observation](), 0.0
    for width in (_SIDE if free else _ROUGH_PROBE, near):
        for move in (width * signs, -width * signs):
            sides.append((yield from post(limits.towards(price, oracle.axis.shifted(price, move)))))
            back = yield from post(price)
            backlash = max(backlash, discrepancy(back, hold.lasting, oracle.axis.scale(price)))
        if backlash > holder.tuning.tolerance:
            break
    else:
        return None
    yield from holder.settle(price, holder.tuning.patience, [back])
    if holder.remembers:
        return None
    if not free or limits.limits_moves or isinstance(oracle, OneSidedOracle):
        raise Doubt("biased", _HYSTERESIS)
    task.answers = "biased"
    task.note(
        "hysteresis",
        f"The answer to a {TERMS[task.game.kind][1]} depends on the one before it, by about {backlash:.1%}, "
        "and holding doesn't change that. So every trial followed the same far one.",
    )
    # A follower who goes by whether the leader gained then sees a gain every time.
    worse: Vector = min(sides[:2], key=lambda seen: seen.payoff).price
    return OneSidedOracle(task, worse, backlash / 4)  # half lies either way, and half of that is margin


def _tell_of_shift(task: Task, earlier: Observation, hold: Hold) -> None:
    task.shifted = True
    _, price, response = TERMS[task.game.kind]
    unit, change = task.game.shop.round or "round", discrepancy(earlier, hold.lasting)
    before, after = (float(np.abs(seen.price * seen.action).sum()) for seen in (earlier, hold.lasting))
    # Goods may have shifted against each other, with little change in their total.
    size = f"{abs(after / before - 1):.0%} {'more' if after > before else 'less'}" if before else ""
    brings = (
        f"{size} in {response}"
        if size and abs(after / before - 1) > min(change, 1) / 4
        else f"other {response}"
    )
    task.note(
        "shift",
        f"The answers shifted between {unit}s {earlier.number} and {hold.rounds[0].number}: the same {price} "
        f"now brings {brings}. The run learned anew, and the gain compares only {unit}s since then.",
    )
