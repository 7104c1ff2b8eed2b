"""Where a sequence of answers to one price is heading, by minimal polynomial extrapolation.

A follower with a fading memory nears her lasting answer as a sum of a few geometric terms. The changes from
round to round then obey a linear recurrence, and its coefficients weigh the last answers into the limit.
See Cabay and Jackson, SIAM Journal on Numerical Analysis 13 (1976). No kind of memory is assumed.
"""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector

_MOST_TERMS = 8
_SLOWEST = 0.97  # a term that keeps more of itself each round can't be told from a drift
_USUAL_RATE = 0.9  # taken for a term that is too small to be measured


@dataclass(frozen=True, eq=False)
class Limit:
    weights: Vector  # of the last answers; they sum to 1
    rate: float  # the share of itself that the slowest term keeps each round
    error: float = np.inf  # in the units of the answers

    def of(self, answers: Matrix) -> Vector:
        """Written as a correction of the last answer, so that an entry which doesn't move stays exact."""
        return np.asarray(answers[-1] + self.weights @ (answers[-len(self.weights) :] - answers[-1]))


def find_limit(answers: Matrix) -> Limit:
    """From a row for each round: of all recurrences, the one whose limit the last round changed least."""
    best = Limit(np.ones(1), _USUAL_RATE)
    for terms in range(min(_MOST_TERMS + 1, len(answers) - 1)):
        # One change of many goods can fix several terms. If the goods move alike, it takes one for each term.
        for equations in sorted({min(terms, 1), terms}):
            before, now = (_fit(rows, terms, equations) for rows in (answers[:-1], answers))
            if before and now:
                error = float(np.linalg.norm(now.of(answers) - before.of(answers[:-1]))) / (1 - now.rate)
                best = Limit(now.weights, now.rate, error) if error < best.error else best
    return best


def _fit(answers: Matrix, terms: int, equations: int) -> Limit | None:
    """None where the rounds are too few, or the recurrence doesn't die down."""
    if not terms:
        return Limit(np.ones(1), _USUAL_RATE)
    if len(answers) <= terms + equations or equations * answers.shape[1] < terms:
        return None
    changes = np.diff(answers[-terms - equations - 1 :], axis=0)
    lagged = np.array([changes[lag : lag + equations].ravel() for lag in range(terms)]).T
    polynomial = np.append(np.linalg.lstsq(lagged, -changes[terms:].ravel(), rcond=None)[0], 1.0)
    rate = float(np.abs(np.roots(polynomial[::-1])).max())
    return Limit(polynomial / polynomial.sum(), rate) if rate < _SLOWEST else None
