"""A target action, seen as the dual problem that every inducing method solves.

A follower who maximises φ(x) − sign·⟨p, x⟩ plays the target x̂ at the price that minimises the convex
dual g(p) = max φ(x) − sign·⟨p, x − x̂⟩. One round at p gives its gradient, sign·(x̂ − x*(p)).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from watchlearn.arrays import Mask, Vector

from ...data.agreement import complete, measured
from ...data.gaps import Gaps
from ...data.observation import Observation
from ...data.repeats import Pool
from ..base import Recommendation, Steps, Task, post
from .face import Face
from .span import Span

_ROUNDING = 1e-9  # the share by which a round must be nearer, so that rounding error decides no tie
_UNSEEN_EXCESS = 2.0  # tolerances: the least that demand is taken to pass a target that sold out; no hit
_CLOSED = 0.25  # tolerances: a miss this small along the free prices isn't worth another round,
_CLOSED_SHARE = 1e-3  # nor is this share of the whole miss
_STANDARD_ERRORS = 2.0  # on either side of a mean, for about 95%


@dataclass(frozen=True)
class Descent:
    """The values of the descent on the dual that a study may vary."""

    first_step: float = 0.5  # of the guess for an elasticity of one, so that it suits the usual one of two
    expansion: float = 4.0  # of the next step, after one that was far too short
    patience: int = 30  # steps that come no nearer before it gives up, and one more for each of 100 prices
    faint: float = 2.0  # times its noise: a gradient this short needs more repeats
    clear: float = 5.0  # times its noise: a gradient this long needs no second look


@dataclass(eq=False)
class Goal:
    """A target, how near is near enough in each coordinate, and the nearest round so far."""

    span: Span
    target: Vector
    tolerance: Vector | float  # the paper's ε
    report: Callable[[Recommendation], None] = lambda _: None
    least_miss: float = math.inf
    tuning: Descent = field(default_factory=Descent)
    play: Callable[[Vector], Steps[Observation]] = post  # one round, or as many as its answer takes to settle
    check: Callable[[Observation], Steps[None]] | None = None  # sees an answer before it may be recommended
    recommended: list[Observation] = field(default_factory=list)  # every round that was once the nearest
    _gaps: Gaps = field(init=False)

    def __post_init__(self) -> None:
        self._gaps = Gaps(len(self.target))

    @classmethod
    def of(cls, task: Task, share: float) -> "Goal":
        """The run's own target. Without an `epsilon`, `share` of the target's length is near enough."""
        target = task.settings.target
        assert target is not None

        def recommend(recommendation: Recommendation) -> None:
            task.recommendation = recommendation

        epsilon = task.settings.epsilon or share * (float(np.linalg.norm(target)) or 1.0)
        return cls(Span(task.game), target, epsilon, recommend, tuning=task.tuned(Descent))

    @property
    def nearest(self) -> Observation:
        return self.recommended[-1]

    def first_price(self, history: Sequence[Observation]) -> Vector:
        """That of the nearest past round among those with the fewest gaps, or else the start."""
        known = min(history, key=lambda seen: (-measured(seen).sum(), self.miss(seen)), default=None)
        return self.span.limits.nearest(self.span.game.start if known is None else known.price)

    def ask(self, price: Vector) -> Steps[Observation]:
        """The answer to a price, with each gap filled from a repeat if one can fill it."""
        repeats = [(yield from self.play(price))]
        while self._gaps.may_close(repeats):
            repeats.append((yield from self.play(repeats[0].price)))
        return Pool.of(repeats).mean if repeats[1:] else repeats[0]

    def post(self, price: Vector) -> Steps[Observation]:
        """As `ask`, and the price is recommended if its answer is the nearest so far."""
        seen = yield from self.ask(price)
        if self.check:
            yield from self.check(seen)
        if self.miss(seen) < self.least_miss * (1 - _ROUNDING):
            self.recommend(seen)
        return seen

    def recommend(self, seen: Observation) -> None:
        """An action with an entry missing is not reported: it would show a 0 that nobody saw."""
        self.least_miss = self.miss(seen)
        self.recommended.append(seen)
        self.report(Recommendation.of(seen) if seen.missing is None else Recommendation(seen.price))

    def error(self, seen: Observation) -> Vector:
        """The target less the action; 0 where that is missing."""
        error = self.target - seen.action
        if complete(seen):
            return error
        beyond = ~measured(seen) & ~self.short(seen)
        error = np.where(beyond, np.minimum(error, -_UNSEEN_EXCESS * self.tolerance), error)
        return error if seen.missing is None else error * ~seen.missing

    def short(self, seen: Observation) -> Mask:
        """The goods that sold out below their target, which no price can help."""
        sold_out = False if seen.sold_out is None else seen.sold_out
        return np.asarray(sold_out & (seen.action < self.target - self.tolerance))

    def gradient(self, seen: Observation) -> Vector:
        error = self.error(seen)
        return self.span.game.sign * (error if seen.sold_out is None else error * ~self.short(seen))

    def length(self, move: Vector) -> float:
        """The length of a change in action, in tolerances."""
        scaled = move / self.tolerance
        return math.sqrt(scaled @ scaled)

    def miss(self, seen: Observation) -> float:
        """The distance from the target, in tolerances: 1 or less is a hit."""
        return self.length(self.error(seen))

    def miss_range(self, error: Vector, variance: Vector) -> tuple[float, float]:
        """A 95% interval for the true length of an `error` that was measured with noise, in tolerances."""
        squares, variance = (error / self.tolerance) ** 2, variance / self.tolerance**2
        unbiased = float(squares.sum() - variance.sum())
        margin = _STANDARD_ERRORS * math.sqrt(2 * variance @ (variance + 2 * squares))
        return math.sqrt(max(unbiased - margin, 0.0)), math.sqrt(max(unbiased, 0.0) + margin)

    def free(self, seen: Observation) -> Mask:
        return self.face(seen).free

    def face(self, seen: Observation) -> Face:
        """Where no limit or rule keeps the prices from moving the way that the gradient asks."""
        return self.span.face(seen.price, self.gradient(seen))

    def slack(self, seen: Observation) -> float:
        """The part of `miss` that prices are still free to close."""
        return self.length(self.face(seen).tangent(self.gradient(seen)))

    def blocked(self, seen: Observation) -> bool:
        """Whether this price minimises the dual among the allowed ones, and yet misses the target."""
        miss = self.miss(seen)
        return miss > 1 and self.slack(seen) <= max(_CLOSED, _CLOSED_SHARE * miss)
