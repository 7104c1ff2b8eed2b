"""A fitted demand model: sales at any prices in average conditions, and how sure it is of them."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from ...data.observation import Observation
from ..axis import Axis
from .curve import OWN, RIVALS, WEIGHT, Curve, misfit
from .memory import Memory
from .panel import Panel

MOST_CHANGE = 8.0  # in log sales: beyond it a curve says only "none" or "very many"
_KEPT = 6  # predictions


@dataclass(frozen=True, eq=False)
class Findings:
    """What the fit found besides the effect of price. Draws come first in each array that has them."""

    panel: Panel
    moves: Matrix  # of the panel's prices from the reference
    adjusted: (
        Matrix  # sales as they would have been in average conditions; the fitted ones where not measured
    )
    typical: Mask  # the periods whose mean conditions are the average ones
    level_draws: Matrix  # of log sales in each period at equal prices and context, less their typical value
    recurring: dict[
        str, tuple[Matrix, Vector]
    ]  # each product's weekdays and season, and their typical columns
    context: dict[str, Matrix]  # draws of each product's log sales for one unit of each context
    rivals_context: Matrix  # draws of each product's further response to the index, as context moves it
    usual_context: dict[str, Vector]  # each good's average
    history_bias: Matrix | None  # draws of the curve's coefficients in history, less the true ones
    faked_memory: Matrix  # draws of the share of each product's slope that only in history does not last
    distrusted: Mask  # the products whose past sales did not fall with price, and so say nothing of it
    memory: Memory
    shifts: tuple[int, ...]  # the first period after each shift of demand
    earlier_slopes: Matrix | None  # own and rivals' before those, less today's: (2, draw, product, era)
    lift: Vector  # mean sales as the context varies, over those at its average
    skew: Vector  # mean sales over those of a typical round, since a few busy rounds raise the mean

    @property
    def level(self) -> Vector:
        return np.asarray(np.exp(self.level_draws.mean(axis=0)))

    @property
    def collected(self) -> Vector:
        """The share of each posted price that was paid in the typical periods, after discounts."""
        sold = np.maximum(self.panel.sales * self.panel.count, 0)[self.typical]
        paid, posted = (
            (sold * price[self.typical]).sum(axis=0) for price in (self.panel.paid, self.panel.price)
        )
        return np.asarray(np.divide(paid, posted, out=np.ones_like(paid), where=posted > 0))


@dataclass(frozen=True, eq=False)
class Demand:
    """The posterior is a set of draws. Methods that end in `_draws` have those along their first axis."""

    axis: Axis
    curve: Curve
    reference: Vector  # the prices about which the curve is expanded
    sales: Vector  # at those prices
    levels: Matrix  # draws of log sales there, about their mean
    draws: Matrix  # of the curve's coefficients: (draw, product, column)
    prior_draws: Matrix  # the same before any evidence
    noise: Vector  # the variance of one round's log sales, apart from the shock that all goods share
    shock: float  # the variance of that shock
    findings: Findings
    unlike: Matrix | None = None  # in a chain, draws of `curve.unlike`

    @cached_property
    def drawn_curve(self) -> Curve:
        """The curve that goes with `draws`."""
        return self.curve if self.unlike is None else replace(self.curve, unlike=self.unlike)

    @cached_property
    def coefficients(self) -> Matrix:
        return np.asarray(self.draws.mean(axis=0))

    @cached_property
    def latest(self) -> Vector:
        """The mean prices of the latest rounds."""
        return self.axis.shifted(self.reference, self.curve.latest)

    def redrawn(self, draws: Matrix) -> "Demand":
        """With other slopes, and the same sales at the latest prices, which is where those were measured."""
        old, new = (self.curve.log_sales(self.curve.latest, slopes) for slopes in (self.draws, draws))
        change = (old - new).mean(axis=0)
        return replace(
            self, draws=draws, sales=self.sales * np.exp(change), levels=self.levels + old - new - change
        )

    def as_in_history(self) -> "Demand":
        """The response to prices that are set as past ones were, for a fit that no belief has changed."""
        findings = self.findings
        if findings.history_bias is None:
            return self
        draws = self.draws + findings.history_bias * ~findings.distrusted[:, None]
        linear = np.isin(np.arange(draws.shape[-1]), (OWN, RIVALS))
        lasting = draws - findings.faked_memory[..., None] * (pooled := draws.mean(axis=(0, 1))) * linear
        memory = findings.memory.as_in_history(pooled[OWN], lasting[..., OWN], findings.faked_memory)
        return replace(self, draws=lasting, findings=replace(findings, memory=memory))

    def under(self, context: Mapping[str, Vector], date: datetime.date | None = None) -> "Demand":
        """In given conditions, each one value or one for each good. Any other is at its average."""
        findings, layout = self.findings, self.curve.layout
        dated = findings.panel.calendar.on(date)
        if not (context or dated):
            return self
        change, appeal = np.zeros_like(self.levels), np.zeros_like(self.sales)
        for name, columns in dated.items():
            effect, typical = findings.recurring[name]
            change += (effect @ (columns[0] - typical))[layout.products.group]
        for name, values in context.items():
            effect = findings.context[name][:, layout.products.group]
            unusual = np.nan_to_num(values - findings.usual_context[name])
            change += effect * unusual
            appeal += effect.mean(axis=0) * (unusual - layout.markets.means(unusual)[layout.markets.group])
        change += findings.rivals_context[:, layout.products.group] * self.curve.drawn(appeal)
        mean = change.mean(axis=0)
        sales = (
            self.sales / (findings.lift if context else 1) * np.exp(np.clip(mean, -MOST_CHANGE, MOST_CHANGE))
        )
        curve = replace(self.curve, appeal=appeal)
        return replace(self, curve=curve, sales=sales, levels=self.levels + change - mean)

    def move(self, price: Vector) -> Vector:
        return self.axis.level(price) - self.axis.level(self.reference)

    def predict(self, price: Matrix) -> Matrix:
        """At one price, or at each row."""
        if (key := (price.ndim, price.tobytes())) not in self._latest:
            change = self.curve.log_sales(self.move(price), self.coefficients)
            if len(self._latest) == _KEPT:
                del self._latest[next(iter(self._latest))]
            self._latest[key] = self.sales * np.exp(np.clip(change, -MOST_CHANGE, MOST_CHANGE))
        return self._latest[key].copy()

    def error_draws(self, price: Vector) -> Matrix:
        """Of the logarithm of `predict`. Errors at two prices go together, so differences are surer."""
        move = self.move(price)
        drawn = self.levels + self.drawn_curve.log_sales(move, self.draws)
        left_out = np.minimum(misfit(self.curve, move), 1) * self._chances
        return np.asarray(drawn - drawn.mean(axis=0) + left_out)

    def total_error_draws(self, prices: Matrix, weights: Matrix) -> Matrix:
        """`error_draws(price) @ weights` for each row of both, to first order in the coefficients."""
        curve, layout, moves = self.curve, self.curve.layout, self.move(prices)
        columns = curve.columns(moves, curve.appeal)
        slopes = np.dstack(list(columns.values())) * weights[..., None]
        through_index = layout.markets.totals(weights * curve.slopes(moves, self.coefficients)[1])
        slopes[..., WEIGHT] = through_index * curve.shares * layout.competes * columns["own"][..., 0]
        slopes = layout.products.sums(slopes.swapaxes(1, 2)).swapaxes(1, 2).reshape(len(moves), -1)
        drawn = _times(weights, self.levels) + slopes @ self.draws.reshape(len(self.draws), -1).T
        if self.unlike is not None:
            drawn += _times(weights * curve.usual_response(columns), self.unlike)
        left_out = np.minimum(misfit(curve, moves), 1) * weights
        sizes = np.column_stack([np.linalg.norm(left_out, axis=1), left_out.sum(axis=1)]) / np.sqrt(2)
        half = sizes @ np.random.default_rng(1).standard_normal((len(self.draws) // 2, 2)).T
        return np.asarray(drawn - drawn.mean(axis=1, keepdims=True) + np.hstack([half, -half]))

    def gradient(self, price: Vector, weights: Matrix) -> Matrix:
        """Of ⟨weights, sales⟩ in the price; a row for each row of `weights`."""
        pull = self.curve.pull(self.move(price), self.coefficients, weights * self.predict(price))
        return pull / self.axis.scale(price)

    def gradient_draws(self, price: Vector, weights: Vector, draws: Matrix | None = None) -> Matrix:
        """The same for draws of the slopes, with sales as predicted."""
        curve, draws = (self.drawn_curve, self.draws) if draws is None else (self.curve, draws)
        return curve.pull(self.move(price), draws, weights * self.predict(price)) / self.axis.scale(price)

    def elasticity_draws(self, price: Vector) -> Matrix:
        """Of each good's sales in its own price."""
        own, rivals, index = self.drawn_curve.slopes(self.move(price), self.draws)
        return np.asarray((own + rivals * index) * price / self.axis.scale(price))

    def first_round_elasticity_draws(self, price: Vector) -> Matrix:
        """The same in the round of a change: the mean of a rise and a cut."""
        move, products = self.move(price), self.curve.layout.products
        alone, together = self.findings.memory.first_round[..., products.group]
        own, rivals, _ = self.drawn_curve.slopes(move, self.draws)
        spread = (
            (own + rivals) * self.curve.shares * self.curve.layout.competes * price / self.axis.scale(price)
        )
        return np.asarray(self.elasticity_draws(price) * (1 + alone) + spread * together)

    def counterfactual(self, seen: Observation, kept: Vector) -> Matrix:
        """Draws of what a round of the run would have sold, had `kept` been posted all along.

        The round's own luck stays as it was. Each row is the same draw of the model for every round.
        """
        findings, curve, draws = self.findings, self.under(seen.context).drawn_curve, self.draws
        felt, then = self.move(seen.price), self.move(kept)
        left_out = (np.minimum(misfit(curve, then), 1) - np.minimum(misfit(curve, felt), 1)) * self._chances
        if seen.missing is not None:
            felt = np.where(seen.missing, then, felt)
        if (period := findings.panel.period_of(seen.number)) is not None:
            felt = felt + findings.memory.felt(curve, findings.memory.gaps[:, period])
            if first := int(findings.panel.past.sum()):  # the history would have been remembered all the same
                other = (then - findings.moves[first]) * (findings.panel.count[first] > 0)
                gap = findings.memory.gap_had_it_stayed(
                    other, first, findings.panel.rounds[first:period].sum()
                )
                then = then + findings.memory.felt(curve, gap)
            era = int(np.searchsorted(findings.shifts, period, "right"))
            if findings.earlier_slopes is not None and era < len(findings.shifts):
                draws = draws.copy()
                draws[..., [OWN, RIVALS]] += np.moveaxis(findings.earlier_slopes[..., era], 0, -1)
        change = curve.log_sales(then, draws) - curve.log_sales(felt, draws) + left_out
        # The mean of an exponential grows with its spread, which would count against any price but `kept`.
        change -= change.var(axis=0) / 2
        return np.asarray(seen.action * np.exp(np.clip(change, -MOST_CHANGE, MOST_CHANGE)))

    @cached_property
    def _latest(self) -> dict[tuple[int, bytes], Matrix]:
        """The last predictions, since a payoff, its gradient and its curvature all ask for them."""
        return {}

    @cached_property
    def _chances(self) -> Matrix:
        """Standard normal draws for the misfit. Half of it is each good's own, and half common to all."""
        rng = np.random.default_rng(1)
        own, common = (rng.standard_normal((len(self.levels) // 2, n)) for n in (len(self.sales), 1))
        half = (own + common) / np.sqrt(2)
        return np.concatenate([half, -half])


def _times(weights: Matrix, draws: Matrix) -> Matrix:
    """(row, draw). In the draws' own precision, which saves a copy of them."""
    return np.asarray(weights.astype(draws.dtype) @ draws.T, dtype=float)
