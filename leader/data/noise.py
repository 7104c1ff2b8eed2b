"""What kind of answers a follower gives, judged from the repeats among her rounds."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from watchlearn.arrays import Matrix, Vector

from .agreement import SLIGHT, SOLVER_ERROR, agree, complete, payoff_size, whole
from .observation import Observation
from .outliers import inlier_rounds, marks, measured_actions
from .repeats import by_conditions, by_price, pooled_variance

_MOST_PRICES, _MOST_REPEATS = 50, 200  # more would only sharpen a variance that is sharp enough
_RECURRENCE = 1e-8  # of the answers' range: continuous noise seldom brings two so close


@dataclass(frozen=True, eq=False)
class Noise:
    """How the answers to one price differ. `kind` is one of these:

    unknown    no price was repeated
    exact      they are the same, but for outliers and a solver's last digits
    history    they are the same twice in a row, and differ on a return from another price
    context    they are the same under the same `conditions`, and differ otherwise
    unmatched  they differ, by chance or by conditions that never were the same twice
    discrete   they differ by chance, among whole numbers or a few answers that recur
    noisy      they differ by chance
    """

    kind: str
    deviation: Vector  # the standard deviation of each entry of the action, the conditions' effect included
    share: float = 0.0  # the standard deviation over the size, in action, link times or payoff: the largest
    freedom: int = 0  # the degrees of freedom behind those
    outliers: int = 0  # rounds that were left out
    counts: bool = False  # whether every entry is a whole number

    @property
    def random(self) -> bool:
        """Whether an answer varies in a way that the prices posted don't explain."""
        return self.kind in ("noisy", "discrete", "context", "unmatched")

    @property
    def answers(self) -> str:
        """How a method should treat them: exact | biased | noisy. Repeats don't show `rounded` answers."""
        if self.random and self.share > SLIGHT:
            return "noisy"
        return "exact" if self.kind in ("exact", "unknown") else "biased"


def measure_noise(rounds: Sequence[Observation]) -> Noise:
    """From rounds in the order in which they were played."""
    repeated = sorted((group for group in by_price(rounds).values() if len(group) > 1), key=len)
    if not repeated:
        return Noise("unknown", np.zeros(len(rounds[0].action)))
    repeated = [group[:_MOST_REPEATS] for group in repeated[-_MOST_PRICES:]]
    groups = [inlier_rounds(group) for group in repeated]
    actions = [measured_actions(group) for group in groups]
    counts = all(whole(np.nan_to_num(values)) for values in actions)
    share = _share(groups)
    alike = [same for group in groups for same in by_conditions(group) if len(same) > 1]
    if share <= SOLVER_ERROR:
        kind = "exact"
    elif _share(alike) <= SOLVER_ERROR:
        kind = "context" if alike else "unmatched"
    elif not counts and _steady_in_a_row(rounds, groups):
        kind = "history"
    else:
        kind = "discrete" if counts or any(map(_recur, actions)) else "noisy"
    variance, freedom = pooled_variance(actions)
    left_out = sum(map(len, repeated)) - sum(map(len, groups))
    return Noise(kind, np.sqrt(variance), share, int(freedom.max()), left_out, counts)


def _share(groups: Sequence[Sequence[Observation]]) -> float:
    """The deviation within the groups, relative to the same sizes as in `discrepancy`."""
    parts = [[measured_actions(group) for group in groups]]
    timed = [[seen.latency for seen in group if seen.latency is not None] for group in groups]
    parts.append([np.array(times) for times in timed if times])
    shares = [_deviation(part) / _size(part) for part in parts if part and _size(part)]
    paid = [[seen for seen in group if complete(seen) and np.isfinite(seen.payoff)] for group in groups]
    sizes = [payoff_size(seen) for group in paid for seen in group]
    if any(sizes):
        payoffs = [np.array([[seen.payoff] for seen in group]) for group in paid if group]
        shares.append(_deviation(payoffs) / float(np.mean(sizes)))
    return max(shares, default=0.0)


def _deviation(groups: Sequence[Matrix]) -> float:
    return float(np.sqrt(pooled_variance(groups)[0].sum()))


def _size(groups: Sequence[Matrix]) -> float:
    """The root mean square of a row's length."""
    rows = np.concatenate(groups)
    return float(np.sqrt(np.nansum(rows**2) / len(rows)))


def _steady_in_a_row(rounds: Sequence[Observation], groups: Sequence[Sequence[Observation]]) -> bool:
    """Whether some price was posted twice in a row, and each time got the same answer twice."""
    kept = {seen for group in groups for seen in group}
    pairs = [
        (one, other)
        for one, other in pairwise(rounds)
        if one in kept and other in kept and np.array_equal(one.price, other.price)
    ]
    return bool(pairs) and all(agree(one, other) for one, other in pairs)


def _recur(actions: Matrix) -> bool:
    """Whether two rows are the same but for a solver's last digits."""
    ordered = np.sort(marks(actions[~np.isnan(actions).any(axis=1)]))
    return len(ordered) > 1 and bool((np.diff(ordered) <= _RECURRENCE * np.ptp(ordered)).any())
