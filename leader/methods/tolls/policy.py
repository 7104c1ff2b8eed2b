"""The toll method, top down: follow a fitted network, and where the rounds refute it, follow the totals.

It is a policy. Where it stands, such as how long nothing was gained, is read from the rounds in each call.
"""

from dataclasses import replace

import numpy as np

from watchlearn.arrays import Vector

from ...models.traffic.uncounted import best_further_count
from ...words import some
from ..base import Recommendation, Stop, Task
from .binding import priced, rules_at_limit
from .diagnosis import warn_of_no_equilibrium
from .fewer import best_few
from .learner import Learner
from .noisy import Noisy
from .rounds import Rounds
from .steady import Steady

_MOST_HIDDEN_LINKS = 3300  # a calibration's matrices then fill 4 GB


def choose_tolls(task: Task) -> list[Vector] | Stop:
    rounds = Rounds(task)
    if not rounds.own:
        # One more answer than this is seldom needed, and no other toll has a scale yet.
        return [] if len(task.coming.open) >= 2 else [rounds.known.start]
    if stop := _obstacle(rounds):
        return stop
    learner = Learner(rounds)
    task.local = not learner.space.tollable.all()
    loop = Noisy(learner) if learner.known.noise else Steady(learner)
    decision = loop.decide() if isinstance(loop, Noisy) else _steadily(loop)
    _explain(loop)
    if isinstance(decision, Stop) and task.coming.open:
        return []
    if task.recommendation and not task.coming.open:
        return _conclude(loop, task.recommendation, decision)
    return decision


def _steadily(loop: Steady) -> list[Vector] | Stop:
    """Answers are first checked for drivers who adjust, and for a shift of the traffic."""
    learner, rounds, task = loop.learner, loop.learner.rounds, loop.task
    timeline, start, last = rounds.timeline, rounds.known.start, rounds.timeline.stays[-1][-1]
    alone = task.settings.parallel == 1 and not task.coming.open
    # Rounds since the start was last posted, and before that.
    since = next(count for count, seen in enumerate(reversed(rounds.own)) if rounds.is_start(seen))
    before = len(rounds.own) - since
    due = since > 0 and not any(np.array_equal(toll, start) for toll in task.coming.open)
    decision: Vector | Stop
    if timeline.unsettled or (
        alone and not timeline.adjusting and timeline.untested and not rounds.is_verified(last)
    ):
        decision, loop.searching = last.price, loop.distrusted
    elif due and since + 1 >= len(learner.seen.total) and rounds.trips_changed():
        decision = start
    else:
        decision = loop.decide()
        # Where the game's own drivers explain all rounds, traffic has not shifted. Otherwise the start tells.
        ending = isinstance(decision, Stop) or task.rounds_left == 1
        doubtful = loop.searching or learner.mismatch or rounds.known.elastic != task.game.elastic
        if due and doubtful and (since > 2 * loop.tuning.patience + before or (ending and since > 2)):
            decision = start
    seen, row = learner.seen, loop.best()
    payoff, start_payoff = (-float(seen.cost[at]) for at in (row, learner.start))
    task.recommendation = Recommendation(seen.toll[row], payoff, seen.flow[row], start_payoff)
    if isinstance(decision, Stop) and timeline.adjusting and not timeline.was_held(seen.toll[row], start):
        decision = seen.toll[row]
    if loop.hopeless:
        warn_of_no_equilibrium(task, "no link times explain both the flows and the totals")
    return decision if isinstance(decision, Stop) else [decision]


def _obstacle(rounds: Rounds) -> Stop | None:
    """Why nothing can be learned, if so."""
    known, game, start = rounds.known, rounds.task.game, next(filter(rounds.is_start, rounds.own))
    if (game.limits.lower == game.limits.upper).all():
        return Stop("converged", "the limits allow no other toll")
    if start.latency is not None and known.timed and not start.latency.any():
        return Stop("stalled", "every link time is 0, so no toll can save time; check the follower's times")
    if start.payoff >= 0 and not (known.timed and known.elastic):
        return Stop("stalled", "the payoff is not negative; the follower must report minus the total time")
    if known.trips is None and all(np.isnan(seen.payoff) for seen in rounds.own):
        return Stop("stalled", "links without a count need `trips` in the game, or a reported total time")
    if not known.timed and len(known.start) > _MOST_HIDDEN_LINKS:
        return Stop(
            "stalled", f"over {_MOST_HIDDEN_LINKS:,} links need link times; have the follower report them"
        )
    return None


def _explain(loop: Steady | Noisy) -> None:
    learner, task, known = loop.learner, loop.task, loop.learner.known
    unknown = {"latencies": not known.timed, "trips": known.trips is None, "elasticities": known.elastic}
    seen = "link times are seen" if known.timed else "not every link's time is seen"
    if isinstance(loop, Steady) and loop.marginal:
        task.strategy, task.why = "marginal-cost steps", f"{seen}, and every link may be tolled"
    elif known.calibrated:
        names = " and ".join(name for name, hidden in unknown.items() if hidden)
        task.strategy, task.why = "calibrated model", f"{seen}, and the {names} are estimated from the flows"
    else:
        task.strategy, task.why = "fitted curves", f"{seen} and the trips are known"
    task.why += "; answers are noisy, so rounds are repeated and averaged" * bool(known.noise)
    if loop.searching:
        task.why += "; the fitted network missed the totals seen, so it was corrected by them"
        task.strategy = "search on totals" if learner.searchable else task.strategy
        task.local |= bool(known.noise)
    if learner.beyond_time:
        task.note("beyond-time", "The reported payoff holds more than travel time, and all of it is the aim.")
    if not (counted := learner.seen.counted[learner.best]).all():
        link = task.game.goods[
            best_further_count(learner.seen, learner.model, learner.seen.toll[learner.best])
        ]
        estimated = (
            "The other flows are" if learner.measured else "The other flows, the total and the gain are"
        )
        guesses = " Without `trips` in the game, the estimates are little more than guesses."
        task.note(
            "uncounted",
            f"{counted.sum()} of {len(counted)} links are counted. {estimated} estimated. "
            f"A further count would help most on {link}.{guesses * (known.trips is None)}",
        )


def _conclude(
    loop: Steady | Noisy, found: Recommendation, decision: list[Vector] | Stop
) -> list[Vector] | Stop:
    """Add the rules that bind and, at the end, what else the model says would do."""
    learner, task, rules = loop.learner, loop.task, loop.learner.space.rules
    task.recommendation = found = replace(found, binding=rules_at_limit(learner, found.price, found.action))
    if not isinstance(decision, Stop) and task.rounds_left:
        return decision
    if rules and found.action is not None:
        # Under noise, a rule that is kept on average is broken in half of the rounds.
        flow = learner.model.flow(found.price) if learner.known.noise else found.action
        if missed := some(rules.broken(learner.paid(found.price), flow), 3):
            task.caution(
                "rule-broken", f"No toll was found that keeps every rule; the nearest misses {missed}."
            )
            unreachable = Stop(
                "unreachable", f"no allowed toll keeps every rule; the nearest misses {missed}"
            )
            return unreachable if isinstance(decision, Stop) else decision
    if loop.searching or (isinstance(loop, Steady) and loop.marginal) or len(learner.seen.total) < 3:
        return decision
    if found.binding:
        task.recommendation = replace(found, binding=priced(learner, found.price, found.binding))
    if not (task.game.scheme or task.game.rulebook):
        few = best_few(learner.model, learner.space, learner.known.start, found)
        task.recommendation = replace(found, shortlist=tuple(few))
    return decision
