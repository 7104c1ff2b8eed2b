"""One model of memory: buyers feel a price as itself, plus multiples of its gaps from the prices before it.

    felt = u + Σ κ · (u − r)

u is the move in log price, and r a moving average of earlier ones. A price that stays is felt as it is, so
the demand curve is the lasting response. κ is negative for buyers who adjust slowly or late, and positive for
those who stock up or compare with a usual price, and where a rival follows.

There is an average for each of three speeds. A gap from each counts, and once more where it is a rise, which
is loss aversion; and so does the mean of either over the good's market. The price of two rounds ago serves
for delays. The regression leaves all those κ nearly free. Hypotheses then narrow them, each believed as far
as the evidence lets it be. The first is that there is no memory, so a follower without any costs little.

History shows less than trials do. Its short cuts came with displays, which pass for memory and above all for
an asymmetry, and its slow changes came with trends. So it tells neither rises from cuts nor slow speeds
from the middle one, and its earlier prices may have an effect of their own.
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from watchlearn.arrays import Indices, Mask, Matrix, Vector

from .curve import LEAST_ELASTICITY, Curve
from .mixture import Mixture
from .panel import Panel
from .terms import Term

MEMORY, BIAS = "memory", "bias in memory"
_KEPT = np.array([0.0, 0.6, 0.87])  # the share of itself that each moving average keeps in a round
_LAST, MIDDLE, _SLOW, _BEFORE_LAST = range(4)  # those averages, and the price of two rounds ago
# For each κ: the average of its gap, whether only rises count, and whether it is the market's mean.
_AVERAGE, _RISE, _MARKET = np.transpose(
    [*product((_LAST, MIDDLE, _SLOW), (0, 1), (0, 1)), (_BEFORE_LAST, 0, 0)]
)
KAPPAS = len(_AVERAGE)
IN_HISTORY = (_AVERAGE <= MIDDLE) & (_RISE == 0)
# There, each other κ acts as the nearest of those, and a rise as half of a gap.
_NEAREST = np.eye(KAPPAS)[4 * np.minimum(_AVERAGE, MIDDLE) + _MARKET] / (1 + _RISE[:, None])
MISFIT = 0.15  # the share of a passing response that its form may miss, so that settled rounds count most
_FREE = 3.0  # the standard deviation of each κ in the regression
_CHANCE = 0.5  # of any memory, before the evidence
_SIZES = ((0.4, 0.7), (1.2, 0.3))  # standard deviations of κ, and their chances
_OTHER_SPEEDS = 0.1  # the standard deviation of κ at the speeds beside a hypothesis's own
_MARKET_SIZE = 0.4  # the market's κ has this share of the standard deviation of a good's own
_TOGETHER = 0.5  # the correlation of loss aversion with the κ that rises and cuts share
_BIAS = 0.3  # the standard deviation of the κ that history may fake
_ONE_PAIR = 4  # periods: two at the start, a trial and its opposite
_UNALIKE = 0.25  # a product's κ differs from the shared one by about this share of it


def gaps(panel: Panel, moves: Matrix) -> Matrix:
    """(average, period, price). The averages begin at a good's first price, and rest while it is absent."""
    shown, rounds = panel.count > 0, panel.rounds[:, None]
    average = np.tile(moves[shown.argmax(axis=0), np.arange(moves.shape[1])], (len(_KEPT), 1))
    left = _KEPT[:, None, None] ** rounds  # of a gap, after a period of several rounds
    found = np.empty((len(_KEPT), *moves.shape))
    for period, move in enumerate(moves):
        found[:, period] = gap = (move - average) * shown[period]
        average += gap * (1 - left[:, period])
    delayed = found[_LAST] * np.minimum(rounds, 2)
    delayed[1:] += (found[_LAST] * (rounds == 1))[:-1]
    return np.asarray(np.concatenate([found * (1 - left) / (1 - _KEPT[:, None, None]), [delayed]]) / rounds)


def _left(rounds: Vector | Indices) -> Matrix:
    """(average, round): the share of a gap that is left after a price has stayed for so long."""
    return np.vstack([_KEPT[:, None] ** rounds, rounds < 2])


def kinds(curve: Curve, gap: Matrix, tried: Mask | bool = True) -> Matrix:
    """What each κ multiplies, from `gaps`: (κ, ..., price)."""
    every = gap[_AVERAGE]
    market, rise = _MARKET == 1, _RISE == 1
    every[rise] = np.maximum(curve.sign * every[rise], 0) * curve.sign
    every[market] = curve.layout.markets.totals(curve.shares * every[market]) * curve.layout.competes
    every[~IN_HISTORY] *= tried
    return every


def term(columns: Matrix, kappa: Matrix, tried: Mask) -> Term:
    """`columns` are the responses of log sales to each of `kinds`, and `kappa` is as last estimated."""
    for kappa_of, nearest in np.argwhere(_NEAREST * ~IN_HISTORY[:, None]).tolist():
        columns[~tried, :, kappa_of] = columns[~tried, :, nearest] * _NEAREST[kappa_of, nearest]
    # Were products free to differ more, their own κ would pass a memory off as none.
    own = np.hypot(_UNALIKE * kappa.mean(axis=0), 1e-3)
    return Term(MEMORY, columns, _FREE, own, learned=False, widens=False)


