"""An analyst's log-log regression of sales on prices.

A good's log sales in a store are a level, plus slopes times its log price, an index of the other goods' log
prices, its context, an index of theirs, and time. Stores share the slopes. A ridge draws each good's slopes
to the category's, and those to a textbook's. The index weighs goods by their revenue.
"""

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from watchlearn.answer import Answer
from watchlearn.arrays import Matrix, Vector
from watchlearn.cost import QuadraticCost
from watchlearn.errors import InputError

from ..plug_in import Run

ELASTICITY, CROSS_ELASTICITY = -2.5, 0.5  # usual in groceries; the latter is to all other prices together
SCATTER, SCATTER_WEEKS = 0.3, 4  # of log sales before any are seen, and how many weeks that guess is worth
TREND = 0.2  # the prior standard deviation of a year's change in log sales
WEEKS = 52
SWEEPS = 10  # of the markup rule, each of which halves the distance to its fixed point or so


class LogLog:
    """Its tables are of (week, store, good). Stores that don't sell the same goods are taken as one."""

    def __init__(self, run: Run, trust: float, ridge: float, spread: float) -> None:
        game = run.game
        if not isinstance(game.cost, QuadraticCost) or (game.start <= 0).any() or run.target is not None:
            raise InputError("needs a pricing game with a [cost] table, and start prices above 0")
        stores, products = len(set(game.shop.stores)) or 1, game.shop.products
        alike = products == products[: game.size // stores] * stores
        self.start = game.start.reshape(stores if alike else 1, -1)
        self._cost, self._kept, self.context = game.cost, game.kept, game.shop.context
        shape = (len(run.history) + 1, *self.start.shape)
        self.weeks, self.sold, self.usable = 0, np.zeros(shape), np.zeros(shape)
        self.causes = np.zeros((*shape, 1 + len(self.context)))  # log price over the start, then context
        for price, answer in run.history:
            self.add(price, answer)
        goods, pairs = shape[-1], self.causes.shape[-1]
        self.prior = np.zeros((goods, 2 * pairs + 1))
        self.prior[:, [0, pairs]] = ELASTICITY, CROSS_ELASTICITY
        sizes = np.append(np.tile([1.0] + [0.5] * len(self.context), 2), TREND)
        among_goods = spread**2 + ridge**2 * np.eye(goods)
        self.precision = np.kron(np.linalg.inv(among_goods), np.diag(sizes**-2))
        self.slopes, self.trust = self.prior, trust
        self.fit()

    def add(self, price: Vector, answer: Answer) -> None:
        """Entries that are missing or sold out are left out."""
        week, shape = self.weeks, self.start.shape
        if week == len(self.sold):
            tables = self.sold, self.usable, self.causes
            self.sold, self.usable, self.causes = (np.concatenate([table, table]) for table in tables)
        ratio = np.maximum(price / self.start.ravel(), 1e-6)
        causes = [np.log(ratio), *(answer.context.get(name, 0.0) for name in self.context)]
        self.causes[week] = np.stack(np.broadcast_arrays(*causes), axis=-1).reshape(*shape, -1)
        self.sold[week], self.usable[week] = np.maximum(answer.action, 0).reshape(shape), 1
        for mask in (answer.missing, answer.sold_out):
            if len(mask):
                self.usable[week][np.reshape(mask, shape)] = 0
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
        return np.asarray(self.slopes + scale * error.reshape(self.slopes.shape))

    def best(self, slopes: Matrix, here: Matrix, low: Matrix, high: Matrix) -> Matrix:
        """Log prices over the start. The markup rule counts profit that other goods gain as a cost."""
        own, cross = self._elasticities(slopes)
        for _ in range(SWEEPS):
            weighted = self.share * here
            sold = self.level * np.exp(own * here + cross * (weighted.sum(axis=1, keepdims=True) - weighted))
            cost = (self._cost.gradient(sold.ravel()) / self._kept).reshape(sold.shape)
            gained = (self.start * np.exp(here) - cost) * sold * cross
            diverted = self.share * (gained.sum(axis=1, keepdims=True) - gained) / sold
            price = np.maximum(diverted - own * cost, 1e-6) / np.maximum(-own - 1, 1e-12)
            here = (here + np.clip(self.trust * np.log(price / self.start), low, high)) / 2
        return here
