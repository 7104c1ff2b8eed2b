"""The exact method's only way to the follower. It stops the method once her answers prove not to be exact."""

from collections.abc import Sequence

from watchlearn.arrays import Matrix, Vector

from ....data.agreement import GROSS, SOLVER_ERROR, complete, confirmed, discrepancy, rounded, whole
from ....data.noise import measure_noise
from ....data.observation import Observation
from ....data.repeats import by_price
from ....models.axis import Axis
from ...base import Inexact, Steps, Stop, Task, post

_MOST_ANSWERS = 4  # to one price: enough for two to agree beside two outliers
_FEW_OUTLIERS, _OUTLIER_SHARE = 3, 0.1  # more than these few and this share of the rounds are no slips
_STEEP = 30.0  # an elasticity beyond this is asked for again before it is believed
_STEEPEST_RESPONSE = GROSS / 3  # to one probe: what is believed must stay clear of the outliers
_EVEN = 0.1  # on a slope, half of a move brings at least this share of what the other half does
_FEW_REPEATS, _REPEAT_SHARE = 3, 0.2  # of a batch of probes: where more are steep, the response is

NOISE = "the same price brought different answers"
INCOMPLETE = "some goods were missing or sold out"


def signs_of_a_shop(task: Task, rounds: Sequence[Observation]) -> Inexact | None:
    """What needs no repeat to be seen. Under real trials, finding noise by more rounds would cost money."""
    if not all(map(complete, rounds)):
        return Inexact("noisy", INCOMPLETE)
    if task.settings.trials != "real" or task.settings.answers != "auto":
        return None
    if any(seen.context for seen in rounds):
        return Inexact("noisy", "the answers come with context")
    # At one round price, a formula gives whole numbers too.
    if all(whole(seen.action) for seen in rounds) and len(by_price(rounds)) > 1:
        return Inexact("noisy", "sales are whole numbers")
    return None


class Oracle:
    """It remembers every answer, and repeats a price only to confirm one that is not declared exact."""

    def __init__(self, task: Task, axis: Axis) -> None:
        self._task, self._axis = task, axis
        self.declared = task.settings.answers == "exact"
        self.outliers = 0
        self._answers: dict[bytes, Observation] = {}
        self._read = 0  # rounds of the task that are in `_answers`
        self._steepest = _STEEP
        self._cliffs = 0
        self._outcome: Stop | Inexact | None = None
        self.heeds_doubts = True

    def supervise(self, method: Steps[Stop]) -> Steps[Stop | Inexact]:
        """Pass on the method's prices until it ends, or until a doubt about the answers is raised."""

        def to_the_end() -> Steps[None]:
            stop = yield from method
            self._outcome = self._outcome or stop
            yield []

        self._outcome, steps = None, to_the_end()
        prices = next(steps)
        while self._outcome is None:
            answers = yield prices
            if found := signs_of_a_shop(self._task, [self._task.seen[0], *self._remember()]):
                return found
            prices = steps.send(answers)
        return self._outcome

    def doubt(self, answers: str, evidence: str) -> None:
        """No further price of the method will be posted."""
        if self.heeds_doubts:
            self._outcome = self._outcome or Inexact(answers, evidence)

    def ask(self, prices: Sequence[Vector] | Matrix) -> Steps[list[Observation]]:
        """The answers to allowed prices."""
        new = {price.tobytes(): price for price in prices if price.tobytes() not in self._answers}
        fresh = dict(zip(new, (yield list(new.values())), strict=True))
        return [fresh.get(price.tobytes()) or self._answers[price.tobytes()] for price in prices]

    def post(self, price: Vector) -> Steps[Observation]:
        """The answer to the nearest allowed price."""
        (seen,) = yield from self.ask([self._task.game.limits.nearest(price, self._axis.scale(price))])
        return seen

    def confirm(self, seen: Observation) -> Steps[Observation]:
        """Repeat a price until two answers agree. Returns `seen` itself unless that is an outlier."""
        if self.declared:
            return seen
        repeats, truth, scale = [seen], None, self._axis.scale(seen.price)
        while truth is None and len(repeats) < _MOST_ANSWERS:
            repeats.append((yield from post(seen.price)))
            truth = confirmed(repeats, self._allowance(seen, repeats[-1]), scale)
        self._answers[seen.price.tobytes()] = truth or seen
        noise = measure_noise(self._task.seen)
        self.outliers = noise.outliers
        if (
            truth is None
            or noise.random
            or noise.outliers > _FEW_OUTLIERS + _OUTLIER_SHARE * self._task.rounds
        ):
            self.doubt(noise.answers if noise.random else "noisy", NOISE)
        elif noise.kind == "history":
            self.doubt("biased", "the answer to a price depends on what was posted before")
        elif rounded(list(self._answers.values())):
            self.doubt("biased", "the answers are rounded")
        yield []  # so that a doubt stops the method here
        return truth or seen

    def near(
        self, base: Observation, prices: Sequence[Vector] | Matrix
    ) -> Steps[tuple[Observation, list[Observation]]]:
        """Probe close to the base, and ask again wherever an answer is far from the base's.

        Returns the base, or its true answer if it proves an outlier, and the probes.
        """
        probes = yield from self.ask(prices)
        doubted = [k for k, seen in enumerate(probes) if self._jumps(base, seen)]
        for k in doubted[: _FEW_REPEATS + int(_REPEAT_SHARE * len(probes))]:
            probes[k] = yield from self.confirm(probes[k])
        if any(self._jumps(base, probes[k]) for k in doubted):
            base = yield from self.confirm(base)
        if steep := [probes[k] for k in doubted if self._jumps(base, probes[k])]:
            yield from self._bisect(base, steep[0])
        return base, probes

    def _bisect(self, base: Observation, seen: Observation) -> Steps[None]:
        """Tell a steep response from a jump, by the price halfway. One cliff may be where sales begin."""
        if not (base.action.any() and seen.action.any()):
            return
        middle = yield from self.confirm((yield from self.post((base.price + seen.price) / 2)))
        halves = self._distance(base, middle), self._distance(middle, seen)
        if min(halves) > _EVEN * max(halves):
            steepness = min(sum(halves), _STEEPEST_RESPONSE) / self._axis.distance(base.price, seen.price)
            self._steepest = max(self._steepest, 2 * steepness)
        elif (middle.price != base.price).any() and (middle.price != seen.price).any():
            self._cliffs += 1
        if self._cliffs > 1:
            self.doubt("biased", "tiny price changes brought jumps in the answers")

    def _remember(self) -> list[Observation]:
        """Take in and return the rounds since the last call, those of the driver's walks among them."""
        rounds, self._read = self._task.seen[self._read :], len(self._task.seen)
        for seen in rounds:
            self._answers.setdefault(seen.price.tobytes(), seen)
        return rounds

    def _jumps(self, base: Observation, seen: Observation) -> bool:
        return self._distance(base, seen) > self._allowance(base, seen)

    def _distance(self, one: Observation, other: Observation) -> float:
        return discrepancy(one, other, self._axis.scale(one.price))

    def _allowance(self, one: Observation, other: Observation) -> float:
        """How far two answers may differ, given how far their prices do."""
        return SOLVER_ERROR + self._steepest * self._axis.distance(one.price, other.price)
