"""What this run's earlier rounds still say, when the method is started again after a change of the game."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ....data.agreement import GROSS, agree, complete
from ....data.observation import Observation
from ...base import Task
from ...holding import Hold, Holder


def without_new_goods(task: Task) -> Sequence[Observation]:
    """The history, less the rounds from before a good was listed. They would pass for rounds with gaps."""
    if len(task.history) == task.past:
        return task.history
    kept, listed = list[Observation](), np.zeros(task.game.size, dtype=bool)
    for seen in task.history:
        listed |= True if seen.missing is None else ~seen.missing
        if listed.all():
            kept.append(seen)
    return kept


def recall(task: Task, holder: Holder) -> list[Hold]:
    """The lasting answers since the last one that contradicted another. The holder learns from them too."""
    own = [seen for seen in task.history[task.past :] if complete(seen) and np.isfinite(seen.payoff)]
    known: dict[bytes, Hold] = {}
    for key, group in groupby(own, lambda seen: seen.price.tobytes()):
        rounds, remembered = list(group), holder.remembers
        hold = holder.read(rounds)
        if not remembered and all(
            agree(seen, rounds[-1]) or not agree(seen, rounds[-1], GROSS) for seen in rounds
        ):
            hold = Hold(rounds, rounds[-1], 0.0, 0.0)  # the others are the same, or are outliers
        elif not holder.learn(hold) or len(rounds) < holder.shortest:
            continue
        changed = key in known and not holder.same(
            known[key].lasting, hold.lasting, known[key].error + hold.error
        )
        task.shifted |= changed and holder.remembers == remembered
        if changed or holder.remembers != remembered:
            known.clear()
        known[key] = hold
    return list(known.values())
