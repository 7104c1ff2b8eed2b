"""The exact method's only way to the follower. It raises `Doubt` once her answers prove not to be exact."""

from collections.abc import Iterable, Sequence

from watchlearn.arrays import Matrix, Vector

from ....data.agreement import GROSS, SOLVER_ERROR, complete, confirmed, discrepancy, rounded, whole
from ....data.noise import measure_noise
from ....data.observation import Observation
from ....data.repeats import by_price
from ....models.axis import Axis
from ...base import Inexact, Recommendation, Steps, Task, post
from ...holding import NOISE, Doubt

_MOST_ANSWERS = 4  # to one price: enough for two to agree beside two outliers
_FEW_OUTLIERS, _OUTLIER_SHARE = 3, 0.1  # more than these few and this share of the rounds are no slips
_STEEP = 30.0  # an elasticity beyond this is asked for again before it is believed
_EVEN = 0.1  # on a slope, half of a move brings at least this share of what the other half does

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
    """It takes each answer at its word, and never asks for a price twice. That suits declared answers."""

    steady = True  # whether a probe as narrow as a solver's error shows the lasting response

    def __init__(self, task: Task, known: Iterable[Observation] = (), least_width: float = 0.0) -> None:
        self.task, self.axis = task, Axis.of(task.game)
        self.least_width = least_width  # of a probe, in levels
        self.answers = {seen.price.tobytes(): seen for seen in known}
        self.trusted = list(self.answers.values())  # those that a probe or a repeat has agreed with, in order
        self.checked = True  # whether enough is known of the follower for a gain to be shown

    def doubt(self, answers: str, evidence: str) -> None:
        """Give the method up, unless its probes are already as wide as rough answers need."""
        if not self.least_width:
            raise Doubt(answers, evidence)

    def report(self, found: Recommendation) -> None:
        self.task.recommendation = found

    def error(self, seen: Observation) -> float:
        """How far an answer may be from the one that it stands for, as a share of it."""
        return 0.0

    def bias(self, seen: Observation) -> float:
        """As `error`, with what all answers may have in common."""
        return self.error(seen)

    def ask(
        self, prices: Sequence[Vector] | Matrix, again: Sequence[Vector] = ()
    ) -> Steps[list[Observation]]:
        """The answers to allowed prices, and then to those that are posted `again` whatever is known."""
        new = {price.tobytes(): price for price in prices if price.tobytes() not in self.answers}
        before = len(self.task.seen)
        played = yield from self._play([*new.values(), *again])
        if found := signs_of_a_shop(self.task, [*self.task.seen[:1], *self.task.seen[before:]]):
            raise Doubt(found.answers, found.evidence)
        # The rounds of the driver's walks count too, where a single round gives the lasting answer.
        for seen in self.task.seen[before:] if self.steady else played:
            self.answers.setdefault(seen.price.tobytes(), seen)
        fresh = dict(zip(new, played, strict=False))
        return [fresh.get(price.tobytes()) or self.answers[price.tobytes()] for price in prices] + played[
            len(new) :
        ]

    def post(self, price: Vector) -> Steps[Observation]:
        """The answer to the nearest allowed price."""
        (seen,) = yield from self.ask([self.task.game.limits.nearest(price, self.axis.scale(price))])
        return seen

    def near(
        self, base: Observation, prices: Sequence[Vector] | Matrix
    ) -> Steps[tuple[Observation, list[Observation]]]:
        """Probe close to the base. Returns the base, or its true answer if it was wrong, and the probes."""
        probes = yield from self.ask(prices)
        self._trust(base)
        return base, probes

    def confirm(self, seen: Observation) -> Steps[Observation]:
        """After a surprise: the answer itself, or the true one if it was an outlier."""
        yield []
        return seen

    def recheck(self, seen: Observation) -> Steps[Observation]:
        """Post an earlier price again, to see that neither other prices nor time have changed its answer."""
        yield []
        return seen

    def anchor(self, *near: Vector) -> Observation | None:
        """The oldest trusted answer that shows anything, within one move of these prices."""
        too_far = self.task.game.limits.too_far
        for seen in self.trusted:
            if seen.action.any() and not any(too_far(p, seen.price) or too_far(seen.price, p) for p in near):
                return seen
        return None

    def _play(self, prices: list[Vector]) -> Steps[list[Observation]]:
        return (yield prices)

    def _trust(self, seen: Observation) -> None:
        if seen not in self.trusted:
            self.trusted.append(seen)


