"""What an analyst would do instead: a log-log regression refitted each week, and two ways to price by it.

A good's log sales in a store are a level, plus slopes times its log price, an index of the other goods' log
prices, its context, an index of theirs, and time. Stores share the slopes. A ridge draws each good's slopes
to the category's, and those to a textbook's. The index weighs goods by their revenue.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from watchlearn.arrays import Matrix, Vector
from watchlearn.leader.data.observation import Observation

from .shop import Shop, Year

ELASTICITY, CROSS_ELASTICITY = -2.5, 0.5  # usual in groceries; the latter is to all other prices together
SCATTER, SCATTER_WEEKS = 0.3, 4  # of log sales before any are seen, and how many weeks that guess is worth
TREND = 0.2  # the prior standard deviation of a year's change in log sales
WEEKS = 52
SWEEPS = 10  # of the markup rule, each of which halves the distance to its fixed point or so


@dataclass(frozen=True)
class Habits:
    """Prices are in logs, so 0.1 is about 10%."""

    explore: float  # the size of a trial; or Thompson's draws, in posterior standard deviations
    move: float  # the most that the standing price moves in a week; a trial or a draw comes on top
    reach: float  # the furthest that it goes from the start
    trust: float  # the part of the change that the markup rule asks for that is made
    ridge: float  # the prior standard deviation of a good's elasticity about the category's
    doubt: float  # and of the category's about the textbook's


# As `python -m scripts.shops.tune_analysts` chose them.
REGRESSION = Habits(explore=0.01, move=0.16, reach=0.3, trust=0.5, ridge=0.5, doubt=0.5)
THOMPSON = Habits(explore=0.25, move=0.08, reach=0.3, trust=0.5, ridge=0.25, doubt=0.25)


class LogLog:
    """The regression. Its tables are of (week, store, good), so every store must sell the same goods."""

    def __init__(self, shop: Shop, habits: Habits, rounds: int) -> None:
        game, history = shop.game, shop.history()
        self.start = game.start.reshape(len(set(game.shop.stores)) or 1, -1)
        self.cost, self.context = shop.cost.reshape(self.start.shape), game.shop.context
        shape = (len(history) + rounds, *self.start.shape)
        self.weeks, self.sold, self.usable = 0, np.zeros(shape), np.zeros(shape)
        self.causes = np.zeros((*shape, 1 + len(self.context)))  # log price over the start, then context
        for seen in history:
            self.add(seen)
        goods, pairs = shape[-1], self.causes.shape[-1]
        self.prior = np.zeros((goods, 2 * pairs + 1))
        self.prior[:, [0, pairs]] = ELASTICITY, CROSS_ELASTICITY
        sizes = np.append(np.tile([1.0] + [0.5] * len(self.context), 2), TREND)
        among_goods = habits.doubt**2 + habits.ridge**2 * np.eye(goods)
        self.precision = np.kron(np.linalg.inv(among_goods), np.diag(sizes**-2))
        self.slopes, self.trust = self.prior, habits.trust
        self.fit()

    def add(self, seen: Observation) -> None:
        """Entries that are missing or sold out are left out."""
        week, shape = self.weeks, self.start.shape
        causes = [np.log(seen.price / self.start.ravel()), *(seen.context[name] for name in self.context)]
        self.causes[week] = np.stack(np.broadcast_arrays(*causes), axis=-1).reshape(*shape, -1)
        self.sold[week], self.usable[week] = seen.action.reshape(shape), 1
        for mask in (seen.missing, seen.sold_out):
            if mask is not None:
                self.usable[week][mask.reshape(shape)] = 0
        self.weeks += 1

    def fit(self) -> None:
        causes, sold, usable = self.causes[: self.weeks], self.sold[: self.weeks], self.usable[: self.weeks]
        count = np.maximum(usable.sum(axis=0), 1)
        revenue = self.start * (1 + (usable * sold).sum(axis=0)) / count
        self.share = revenue / revenue.sum(axis=1, keepdims=True)
        weighted = self.share[..., None] * causes
        others = weighted.sum(axis=2, keepdims=True) - weighted
        time = np.broadcast_to(np.arange(self.weeks)[:, None, None] / WEEKS, sold.shape)
        table = np.concatenate([causes, others, time[..., None], np.log(sold + 0.5)[..., None]], axis=-1)
        table -= (usable[..., None] * table).sum(axis=0) / count[..., None]
        self._solve(self._moments(usable[..., None] * table))
        own, cross = self._elasticities(self.slopes)
        at_start = usable * sold * np.exp(-own * causes[..., 0] - cross * others[..., 0])
        self.level = (at_start.sum(axis=0) + 0.5) / count

    def _moments(self, table: Matrix) -> Matrix:
        """Each good's cross products, over the residual variance.

        A week's shock is much the same in all stores, so their mean and the differences from it each get a
        variance of their own.
        """
        weeks, stores, goods, columns = table.shape
        mean = table.mean(axis=1, keepdims=True)
        residual, total = np.column_stack([-self.slopes, np.ones(goods)]), np.zeros((goods, columns, columns))
        for part, count in ((mean, weeks), (table - mean, weeks * (stores - 1))):
            rows = np.moveaxis(part, 2, 0).reshape(goods, weeks * part.shape[1], columns)
            moments = rows.transpose(0, 2, 1) @ rows
            squares = np.einsum("gi,gij,gj->g", residual, moments, residual)
            variance = (squares + SCATTER_WEEKS * SCATTER**2) / (count + SCATTER_WEEKS)
            total += moments / variance[:, None, None]
        return total

    def _solve(self, moments: Matrix) -> None:
        blocks = np.einsum("gh,gij->gihj", np.eye(len(moments)), moments[:, :-1, :-1])
        self.root = np.linalg.cholesky(self.precision + blocks.reshape(self.precision.shape))
        right = self.precision @ self.prior.ravel() + moments[:, :-1, -1].ravel()
        self.slopes = cho_solve((self.root, True), right).reshape(self.prior.shape)

    def _elasticities(self, slopes: Matrix) -> tuple[Vector, Vector]:
        """With the signs of substitutes, whatever the fit says."""
        return np.minimum(slopes[:, 0], 0), np.maximum(slopes[:, self.causes.shape[-1]], 0)

    def draw(self, rng: np.random.Generator, scale: float) -> Matrix:
        error = solve_triangular(self.root.T, rng.normal(size=self.slopes.size))
        return self.slopes + scale * error.reshape(self.slopes.shape)

    def best(self, slopes: Matrix, here: Matrix, low: Matrix, high: Matrix) -> Matrix:
        """Log prices over the start. The markup rule counts profit that other goods gain as a cost."""
        own, cross = self._elasticities(slopes)
        for _ in range(SWEEPS):
            weighted = self.share * here
            sold = self.level * np.exp(own * here + cross * (weighted.sum(axis=1, keepdims=True) - weighted))
            gained = (self.start * np.exp(here) - self.cost) * sold * cross
            diverted = self.share * (gained.sum(axis=1, keepdims=True) - gained) / sold
            price = np.maximum(diverted - own * self.cost, 1e-6) / np.maximum(-own - 1, 1e-12)
            here = (here + np.clip(self.trust * np.log(price / self.start), low, high)) / 2
        return here


def _year(shop: Shop, rounds: int, seed: int, habits: Habits, sampling: bool) -> Year:
    rng, model, limits = np.random.default_rng(seed), LogLog(shop, habits, rounds), shop.game.limits
    start = model.start
    low = np.maximum(np.log(limits.lower.reshape(start.shape) / start), -habits.reach)
    high = np.minimum(np.log(limits.upper.reshape(start.shape) / start), habits.reach)

    def allowed(at: Matrix) -> Vector:
        return limits.nearest((start * np.exp(at)).ravel())

    standing, posted = np.zeros(start.shape), []
    for week in range(rounds):
        best = model.best(model.slopes, standing, low, high)
        if sampling:
            trial = model.best(model.draw(rng, habits.explore), standing, low, high) - best
        else:
            trial = habits.explore * rng.choice([-1, 1], start.shape)
        standing = standing + np.clip(best - standing, -habits.move, habits.move)
        posted.append(allowed(standing + trial))
        model.add(shop.seen(posted[-1], week))
        model.fit()
    best = model.best(model.slopes, standing, low, high)
    return Year.of(shop, posted, allowed(np.clip(best, standing - habits.move, standing + habits.move)))


def regression(shop: Shop, rounds: int, seed: int, habits: Habits = REGRESSION) -> Year:
    """Move towards the fit's best prices, and try each price a little above or below at random."""
    return _year(shop, rounds, seed, habits, sampling=False)


def thompson(shop: Shop, rounds: int, seed: int, habits: Habits = THOMPSON) -> Year:
    """Thompson sampling: the trials are the best prices under slopes drawn from the fit's posterior."""
    return _year(shop, rounds, seed, habits, sampling=True)
