"""Fit the demand curve to history and rounds, by iteratively reweighted Gauss-Newton steps."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from . import columns, memory, shifts
from .calendar import DRIFT
from .curve import OWN, RIVALS, Curve, misfit
from .frame import Frame
from .regression import Effects, Posterior, Prior, regress
from .scatter import Scatter, first_dispersion
from .slopes import Pooling
from .stores import Unlikeness, lasting_share
from .terms import TAILS, Term, Terms, learned_variance

_FEWEST_SWEEPS, _MOST_SWEEPS = 4, 9
_PLENTY = 50_000  # entries of a large game, which settle the variances at once, so that two sweeps may do
_SETTLED = 0.03  # the mean square of a sweep's step, in units of the noise
_LONGEST_STEP = 1.5  # in log sales, since Newton's step overshoots for an additive noise
_RANGE = 8.0  # log sales stay this near their usual size, also for a good that never sells
_TYPICAL_ROUNDS = 52  # average conditions are those of the latest year of weeks, or half of a long run
_SHOCK = 0.05**2  # the variance of a period's shock, before any evidence
_STORE_LEVELS = np.array([3.0, 0.2]) ** 2  # variances of a store's level, and of its change since history


class Fit:
    """The state of the iteration. Tables are (period, price), and sales are relative to `frame.usual`."""

    def __init__(self, frame: Frame, sign: int, biased: bool) -> None:
        self.frame, self.panel, self.layout, self.sign = frame, frame.panel, frame.layout, sign
        panel, products = self.panel, len(self.layout.products)
        self.gaps, self.log_mean = memory.gaps(panel, frame.moves), frame.first_guess()
        # Since its history, each store of a chain has changed in its own way, and often with its prices.
        changed = self.layout.is_chain and panel.has_history and not panel.past.all()
        self.eras = np.column_stack([np.ones(len(panel)), *[panel.past] * changed])
        self._plenty = self.layout.is_large and panel.count.sum() >= _PLENTY
        self.unlikeness = Unlikeness.first(len(frame.usual))
        self.lasting = 1.0  # the share of the stores' differences that trials bear out
        self._hypotheses = memory.admitted(panel, self.layout.is_chain, biased)
        self.shifts: list[int] = []
        self._shifted: tuple[Matrix, Vector]  # the levels in which those were found, and their weights
        self.conditions = columns.Conditions.of(panel, self.layout, self.typical)
        self.pooling = Pooling.first(sign, products)
        self.effects = {"own": self.pooling.usual[:, None]}  # the estimates of each term: (product, column)
        self.scales: dict[str, tuple[float, float]] = {}
        self.curve = self._curve(frame.usual)
        self._offset = np.zeros_like(frame.moves)  # the passing response, in log sales
        self.dispersion = first_dispersion(
            panel, self.layout.products, frame.usual * np.exp(self.log_mean), frame.usual
        )
        self.shock_variance, self.shocks = _SHOCK / panel.rounds, np.zeros_like(frame.moves)
        self.product_shock_variance = np.full(products, _SHOCK * self.layout.is_chain)

    def run(self) -> tuple[Curve, Posterior]:
        """The last posterior, and the curve whose coefficients it holds."""
        fewest = 2 if self._plenty else _FEWEST_SWEEPS
        for sweep in range(1, _MOST_SWEEPS + 1):
            curve, posterior = self.curve, self._step(first=sweep == 1)
            moved = self._reweigh(posterior)
            last = sweep == _MOST_SWEEPS
            if last or (not self._revise(posterior, sweep) and sweep >= fewest and moved < _SETTLED):
                break
        return curve, posterior

    @property
    def typical(self) -> Mask:
        """The periods whose mean conditions all figures are for. None lies before a shift."""
        panel = self.panel
        latest = panel.latest(max(_TYPICAL_ROUNDS, panel.rounds[~panel.past].sum() / 2))
        return latest & (np.arange(len(panel)) >= max(self.shifts, default=0))

    def scatter(self) -> Scatter:
        usual, dispersion = self.frame.usual, self.dispersion[self.layout.products.group]
        left_out = misfit(self.curve, self.frame.moves) ** 2 + (memory.MISFIT * self._offset) ** 2
        return Scatter.of(self.panel, usual * np.exp(self.log_mean), usual, dispersion, left_out)

    def prior(self) -> Prior:
        shared, own = self.terms.variances(self.scales)
        shape, unlike = (*self.frame.slots.shape, self.eras.shape[1]), self.unlikeness
        stores = np.zeros(shape), np.broadcast_to(_STORE_LEVELS[: shape[-1]], shape)
        if self.layout.is_chain:  # a store's last unknown is how unlike the others it responds
            last = map(self.frame.by_product, (unlike.mean, unlike.variance))
            stores = np.dstack([stores[0], next(last)]), np.dstack([stores[1], next(last)])
        narrowed = self.terms.at[memory.MEMORY], self._hypotheses
        return Prior(
            self.terms.mean, shared, own, self.shock_variance, *stores, self.product_shock_variance, narrowed
        )

    def typical_calendar(self) -> Vector:
        """The weight of each term's columns in the level of a typical round, on the run's own scale."""
        terms, typical = self.terms, self.typical
        weights = np.average(terms.calendar[typical], axis=0, weights=self.panel.rounds[typical])
        weights = np.concatenate([np.zeros(len(terms.features)), weights])
        weights[terms.at.get(columns.HISTORY_LEVEL, slice(0))] = 0
        return weights

    def sales_at_reference(self, posterior: Posterior) -> Vector:
        levels = (
            posterior.stores.value[..., 0] + posterior.coefficients.mean @ self.typical_calendar()[:, None]
        )
        return np.asarray(self.frame.usual * np.exp(np.clip(self.frame.by_price(levels), -_RANGE, _RANGE)))

    def estimate(self, name: str) -> Matrix:
        """Of a term of the curve or of its bias; zeros where there is none yet."""
        width = self.curve.paired if name.endswith("pairs") else 1
        return self.effects.get(name, np.zeros((len(self.layout.products), width)))

    def _step(self, first: bool) -> Posterior:
        frame, scatter = self.frame, self.scatter()
        self.terms = terms = Terms(self._terms(rough=first and self._plenty), len(self.layout.products))
        # Until there is a fit, a residual is mostly the effect of price, and no sign of an outlier.
        residual, precision = scatter.working(self.panel, scatter.residual / 2 if first else self.shocks)
        # The curve's columns hold the felt prices, so κ's would measure a change in κ without this offset.
        self._offset = self._by_kappa(terms.columns[memory.MEMORY])
        response = frame.by_product(self.log_mean + residual + self._offset)
        local = [*self.eras.T[..., None, None]]
        tried, precision = self.panel.tried, frame.by_product(precision) * frame.real
        if self.layout.is_chain:
            usual = frame.by_product(self.curve.usual_response(terms.columns))
            local.append(usual * np.where(tried, self.lasting, 1)[:, None, None])
        found = regress(
            local, [*map(frame.by_product, terms.features)], terms.calendar, response, precision, self.prior()
        )
        if self.layout.is_chain and tried.any() and not tried.all():
            left = response - found.systematic - (found.shock.value + found.product_shock.value).T[..., None]
            effect = usual[tried] * found.stores.value[..., -1]
            self.lasting = lasting_share(self.lasting, effect, left[tried], precision[tried])
        return found

    def _terms(self, rough: bool) -> Iterator[Term]:
        """A `rough` sweep leaves memory out, which is half of the work."""
        frame, panel, curve = self.frame, self.panel, self.curve
        appeal, pooling = self.conditions.appeal(self.effects), self.pooling
        shape = memory.KAPPAS, *frame.moves.shape
        kinds = np.zeros(shape) if rough else memory.kinds(curve, self.gaps, panel.tried[:, None])
        felt = frame.moves + self._by_kappa(np.moveaxis(kinds, 0, -1))
        features = curve.columns(felt, appeal)
        heard = panel.tried[:, None, None] | ~pooling.distrusted[self.layout.products.group, None]
        if not heard.all():
            features = {name: x * heard for name, x in features.items()}
        yield from columns.curve_terms(curve, features, pooling.usual, pooling.odd)
        yield from self.conditions.terms(curve, appeal)
        yield from panel.calendar.terms()
        yield from columns.level_terms(panel)
        if frame.promoted[panel.tried].any():
            regular = curve.columns(felt - frame.promoted, appeal)
            chosen = {name: x - regular[name] * panel.tried[:, None, None] for name, x in features.items()}
            yield from columns.bias_terms(chosen, self.sign)
        elif not panel.tried.all():
            chosen = {name: x * ~panel.tried[:, None, None] for name, x in features.items()}
            yield from columns.bias_terms(chosen, self.sign)
        if self.shifts:
            yield from shifts.terms(self.shifts, *self._shifted, curve, features)
        slopes = curve.joined(self.estimate)
        if (rows := panel.tried).any() and not rough:
            kinds[:, rows] = replace(curve, appeal=appeal[rows]).response(felt[rows], slopes, kinds[:, rows])
        if (rows := ~panel.tried).any() and not rough:
            bias = curve.joined(lambda name: self.estimate(columns.bias(name)))
            pooled = np.tile((slopes + bias).mean(axis=0), (len(slopes), 1))
            shown, lagged = np.ix_(memory.IN_HISTORY, rows), np.zeros_like(felt)
            changes = np.concatenate([kinds[shown], [self.gaps[memory.MIDDLE][rows]]])
            changes = curve.response(np.zeros_like(curve.latest), pooled, changes)
            # It differs from that gap's column by the curve's own alone, or a misfit would pass for memory.
            now = pooled[0, OWN] * frame.moves + pooled[0, RIVALS] * features["rivals"][..., 0]
            kinds[shown], lagged[rows] = changes[:-1], changes[-1] - now[rows]
            yield memory.bias_term(lagged * heard[..., 0])
        if not heard.all():
            kinds *= heard[..., 0]
        yield memory.term(np.moveaxis(kinds, 0, -1), self._kappa, panel.tried | rough)

    @property
    def _kappa(self) -> Matrix:
        return self.effects.get(memory.MEMORY, np.zeros((len(self.layout.products), memory.KAPPAS)))

    def _by_kappa(self, table: Matrix) -> Matrix:
        """History's memory is fitted to first order only, or its curve would bend to fit promotions."""
        kappa, tried, found = (
            self._kappa[self.layout.products.group],
            self.panel.tried,
            np.zeros(table.shape[:2]),
        )
        found[tried] = np.einsum("tik,ik->ti", table[tried], kappa)
        return found

    def _reweigh(self, posterior: Posterior) -> float:
        """Move to the new fit, and learn the variances from it. Return the size of the step."""
        panel, products = self.panel, self.layout.products
        self.effects = self.terms.split(posterior.coefficients.mean)
        fitted = self.frame.by_price(posterior.systematic) - self._offset
        step = np.clip(fitted - self.log_mean, -_LONGEST_STEP, _LONGEST_STEP)
        self.log_mean = np.clip(self.log_mean + step, -_RANGE, _RANGE)
        shock, own_shock = posterior.shock, posterior.product_shock
        self.shocks = shock.value[:, None] + own_shock.value[products.group].T
        self.curve = self._curve(self.sales_at_reference(posterior))

        own, stores = posterior.own, posterior.stores
        if self.layout.is_chain:
            unlike = (self.frame.by_price(x[..., -1]) for x in (stores.value, stores.determined))
            self.unlikeness = self.unlikeness.revised(self.layout.markets, *unlike)
        at, variances = self.terms.at["own"].start, self.terms.variances(self.scales)[1]
        value, determined, variance = (table[:, at] for table in (own.value, own.determined, variances))
        self.pooling = self.pooling.revised(value, determined, variance, self.layout.categories)
        self.scales = self.terms.scales(posterior.shared, own)
        self._learn_shocks(shock, own_shock)
        shared = (posterior.shared.determined.sum() + shock.determined.sum()) / len(products)
        unknowns = own.determined.sum(axis=1) + stores.determined.sum(axis=(1, 2)) + shared
        unknowns += own_shock.determined.sum(axis=1)
        scatter = self.scatter()
        self.dispersion = scatter.dispersion(panel, products, scatter.residual - self.shocks, unknowns)
        return float(np.mean(step**2 / scatter.variance * (panel.count > 0)))

    def _learn_shocks(self, shock: Effects, own: Effects) -> None:
        rounds = self.panel.rounds
        squares = shock.value**2 * rounds
        usual = np.median(self.shock_variance * rounds)
        trust = (TAILS + 1) / (TAILS + 1 - shock.determined + squares / usual)
        first = self.dispersion.mean() / len(self.dispersion)
        self.shock_variance = (
            learned_variance(first, trust @ squares, shock.determined.sum()) / trust / rounds
        )
        if self.layout.is_chain:
            squares = (own.value**2).sum(axis=1)
            self.product_shock_variance = learned_variance(_SHOCK, squares, own.determined.sum(axis=1))

    def _revise(self, posterior: Posterior, sweep: int) -> bool:
        """Look for shifts of demand, and for past sales that don't fall with price. Say if any are new."""
        if not 1 < sweep < _MOST_SWEEPS - 1:
            return False
        before = self.pooling
        if not self.panel.tried.all():
            self.pooling = before.judged(self.terms, posterior)
        level, variance, priced, weights = self._unexplained()
        found, changed = shifts.find(level, variance, priced, weights), self.pooling is not before
        self._shifted = level, weights
        if found != self.shifts:
            changed = True
            self.shifts, self.scales = found, {k: v for k, v in self.scales.items() if k != DRIFT}
            self.conditions = columns.Conditions.of(self.panel, self.layout, self.typical)
        return changed

    def _unexplained(self) -> tuple[Matrix, Matrix, Matrix, Vector]:
        """What `shifts.find` takes."""
        products, terms, scatter = self.layout.products, self.terms, self.scatter()
        weights = (self.panel.count > 0) * ~self.panel.sold_out / scatter.variance
        total = products.sums(weights)
        level = products.sums(weights * scatter.residual) / np.where(total > 0, total, 1)
        first = len(terms.features)
        for name in (DRIFT, shifts.LEVEL)[: 1 + bool(self.shifts)]:
            at = terms.at[name]
            level += terms.calendar[:, at.start - first : at.stop - first] @ self.effects[name].T
        priced = products.means(self.curve.steepness * self.frame.moves)
        variance = 1 / np.where(total > 0, total, 1)
        return level, variance, priced, products.sums(self.frame.turnover(self.frame.usual))

    def _curve(self, sales: Vector) -> Curve:
        turnover = self.frame.turnover(sales)
        fitted = np.zeros((len(self.layout.products), RIVALS + 1))
        fitted[:, OWN] = self.pooling.usual
        if memory.MEMORY in self.effects:
            fitted = self.curve.joined(self.estimate)[:, : RIVALS + 1]
        return Curve(
            self.layout, self.sign, turnover / self.layout.markets.totals(turnover), fitted, self.frame.latest
        )