class WaryOracle(Oracle):
    """Where nothing is declared. It repeats a price after the first probes, and whenever it is surprised."""

    def __init__(self, task: Task, known: Iterable[Observation] = ()) -> None:
        super().__init__(task, known)
        self.outliers = 0
        self.repeats = False  # whether a repeat has agreed
        self._began = len(task.seen)
        self.checked = len(self.answers) > 1
        self._returned = False  # whether an answer has been the same after other prices had moved it
        self._steepest = _STEEP
        self._cliffs = 0

    def near(
        self, base: Observation, prices: Sequence[Vector] | Matrix
    ) -> Steps[tuple[Observation, list[Observation]]]:
        first = not self._returned and bool(base.action.any())
        probes = yield from self.ask(prices, again=[base.price] * first)
        if first:
            base = yield from self._agreed([base, probes.pop()])
            # A follower who has ignored the probes may only be late.
            self._returned = any((seen.action != base.action).any() for seen in probes)
            self.checked |= self._returned
        doubted = [k for k, seen in enumerate(probes) if self._jumps(base, seen)]
        for k in doubted[: _FEW_OUTLIERS + len(probes) // 5]:
            probes[k] = yield from self.confirm(probes[k])
        if any(self._jumps(base, probes[k]) for k in doubted):
            base = yield from self.confirm(base)
        if steep := [probes[k] for k in doubted if self._jumps(base, probes[k])]:
            yield from self._bisect(base, steep[0])
        self._trust(base)
        return base, probes

    def confirm(self, seen: Observation) -> Steps[Observation]:
        truth = yield from self.recheck(seen)
        if rounded(list(self.answers.values())):
            self.doubt("biased", "the answers are rounded")
        return truth

    def recheck(self, seen: Observation) -> Steps[Observation]:
        truth = yield from self._agreed([seen, *(yield from self.ask([], again=[seen.price]))])
        # The last answer before a shift looks like an outlier too, but then older ones have changed as well.
        if truth is not seen and (older := self.anchor(seen.price)) and older is not truth:
            yield from self.recheck(older)
        return truth

    def _agreed(self, repeats: list[Observation]) -> Steps[Observation]:
        """Repeat a price until two answers agree. Only a wild answer that nothing supported is overruled."""
        seen, scale = repeats[0], self.axis.scale(repeats[0].price)
        while not (truth := confirmed(repeats, self._allowance(seen, repeats[-1]), scale)):
            if len(repeats) == _MOST_ANSWERS or confirmed(repeats, GROSS, scale):
                raise Doubt("noisy", NOISE, seen)
            repeats.append((yield from post(seen.price)))
        if len(repeats) > 2:
            noise = measure_noise(self.task.seen[self._began :])
            self.outliers += len(repeats) - 2
            many = self.outliers > _FEW_OUTLIERS + _OUTLIER_SHARE * self.task.rounds
            if noise.random or many or (truth is not seen and seen in self.trusted):
                raise Doubt("noisy", NOISE, seen)
        self.answers[seen.price.tobytes()] = truth
        self.repeats |= bool(truth.action.any())
        self._trust(truth)
        return truth

    def _bisect(self, base: Observation, seen: Observation) -> Steps[None]:
        """Tell a steep response from a jump, by the price halfway. One cliff may be where sales begin."""
        if not (base.action.any() and seen.action.any()):
            return
        middle = yield from self.confirm((yield from self.post((base.price + seen.price) / 2)))
        halves = self._distance(base, middle), self._distance(middle, seen)
        if min(halves) > _EVEN * max(halves):
            # What is believed of one probe must stay clear of the outliers.
            steepness = min(sum(halves), GROSS / 3) / self.axis.distance(base.price, seen.price)
            self._steepest = max(self._steepest, 2 * steepness)
        elif (middle.price != base.price).any() and (middle.price != seen.price).any():
            self._cliffs += 1
        if self._cliffs > 1:
            self.doubt("biased", "tiny price changes brought jumps in the answers")

    def _jumps(self, base: Observation, seen: Observation) -> bool:
        return self._distance(base, seen) > self._allowance(base, seen)

    def _distance(self, one: Observation, other: Observation) -> float:
        return discrepancy(one, other, self.axis.scale(one.price))

    def _allowance(self, one: Observation, other: Observation) -> float:
        """How far two answers may differ, given how far their prices do."""
        return SOLVER_ERROR + self._steepest * self.axis.distance(one.price, other.price)
