"""Fit the demand curve to history and rounds, by iteratively reweighted least squares."""

from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...data.observation import Observation
from ...game import Game
from ..axis import Axis
from . import terms
from .curve import OWN, PAIRS, RIVALS, Curve
from .demand import Demand, Findings, misfit
from .layout import Layout
from .panel import Panel
from .regression import Effects, Posterior, Prior, regress
from .scatter import USUAL_DISPERSION, Scatter

_SWEEPS = 6  # further ones move the estimates by a small part of their standard errors
_LONGEST_STEP = 1.5  # in log sales, since Newton's step overshoots for an additive noise
_RANGE = 8.0  # log sales stay this near their usual size, also for a good that never sells
_LEAST_SHARE = 1e-3  # of the mean turnover, that a good which never sells is taken to have
_RECENT_ROUNDS, _RECENT_SHARE = 8, 1 / 6  # the latest rounds, around whose prices the curve must fit best
# The curve is expanded about those prices. But history's slopes are trusted near its own prices alone, or any
# move would find support in the past. So with history that point stays at the start, up to this distance.
_LEASH = 0.4  # in log price
_OFFSET = 0.2  # in log price: a store that is further from the others serves another kind of customer
_TYPICAL_ROUNDS = 52  # average conditions are those of the latest year of weeks, or half of a long run
_SHOCK = 0.05**2  # the variance of a period's shock, before any evidence
_SHOCK_TAILS = 4.0  # Student's degrees of freedom, so that a holiday is one large shock
_MOST_RESIDUAL = 5.0  # standard deviations: a larger residual counts as this in the level of sales
_MOST_ABSENT = 0.9  # of a market
_DRAWS, _FEWEST_DRAWS, _MOST_NUMBERS = 400, 100, 10**7  # of the posterior; fewer where they would be large


def fit_demand(game: Game, history: Sequence[Observation], rounds: Sequence[Observation] = ()) -> Demand:
    """The prices of `rounds` were chosen by chance or from earlier answers; those of `history` were not."""
    fit = _Fit(game, Panel.of(game, history, rounds))
    for _ in range(_SWEEPS - 1):
        fit.reweigh(fit.step())
    return fit.demand(fit.step())


