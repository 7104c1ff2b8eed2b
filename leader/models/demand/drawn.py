"""From history and rounds to a `Demand`: the curve in average conditions, as draws from the posterior."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...data.observation import Observation
from ...game import Game
from . import columns, shifts
from .curve import Curve
from .demand import MOST_CHANGE, Demand, Findings
from .fit import Fit
from .frame import LEAST_SHARE, Frame
from .memory import BIAS, MEMORY, Memory
from .panel import Panel
from .regression import Posterior
from .size import fits_at_once

_MOST_RESIDUAL = 5.0  # standard deviations: a larger residual counts as this in the level of sales
_MEMORY_MISFIT = 0.035  # the share by which all slopes may be off, for each unit of the passing response
_DRAWS, _FEWEST_DRAWS, _MOST_NUMBERS = 300, 100, 10**7  # of the posterior; fewer where they would be large


def fit_demand(
    game: Game, history: Sequence[Observation], rounds: Sequence[Observation] = (), biased: bool = False
) -> Demand:
    """The prices of `rounds` were chosen by chance or from earlier answers; those of `history` were not."""
    panel = Panel.of(game, history, rounds)
    fits_at_once(game, game.size, len(panel))
    fit = Fit(Frame.of(game, panel), game.sign, biased)
    curve, posterior = fit.run()
    frame, terms = fit.frame, fit.terms
    count = 0 if game.is_large else _MOST_NUMBERS // (game.size * curve.joined(fit.estimate).shape[1])
    count, rng = int(np.clip(count, _FEWEST_DRAWS, _DRAWS)) // 2 * 2, np.random.default_rng(0)
    drawn, stores = posterior.draws(count, rng)
    levels, draws = (
        frame.by_price(stores[..., 0] + drawn @ fit.typical_calendar()[:, None]),
        terms.split(drawn),
    )
    slopes, unlike = curve.joined(draws.__getitem__), None
    if fit.layout.is_chain:
        # A product's coefficients become those of all its stores together, and each store's are about these.
        unlike, products = fit.lasting * frame.by_price(stores[..., -1]), fit.layout.products
        turnover = frame.turnover(frame.usual)
        mean = products.sums(unlike * turnover) / products.sums(turnover)
        slopes[..., : curve.usual.shape[1]] += mean[..., None] * curve.usual
        unlike = unlike - mean.take(products.group, axis=1)
        curve = replace(curve, unlike=unlike.mean(axis=0))
    sales, dispersion = fit.sales_at_reference(posterior), fit.dispersion[fit.layout.products.group]
    change = np.clip(curve.log_sales(frame.moves, slopes.mean(axis=0)), -MOST_CHANGE, MOST_CHANGE)
    findings = _findings(fit, curve, posterior, draws, sales * np.exp(change))
    demand = Demand(
        frame.axis,
        curve,
        frame.reference,
        sales * findings.skew * findings.lift,
        levels - levels.mean(axis=0),
        slopes,
        _prior_draws(fit, curve, count, rng),
        panel.counted / sales + dispersion * np.where(panel.lumpy, (frame.usual / sales) ** 2, 1),
        float((fit.shock_variance * panel.rounds).mean()),
        findings,
        unlike,
    )
    # No memory has just the model's form, so the larger it is, the less sure is the response that lasts.
    error = _MEMORY_MISFIT * findings.memory.size * rng.standard_normal((count // 2, 1, 1))
    return demand.redrawn(slopes + np.concatenate([error, -error]) * demand.coefficients)


def _prior_draws(fit: Fit, curve: Curve, count: int, rng: np.random.Generator) -> Matrix:
    prior = fit.prior()
    mean, shared, own = (
        curve.joined(fit.terms.split(x).__getitem__) for x in (prior.mean, prior.shared, prior.own)
    )
    common = np.sqrt(shared) * rng.standard_normal((count, 1, len(shared)))
    return np.asarray(mean + common + np.sqrt(own) * rng.standard_normal((count, *own.shape)))


def _findings(
    fit: Fit, curve: Curve, posterior: Posterior, draws: dict[str, Matrix], fitted: Matrix
) -> Findings:
    """`fitted` is the sales at each period's prices, with the context at its average."""
    panel, conditions, zero = fit.panel, fit.conditions, np.zeros_like(draws["own"])
    assert posterior.weighed is not None
    surplus = panel.sales / fit.scatter().shown - 1
    lifted = np.exp(conditions.effect(fit.effects))
    lift, bias = conditions.mean(lifted), None
    if columns.bias("own") in draws:
        bias = curve.joined(lambda name: draws.get(columns.bias(name), zero))
    weights = fit.terms.split(fit.typical_calendar())
    return Findings(
        panel=panel,
        moves=fit.frame.moves,
        adjusted=fitted * lift * (1 + surplus * (panel.count > 0) * ~panel.sold_out),
        typical=fit.typical,
        level_draws=_level_draws(fit, posterior, len(zero)),
        recurring={
            name: (fit.effects[name], weights[name]) for name in panel.calendar.recurring(np.zeros(1))
        },
        context={name: draws[columns.context(name)][..., 0] / unit for name, unit in conditions.unit.items()},
        rivals_context=draws.get(columns.RIVALS_CONTEXT, zero)[..., 0],
        usual_context=conditions.usual,
        history_bias=bias,
        faked_memory=draws.get(BIAS, zero)[..., 0],
        distrusted=fit.pooling.distrusted,
        memory=Memory(posterior.weighed.chances, draws[MEMORY], fit.gaps),
        shifts=tuple(fit.shifts),
        earlier_slopes=np.stack([draws[shifts.SLOPE], draws[shifts.RIVALS]]) if fit.shifts else None,
        lift=lift,
        skew=_skew(fit, surplus, lifted),
    )


def _level_draws(fit: Fit, posterior: Posterior, count: int) -> Matrix:
    calendar = fit.terms.calendar
    turnover = fit.layout.products.sums(fit.frame.turnover(fit.frame.usual))
    dated = np.eye(posterior.coefficients.mean.shape[1])[-calendar.shape[1] :]
    mean = posterior.coefficients.mapped(dated).averaged(turnover / turnover.sum())
    level = mean.draws(count, np.random.default_rng(0), posterior.weighed)[:, 0] @ calendar.T
    return np.asarray(level - level[:, fit.typical].mean(axis=1, keepdims=True))


def _skew(fit: Fit, surplus: Matrix, lifted: Matrix) -> Vector:
    """Mean sales over fitted ones: heavy tails add more than they take."""
    panel, scatter, typical = fit.panel, fit.scatter(), fit.typical[:, None]
    limit = np.expm1(_MOST_RESIDUAL * np.sqrt(np.minimum(scatter.variance, 1))) + np.abs(fit.shocks)
    weights = typical * (panel.count > 0) / scatter.variance * lifted
    # Leaving sold-out entries out would keep only the quiet periods, so such a good stays as fitted.
    weights *= ~(panel.sold_out & typical).any(axis=0)
    excess = (weights * np.clip(surplus, -limit, limit)).sum(axis=0) / np.maximum(weights.sum(axis=0), 1)
    return np.asarray(np.maximum(1 + excess, LEAST_SHARE))
