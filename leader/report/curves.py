"""What the demand model says: the payoff at other prices, and the level of demand over time."""

from collections.abc import Callable

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..methods.prices.noisy.forecast import Forecast
from ..run.estimate.fitted import Fitted, intervals
from ..run.estimate.what_if import known_range
from .drawing import BLUE, FAINT, GREEN, GREY, PALE, canvas, figure, key, linear_ticks
from .markup import Markup, join, name_of, tag
from .story import Story

_POINTS = 13
_MOST_CURVES, _FEW_CURVES, _LARGE = 8, 3, 1000  # for single goods; a game of more prices than this gets few
_REACH = 0.2  # in log price: how far a curve goes past the old and the new price
_TOGETHER = 15  # percent


def curves(story: Story) -> str:
    if not story.model or (forecast := story.model.fitted.forecast) is None:
        return ""
    game, words, fitted = story.game, story.words, story.model.fitted
    count = _MOST_CURVES if game.size <= _LARGE else _FEW_CURVES
    turnover = story.products.sums(np.abs(story.result.price * fitted.start_sales))
    movable = story.products.sums((game.limits.lower < game.limits.upper).astype(float)) > 0
    shown = [i for i in np.argsort(-turnover, kind="stable").tolist() if movable[i]]
    figures = [_single(story, fitted, forecast, product) for product in sorted(shown[:count])]
    if game.size > 1 and story.relative:
        figures.insert(0, _together(story, forecast))
    lead = (
        f"The {words.payoff} of all {words.item}s in a round, more or less than at the old {words.price}. A "
        f"curve for one {words.item} keeps the others at their new {words.prices}. Where the band holds 0, "
        "no gain or loss is shown."
    )
    if len(shown) > count:
        lead += f" These are the {count} with the largest {words.turnover}."
    legend = [
        key(BLUE, "expected"),
        key(PALE, "95% band", "band"),
        key(FAINT, f"old {words.price}", "dashed"),
    ]
    legend.append(key(GREEN, f"new {words.price}", "dashed"))
    return tag(
        "section",
        tag("h2", f"The {words.payoff} curve"),
        tag("p.lead", lead),
        tag("ul.legend.shared", *legend),
        tag("div.figures.small", *figures),
    )


def _together(story: Story, forecast: Forecast) -> Markup:
    words, x = story.words, np.linspace(-_TOGETHER, _TOGETHER, _POINTS)
    gains = _gains(forecast, story.game.start, x, lambda by: story.result.price * (1 + by / 100))
    label = f"% above the new {words.prices}"
    return _draw(f"All {words.prices} together", "together", label, x, gains, {GREEN: 0.0})


def _single(story: Story, fitted: Fitted, forecast: Forecast, product: int) -> Markup:
    game, axis, new = story.game, forecast.demand.axis, story.result.price
    own = story.products.group == product
    back = float((axis.level(game.start) - axis.level(new))[own].mean())
    low, high = (float((axis.level(end) - axis.level(new))[own].mean()) for end in known_range(fitted))
    # Even a price that never moved has a curve, whose band says how little is known.
    ends = max(min(back, 0) - _REACH, min(low, 0)), min(max(back, 0) + _REACH, max(high, 0))
    moves = np.unique([*np.linspace(*ends, _POINTS), back, 0.0])
    gains = _gains(forecast, np.where(own, game.start, new), moves, lambda by: axis.shifted(new, by * own))
    x = np.array([axis.shifted(new, by * own)[own].mean() for by in moves])
    marks = {FAINT: float(game.start[own].mean()), GREEN: float(new[own].mean())}
    label = f"mean {story.words.price}" if own.sum() > 1 else story.words.price
    return _draw(name_of(story.names[product]), f"curve {product}", label, x, gains, marks)


def _gains(forecast: Forecast, old: Vector, x: Vector, price: Callable[[float], Vector]) -> Matrix:
    """(draw, point)."""
    return np.array([forecast.value_draws(price(at)) for at in x]).T - forecast.value_draws(old)[:, None]


def _draw(title: str, name: str, label: str, x: Vector, gains: Matrix, marks: dict[str, float]) -> Markup:
    with canvas(2.3, 3.4) as axes:
        axes.fill_between(x, *intervals(gains).T, color=PALE, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.plot(x, gains.mean(axis=0), color=BLUE)
        for colour, at in marks.items():
            axes.axvline(at, color=colour, linestyle="--", linewidth=1.1)
        axes.set_xlabel(label)
        linear_ticks(axes, 5)
        return figure(axes, join([title]), [], name=name)


def level(story: Story) -> str:
    """A figure."""
    if not story.noisy_model or len((findings := story.noisy_model.fitted.demand.findings).panel) < 2:
        return ""
    panel, words = findings.panel, story.words
    x = len(story.rounds) - (np.cumsum(panel.rounds[::-1])[::-1] - 1) + (panel.rounds - 1) / 2
    x += len(story.run.history) * (not story.rounds)
    with canvas() as axes:
        axes.fill_between(x, *100 * np.exp(intervals(findings.level_draws)).T, color=PALE, linewidth=0)
        axes.axhline(100, color=GREY, linewidth=0.8)
        axes.plot(x, 100 * findings.level, color=BLUE)
        legend = [key(BLUE, "fitted"), key(PALE, "95% band", "band")]
        if panel.has_history and story.rounds:
            axes.axvline(0.5, color=FAINT, linestyle="--", linewidth=1.1)
            legend.append(key(FAINT, "the history ends", "dashed"))
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, 80), max(high, 120))  # or a steady level would look like a season
        axes.set_xlabel("round" if story.rounds else "period")
        axes.set_ylabel("% of the average")
        linear_ticks(axes, whole=True)
        caption = f"The {words.response} at equal {words.prices} and context: seasons and trends."
        if panel.has_history and story.rounds:
            caption += " The history may be on another scale, so the line may jump where it ends."
        return figure(axes, "Level of demand" if story.game.sign > 0 else "Level of effort", legend, caption)