class _Fit:
    """The state of the iteration. Tables are (period, price), and sales are relative to `usual`."""

    def __init__(self, game: Game, panel: Panel) -> None:
        self.game, self.panel, self.axis, self.layout = game, panel, Axis.of(game), Layout.of(game)
        self.slots, self.real = self.layout.products.table()
        self.typical = panel.latest(max(_TYPICAL_ROUNDS, panel.rounds[~panel.past].sum() / 2))
        moved = self._latest_move()
        self.latest = np.clip(moved, -_LEASH, _LEASH) * panel.has_history + self._store_offsets()
        self.reference = self.axis.shifted(game.start, moved - self.latest)
        self.moves = self.axis.level(panel.price) - self.axis.level(self.reference)
        self.usual, self.log_mean = self._first_guess()
        products = len(self.layout.products)
        self.coefficients = np.tile([terms.USUAL_ELASTICITY[game.sign], 0, 0], (products, 1))
        self.curve = self._curve(self.usual)
        self.context, self.context_unit = self._standard_context()
        self.absent = bool(((panel.count == 0) & (self.layout.markets.totals(panel.count) > 0)).any())
        slopes = terms.slope_terms(self.curve, panel, self.absent)
        self.calendar, dated = terms.calendar(panel, game.shop.round == "day")
        self.variances = terms.Variances(slopes + dated)
        self.eras = terms.eras(panel, self.layout.is_chain)
        self.levels = self.slots.shape[1] * self.eras.shape[1]  # unknowns, before a product's coefficients

        self.coefficients = np.pad(self.coefficients, [(0, 0), (0, len(self.variances.own) - RIVALS)])
        self.dispersion = np.full(products, USUAL_DISPERSION)
        self.shock_variance, self.shocks = _SHOCK / panel.rounds, np.zeros_like(self.moves)
        self.product_shock_variance = np.full(products, _SHOCK * self.layout.is_chain)
        self.first_step = True

    def step(self) -> Posterior:
        scatter = self._scatter()
        # Until there is a fit, a residual is mostly the effect of price, and no sign of an outlier.
        residual, precision = scatter.working(
            self.panel, scatter.residual / 2 if self.first_step else self.shocks
        )
        response, precision = (self._by_product(x) for x in (self.log_mean + residual, precision))
        features = np.swapaxes(self._features(), 0, 1)[self.slots]
        precision *= self.real[..., None]
        return regress(features, self.eras, self.calendar, response, precision, self._prior())

    def reweigh(self, posterior: Posterior) -> None:
        """Move to the new fit, and learn the variances from it."""
        panel, products, levels = self.panel, self.layout.products, self.levels
        self.first_step = False
        self.coefficients = posterior.coefficients.mean[:, levels:]
        step = np.clip(self._by_price(posterior.systematic) - self.log_mean, -_LONGEST_STEP, _LONGEST_STEP)
        self.log_mean = np.clip(self.log_mean + step, -_RANGE, _RANGE)
        shock, own_shock = posterior.shock, posterior.product_shock
        self.shocks = shock.value[:, None] + own_shock.value[products.group].T
        self.curve = self._curve(self._sales_at_reference(posterior))

        own = Effects(posterior.own.value[:, levels:], posterior.own.determined[:, levels:])
        self.variances.update(posterior.shared, own)
        self._learn_shocks(shock, own_shock)
        shared = (posterior.shared.determined.sum() + shock.determined.sum()) / len(products)
        fitted = posterior.own.determined.sum(axis=1) + own_shock.determined.sum(axis=1) + shared
        scatter = self._scatter()
        self.dispersion = scatter.dispersion(panel, products, scatter.residual - self.shocks, fitted)

    def demand(self, posterior: Posterior) -> Demand:
        """The curve in average conditions, as draws from the posterior."""
        curve = self.curve  # the one whose coefficients these are
        self.reweigh(posterior)
        stores, size, panel = self.slots.shape[1], PAIRS + self.curve.paired, self.panel
        count = _MOST_NUMBERS // (self.game.size * size)
        count, rng = int(np.clip(count, _FEWEST_DRAWS, _DRAWS)) // 2 * 2, np.random.default_rng(0)
        slopes = len(self.variances.own) - self.calendar.shape[1]
        picked = np.vstack(
            [self._level_map(), np.eye(slopes, self.levels + len(self.variances.own), self.levels)]
        )
        draws = posterior.coefficients.mapped(picked).draws(count, rng)
        levels, draws = self._by_price_last(draws[..., :stores]), draws[..., stores:]
        prior = self._prior()
        before = np.sqrt(prior.shared[:size]) * rng.standard_normal((count, 1, size))
        before = (
            prior.mean[:size]
            + before
            + np.sqrt(prior.own[:size]) * rng.standard_normal(draws[..., :size].shape)
        )
        sales, dispersion = self._sales_at_reference(posterior), self.dispersion[self.layout.products.group]
        smearing = self._smearing()
        return Demand(
            self.axis,
            curve,
            self.reference,
            sales * smearing,
            levels - levels.mean(axis=0),
            np.ascontiguousarray(draws[..., :size]),
            before,
            panel.counted / sales + dispersion * np.where(panel.lumpy, (self.usual / sales) ** 2, 1),
            float((self.shock_variance * panel.rounds).mean()),
            self._findings(posterior, draws, smearing),
        )

    def _findings(self, posterior: Posterior, draws: Matrix, smearing: Vector) -> Findings:
        panel, size, slopes = self.panel, PAIRS + self.curve.paired, draws.shape[-1]
        turnover = self.layout.products.sums(self.usual * self.axis.scale(self.reference))
        dated = np.eye(posterior.coefficients.mean.shape[1])[-self.calendar.shape[1] :]
        mean = posterior.coefficients.mapped(dated).averaged(turnover / turnover.sum())
        level = mean.draws(len(draws), np.random.default_rng(0))[:, 0] @ self.calendar.T
        context = zip(self.context_unit.items(), np.moveaxis(draws[..., size:], -1, 0), strict=False)
        lift = self._lift()
        return Findings(
            panel,
            self.moves,
            self._surplus() * (panel.count > 0) * ~panel.sold_out,
            level - level[:, self.typical].mean(axis=1, keepdims=True),
            {name: effect / unit for (name, unit), effect in context},
            draws[..., size + len(self.context)] if self.context else np.zeros(draws.shape[:2]),
            draws[..., slopes - size :] if panel.has_history else None,
            {name: self._typical_mean(values) for name, values in panel.context.items()},
            lift,
            smearing / lift,
        )

    def _prior(self) -> Prior:
        mean = np.zeros(len(self.variances.own))
        mean[OWN] = terms.USUAL_ELASTICITY[self.game.sign]
        mean[RIVALS] = -terms.USUAL_DIVERSION[self.game.sign] * self.coefficients[:, OWN].mean()
        variances, levels = self.variances, np.array(terms.STORE_LEVELS[: self.eras.shape[1]])
        return Prior(
            mean, variances.shared, variances.own, self.shock_variance, levels, self.product_shock_variance
        )

    def _features(self) -> Matrix:
        """(period, price, column), in the order of `terms.slope_terms`."""
        panel, markets, size = self.panel, self.layout.markets, PAIRS + self.curve.paired
        effects = self.coefficients[self.layout.products.group, size:].T
        # Only what sets a good apart from its rivals draws their customers; the weather does not.
        appeal = sum(
            (values - markets.means(values)[:, markets.group]) * effect
            for values, effect in zip(self.context, effects, strict=False)
        )
        curve = self.curve.features(self.moves * (panel.count > 0), appeal)
        more = [*self.context, *([self.curve.drawn(np.asarray(appeal))] if self.context else [])]
        if self.absent:
            gone = markets.totals(self.curve.shares * (panel.count == 0))
            gone = -np.log1p(-np.minimum(gone, _MOST_ABSENT))
            more.append(gone - self._typical_mean(gone))
        past = [curve * panel.past[:, None, None]] if panel.has_history else []
        return np.concatenate([curve, *(values[..., None] for values in more), *past], axis=-1)

    def _scatter(self) -> Scatter:
        dispersion = self.dispersion[self.layout.products.group]
        left_out = misfit(self.curve, self.moves) ** 2
        return Scatter.of(self.panel, self.usual * np.exp(self.log_mean), self.usual, dispersion, left_out)

    def _learn_shocks(self, shock: Effects, own: Effects) -> None:
        rounds = self.panel.rounds
        squares = shock.value**2 * rounds
        usual = np.median(self.shock_variance * rounds)
        trust = (_SHOCK_TAILS + 1) / (_SHOCK_TAILS + 1 - shock.determined + squares / usual)
        variance = terms.learned_variance(
            self.dispersion.mean() / len(self.dispersion), trust @ squares, shock.determined.sum()
        )
        self.shock_variance = variance / trust / rounds
        if self.layout.is_chain:
            self.product_shock_variance = terms.learned_variance(
                _SHOCK, (own.value**2).sum(axis=1), own.determined.sum(axis=1)
            )

    def _latest_move(self) -> Vector:
        """How far each product's price has lately been from the start, over all its stores."""
        panel, products = self.panel, self.layout.products
        recent = (
            panel.latest(max(_RECENT_ROUNDS, _RECENT_SHARE * panel.rounds[~panel.past].sum())) & ~panel.past
        )
        if not recent.any():
            return np.zeros(self.game.size)
        levels = np.average(self.axis.level(panel.price[recent]), axis=0, weights=panel.rounds[recent])
        return products.means(levels - self.axis.level(self.game.start))[products.group]

    def _store_offsets(self) -> Vector:
        """A product's stores lie on one curve, so one that charges more meets another part of it."""
        products, levels = self.layout.products, self.axis.level(self.game.start)
        return np.clip(levels - products.means(levels)[products.group], -_OFFSET, _OFFSET)

    def _first_guess(self) -> tuple[Vector, Matrix]:
        """Each good's usual sales, and the log of its sales over those in history and in the rounds."""
        panel, scale = self.panel, self.axis.scale(self.reference)
        sizes = []
        for era in (panel.past, ~panel.past):
            count = panel.count * era[:, None]
            sizes.append((np.abs(panel.sales) * count).sum(axis=0) / np.maximum(count.sum(axis=0), 1))
        usual = np.where(sizes[1] > 0, sizes[1], sizes[0])
        usual = np.maximum(
            usual, _LEAST_SHARE * (float(np.mean(usual * scale)) or 1.0) / scale * (usual == 0)
        )
        past = np.log(np.where(sizes[0] > 0, sizes[0], usual) / usual)
        return usual, np.outer(panel.past, past)

    def _standard_context(self) -> tuple[list[Matrix], dict[str, float]]:
        """About its average for each good, in units of two standard deviations; and those units."""
        shown = self.panel.count > 0
        centred = {name: (x - self._typical_mean(x)) * shown for name, x in self.panel.context.items()}
        spread = {name: 2 * float(np.sqrt((x**2).sum() / max(shown.sum(), 1))) for name, x in centred.items()}
        units = {
            name: unit if unit > np.finfo(np.float32).eps * np.abs(self.panel.context[name]).max() else np.inf
            for name, unit in spread.items()
        }
        return [centred[name] / unit for name, unit in units.items()], units

    def _curve(self, sales: Vector) -> Curve:
        turnover = sales * self.axis.scale(self.reference)
        shares, sign = turnover / self.layout.markets.totals(turnover), self.game.sign
        return Curve(self.layout, sign, shares, self.coefficients[:, :RIVALS], self.latest)

    def _typical_weights(self) -> Matrix:
        return np.asarray(self.panel.count * self.typical[:, None])

    def _typical_mean(self, values: Matrix) -> Vector:
        """For each good, over the typical periods in which it was on sale, or else over all of them."""
        weights = self._typical_weights() + np.finfo(float).eps
        return np.asarray((values * weights).sum(axis=0) / weights.sum(axis=0))

    def _level_map(self) -> Matrix:
        """From a product's columns to its level in each store, on the run's own scale."""
        panel, stores = self.panel, self.slots.shape[1]
        periods = self.typical & (~panel.past | panel.past.all())
        dated = np.average(self.calendar[periods], axis=0, weights=panel.rounds[periods])
        slopes = np.zeros((stores, len(self.variances.own) - len(dated)))
        return np.hstack([np.eye(stores, self.levels), slopes, np.tile(dated, (stores, 1))])

    def _sales_at_reference(self, posterior: Posterior) -> Vector:
        levels = posterior.coefficients.mean @ self._level_map().T
        return np.asarray(self.usual * np.exp(np.clip(self._by_price_last(levels), -_RANGE, _RANGE)))

    def _surplus(self) -> Matrix:
        """Sales over those fitted, less 1."""
        return np.asarray(self.panel.sales / (self.usual * np.exp(self.log_mean)) - 1)

    def _smearing(self) -> Vector:
        """Mean sales over those in average conditions: promotions and heavy tails add more than they take."""
        panel, scatter = self.panel, self._scatter()
        limit = np.expm1(_MOST_RESIDUAL * np.sqrt(np.minimum(scatter.variance, 1))) + np.abs(self.shocks)
        surplus = np.clip(self._surplus(), -limit, limit)
        weights = self.typical[:, None] * (panel.count > 0) / scatter.variance
        # Leaving sold-out entries out would keep only the quiet periods, so such a good stays as fitted.
        weights *= ~(panel.sold_out & self.typical[:, None]).any(axis=0)
        weights *= np.exp(self._conditions())
        excess = (weights * surplus).sum(axis=0) / np.maximum(weights.sum(axis=0), 1)
        return np.asarray(np.maximum(1 + excess, _LEAST_SHARE) * self._lift())

    def _lift(self) -> Vector:
        return self._typical_mean(np.exp(self._conditions()))

    def _conditions(self) -> Matrix:
        """The effect of each period's context on log sales."""
        effects = self.coefficients[self.layout.products.group, PAIRS + self.curve.paired :].T
        return sum(
            (x * effect for x, effect in zip(self.context, effects, strict=False)), np.zeros_like(self.moves)
        )

    def _by_product(self, table: Matrix) -> Matrix:
        """(period, price) as (product, store, period)."""
        return table.T[self.slots]

    def _by_price(self, table: Matrix) -> Matrix:
        return self._by_price_last(np.moveaxis(table, -1, 0))

    def _by_price_last(self, table: Matrix) -> Matrix:
        """(..., product, store) as (..., price)."""
        return table[..., self.real][..., np.argsort(self.layout.products.order)]