def bias_term(column: Matrix) -> Term:
    """`column` is the response of history's log sales to minus the middle average."""
    return Term(BIAS, column[..., None], _BIAS, 1e-3, learned=False)


def admitted(panel: Panel, chain: bool, biased: bool) -> Mixture:
    """The hypotheses, without the κ that something else would pass for."""
    if chain:
        # Until a run has lasted twice as long as the slow average, that looks like a product's drift, which
        # all stores share and so seem to confirm many times over.
        shows = (_AVERAGE != _SLOW) | (panel.rounds[~panel.past].sum() * (1 - _KEPT[_SLOW]) >= 2)
    else:  # in one trial and its opposite, a bend of the curve looks like any memory
        shows = np.full(KAPPAS, len(panel) > _ONE_PAIR)
    # The longest trials against a bias reach where the curve errs, for all of a market's goods at once.
    shows &= (_MARKET == 0) | (not biased)
    return replace(hypotheses(), roots=hypotheses().roots * shows[:, None])


@cache
def hypotheses() -> Mixture:
    """No memory; or one speed, a blend of two or any mix, of either size, with loss aversion or without."""
    single = np.eye(_BEFORE_LAST + 1)
    blends = [(single[a] + single[b]) / 2 for a, b in ((_LAST, MIDDLE), (MIDDLE, _SLOW))]
    speeds = [*(np.outer(v, v) for v in (*single, *blends)), single]
    roots, chances = [np.zeros((KAPPAS, KAPPAS))], [1 - _CHANCE]
    alike = np.equal.outer(_MARKET, _MARKET) * np.where(np.equal.outer(_RISE, _RISE), 1, _TOGETHER)
    for speed, (size, chance), averse in product(speeds, _SIZES, (0, 1)):
        covariance = size**2 * speed + _OTHER_SPEEDS**2 * single
        root = np.linalg.cholesky(covariance[np.ix_(_AVERAGE, _AVERAGE)] * alike)
        roots.append((_MARKET_SIZE**_MARKET * averse**_RISE)[:, None] * root)
        chances.append(_CHANCE * chance / 2 / len(speeds))
    return Mixture(np.array(roots), np.array(chances))


@dataclass(frozen=True, eq=False)
class Memory:
    """What the fit found."""

    chances: Vector  # of `hypotheses`
    draws: Matrix  # of κ: (draw, product, κ)
    gaps: Matrix  # of the panel's periods

    @property
    def chance(self) -> float:
        """That there is any memory."""
        return 1 - float(self.chances[0])

    @property
    def is_found(self) -> bool:
        return self.chance > 0.95

    @property
    def no_aversion(self) -> float:
        """The chance that rises count no more than cuts, over that chance before the evidence."""
        alike = ~hypotheses().roots[:, _RISE == 1].any(axis=(1, 2))
        return float(self.chances[alike].sum() / hypotheses().chances[alike].sum())

    @property
    def first_round(self) -> Matrix:
        """(2, draw, product): the sums of a good's own κ and of its market's, for half a rise."""
        return np.asarray(np.moveaxis(self.draws / (1 + _RISE) @ np.eye(2)[_MARKET], -1, 0))

    def as_in_history(self, slope: float, lasting: Matrix, faked: Matrix) -> "Memory":
        """To first order, from history's mean slope, and draws of its lasting ones and of `bias_term`."""
        passing = slope * self.draws @ _NEAREST
        passing += slope * faked[..., None] * (IN_HISTORY * (_AVERAGE == MIDDLE) * (1 - _MARKET))
        size = np.copysign(np.maximum(np.abs(lasting.mean(axis=0)), LEAST_ELASTICITY), slope)[:, None]
        change = (lasting - lasting.mean(axis=0))[..., None] / size
        return replace(self, draws=(passing - passing.mean(axis=0) * change) / size)

    def felt(self, curve: Curve, gap: Matrix) -> Matrix:
        """Draws of what a gap, (average, price), adds to each move."""
        return np.asarray(
            np.einsum("dik,ki->di", self.draws[:, curve.layout.products.group], kinds(curve, gap))
        )

    def gap_had_it_stayed(self, change: Vector, first: int, rounds: float) -> Matrix:
        """So many rounds after period `first`, had its move been other by `change`, and then been kept."""
        return np.asarray((self.gaps[:, first] + change) * _left(np.array([rounds])))

    def unsettled(self, curve: Curve) -> Matrix:
        """(period, price): what is expected to have been added to each move."""
        kappa = self.draws.mean(axis=0)[curve.layout.products.group]
        return np.asarray(np.einsum("ik,kti->ti", kappa, kinds(curve, self.gaps)))

    def after_step(self, rounds: int, rise: float) -> Matrix:
        """(draw, round): how a change of all prices is felt, over its size. `rise` is 1, or 0 for a cut."""
        return np.asarray(1 + self.draws.mean(axis=1) * rise**_RISE @ _left(np.arange(rounds))[_AVERAGE])

    @property
    def size(self) -> float:
        """Of the passing part of the response, where the lasting one is 1."""
        return float(self._passing.max())

    @property
    def settles_in(self) -> int:
        """The rounds after which a fifth of that is left."""
        return int(np.flatnonzero(self._passing >= self.size / 5)[-1]) + 1

    @property
    def _passing(self) -> Vector:
        return np.asarray(np.abs(self.after_step(30, 0.5).mean(axis=0) - 1))
