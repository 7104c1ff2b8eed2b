"""Payoff, prices and responses by round. Long runs are drawn as means over spans of rounds."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from watchlearn.arrays import Matrix, Vector

from .drawing import BLUE, FAINT, GREEN, GREY, PALE, SERIES, canvas, figure, key
from .markup import Markup, counted, name_of, number, tag
from .story import Story

_EVERY_ROUND = 300
_SPANS = 150
_LOGARITHMIC = 2000  # rounds


class _Timeline:
    """The horizontal axis: a point for each round, or for each span of rounds."""

    def __init__(self, rounds: int, logarithmic: bool = False) -> None:
        self.rounds, self.logarithmic, self.spans = rounds, logarithmic, rounds > _EVERY_ROUND
        if self.logarithmic:  # most of the learning is in the first rounds
            edges = np.geomspace(1, rounds + 1, _SPANS) - 1
        else:
            edges = np.linspace(0, rounds, _SPANS // 2 if self.spans else rounds + 1)
        self.slices = [slice(a, b) for a, b in pairwise(np.unique(np.round(edges).astype(int)).tolist())]
        self.x = np.array([(part.start + 1 + part.stop) / 2 for part in self.slices])
        self.note = "Lines are means over spans of rounds. " if self.spans else ""

    def means(self, values: Sequence[Vector] | Vector) -> Matrix:
        return np.array([np.mean(values[part], axis=0) for part in self.slices])

    def line(self, axes: Axes, values: Vector, colour: str) -> None:
        axes.plot(self.x, values, color=colour, marker="o" if self.rounds <= 40 else "", markersize=3)

    def finish(self, axes: Axes, log: bool = False) -> None:
        axes.set_xlabel("round (log scale)" if self.logarithmic else "round")
        if self.logarithmic:
            axes.set_xscale("log")
        else:
            axes.set_xlim(0.5 - self.rounds / 100, 0.5 + self.rounds * 1.01)
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
        if log:
            axes.set_yscale("log")
            low, high = axes.get_ylim()
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 1e3 * low else (1,), numticks=7))
        else:
            axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(_tick))
            axis.set_minor_locator(NullLocator())
        axes.grid(axis="y")


def progress(story: Story) -> str:
    if not story.rounds:
        return ""
    time, figures = _Timeline(len(story.rounds), len(story.rounds) > _LOGARITHMIC), []
    payoffs = np.array([seen.payoff for seen in story.rounds])
    if story.target is not None:
        figures.append(_distance(story, time, story.target))
    if np.isfinite(payoffs).all():
        figures.append(_payoff(story, time, story.sign * payoffs))
        start = story.result.start_payoff
        if story.target is None and start is not None and not np.allclose(payoffs, start, 1e-12, 0):
            figures.append(_earned(story, payoffs - start))
    words = story.words
    old = story.result.start_price if story.relative else None
    figures.append(_paths(story, time, words.prices, [seen.price for seen in story.rounds], old))
    figures.append(_paths(story, time, words.response, [seen.action for seen in story.rounds]))
    return tag("section", tag("h2", "Round by round"), tag("div.figures", *figures))


def _payoff(story: Story, time: _Timeline, values: Vector) -> Markup:
    result, words = story.result, story.words
    with canvas() as axes:
        legend = [key(BLUE, "observed")]
        if time.spans:
            low, high = np.array([np.quantile(values[part], [0.05, 0.95]) for part in time.slices]).T
            axes.fill_between(time.x, low, high, color=PALE, linewidth=0)
            legend.append(key(PALE, "90% of rounds", "band"))
        means = time.means(values)
        time.line(axes, means, BLUE)
        levels = []
        for level, colour, which in ((result.start_payoff, FAINT, "old"), (result.payoff, GREEN, "new")):
            if level is not None:
                levels.append(story.sign * level)
                axes.axhline(levels[-1], color=colour, linestyle="--", linewidth=1.1)
                legend.append(key(colour, f"at the {which} {words.prices}", "dashed"))
        if result.payoff_interval:
            ends = [story.sign * end for end in result.payoff_interval]
            axes.axhspan(ends[0], ends[1], color=GREEN, alpha=0.18, linewidth=0)
            legend.append(key("#bfe0d5", "its 95% interval", "band"))
            levels += ends
        time.finish(axes)
        note = _closing_repeats(story) + _leave_out_wild(axes, values, levels)
        return figure(axes, f"{words.payoff.capitalize()} by round", legend, time.note + note)


def _closing_repeats(story: Story) -> str:
    """A run that ends by measuring the start again would seem to lose all that it gained."""
    at_start = [(seen.price == story.game.start).all() for seen in reversed(story.rounds)]
    count = int(np.argmin(at_start))
    return f"The last {count:,} rounds try the old {story.words.prices} again. " if count > 1 else ""


def _leave_out_wild(axes: Axes, values: Vector, levels: Sequence[float]) -> str:
    """Keep a few wild rounds from flattening all the others."""
    usual = [*np.quantile(values, [0.05, 0.95], method="nearest"), *levels]
    reach = 3 * (max(usual) - min(usual))
    wild = (values < min(usual) - reach) | (values > max(usual) + reach)
    if reach <= 1e-9 * abs(max(usual)) or not wild.any():
        return ""
    kept = np.append(values[~wild], levels)
    margin = 0.05 * np.ptp(kept)
    axes.set_ylim(kept.min() - margin, kept.max() + margin)
    return f"Off the chart: {counted(int(wild.sum()), 'round')}."


def _earned(story: Story, gains: Vector) -> Markup:
    time, total, prices = _Timeline(len(gains)), np.cumsum(gains), story.words.prices
    with canvas() as axes:
        values = time.means(total)
        axes.fill_between(time.x, 0, values, color=BLUE, alpha=0.1, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.8)
        time.line(axes, values, BLUE)
        time.finish(axes)
        outcome = f"{number(abs(total[-1]), 3)} {'ahead of' if total[-1] >= 0 else 'behind'}"
        caption = f"All rounds together, trials included, are {outcome} keeping the old {prices}."
        if (story.result.given_up or 0) > 0:
            caption += f" The figure “given up”, at the top, sets them against the new {prices} instead."
        if story.result.answers != "exact":
            caption += f" Any error in the old {story.words.payoff} counts once for each round."
        return figure(axes, "Time saved so far" if story.roads else "Gain so far", [], caption)


def _distance(story: Story, time: _Timeline, target: Vector) -> Markup:
    values = time.means(np.array([np.linalg.norm(seen.action - target) for seen in story.rounds]))
    with canvas() as axes:
        time.line(axes, values, BLUE)
        log = _spread_out(values)
        time.finish(axes, log)
        return figure(axes, "Distance from the target", [], time.note + "The scale is logarithmic." * log)


def _paths(
    story: Story, time: _Timeline, what: str, values: Sequence[Vector], old: Vector | None = None
) -> Markup:
    """With `old`, in percent of it, so that cheap and dear goods share one scale."""
    means, size = time.means(values), story.game.size
    if old is not None:
        means = 100 * means / old
    few = size <= len(SERIES)
    shown = list(range(size)) if few else story.ranked[:5].tolist()
    legend, caption, drawn = [], time.note, means[:, shown]
    with canvas() as axes:
        for good, colour in zip(shown, SERIES, strict=False):
            time.line(axes, means[:, good], colour)
            legend.append(key(colour, name_of(story.game.goods[good])))
        if not few:
            low, middle, high = np.quantile(means, [0.05, 0.5, 0.95], axis=1)
            axes.fill_between(time.x, low, high, color=PALE, linewidth=0)
            axes.plot(time.x, middle, color=FAINT, linestyle="--", linewidth=1.1)
            legend += [key(FAINT, "median", "dashed"), key(PALE, f"90% of {story.words.item}s", "band")]
            caption += f"Named are the {len(shown)} whose {story.words.price} changes most. "
            drawn = np.column_stack([drawn, low, high])
        if old is not None:
            axes.axhline(100, color=GREY, linewidth=0.8, zorder=1)
            axes.set_ylabel(f"% of the old {story.words.price}")
        log = _spread_out(drawn, 20) and not story.roads
        time.finish(axes, log)
        return figure(
            axes, f"{what.capitalize()} by round", legend, caption + "The scale is logarithmic." * log
        )


def _spread_out(values: Matrix, ratio: float = 100) -> bool:
    return bool(values.min() > 0 and values.max() > ratio * values.min())


def _tick(value: float, _position: int) -> str:
    if 1e6 <= abs(value) < 1e12:
        return number(value / 1e6, 8) + " M"
    if value and not 1e-4 <= abs(value) < 1e12:
        return f"{value:.6g}".replace("-", "−")
    return number(value, 9)
