"""Payoff, prices and responses by round. Long runs are drawn as means over spans of rounds."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from watchlearn.arrays import Matrix, Vector

from ..data.agreement import complete
from ..data.outliers import measured_actions
from .curves import level
from .drawing import BLUE, FAINT, GREEN, GREY, ORANGE, PALE, SERIES, canvas, figure, key, linear_ticks, tick
from .markup import Markup, counted, name_of, tag
from .story import Story
from .templating import section

_EVERY_ROUND = 300
_SPANS = 150
_DOTTED = 40  # rounds
_LOGARITHMIC = 2000  # rounds


class _Timeline:
    """The horizontal axis: a point for each round, or for each span of rounds."""

    def __init__(self, word: str, rounds: int, logarithmic: bool = False) -> None:
        self.word = word
        self.rounds, self.logarithmic, self.spans = rounds, logarithmic, rounds > _EVERY_ROUND
        if self.logarithmic:  # most of the learning is in the first rounds
            edges = np.geomspace(1, rounds + 1, _SPANS) - 1
        else:
            edges = np.linspace(0, rounds, _SPANS // 2 if self.spans else rounds + 1)
        self.slices = [slice(a, b) for a, b in pairwise(np.unique(np.round(edges).astype(int)).tolist())]
        self.x = np.array([(part.start + 1 + part.stop) / 2 for part in self.slices])
        self.note = f"Lines are means over spans of {word}s. " if self.spans else ""

    def means(self, values: Matrix) -> Matrix:
        """NaN stands for a value that wasn't seen, and leaves a gap where a whole span has none."""
        seen, starts = np.isfinite(values), [part.start for part in self.slices]
        counts = np.add.reduceat(seen, starts, dtype=float)
        return np.add.reduceat(np.where(seen, values, 0), starts) / np.where(counts > 0, counts, np.nan)

    def line(self, axes: Axes, values: Vector, colour: str) -> None:
        dotted = self.rounds <= _DOTTED or np.isnan(values).any()  # a point between two gaps has no line
        axes.plot(self.x, values, color=colour, marker="o" if dotted else "", markersize=3)

    def finish(self, axes: Axes, log: bool = False) -> None:
        axes.set_xlabel(self.word + " (log scale)" * self.logarithmic)
        linear_ticks(axes, whole=True)
        if self.logarithmic:
            axes.set_xscale("log")
        else:
            axes.set_xlim(0.5 - self.rounds / 100, 0.5 + self.rounds * 1.01)
        if log:
            axes.set_yscale("log")
            low, high = axes.get_ylim()
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 1e3 * low else (1,), numticks=7))
        for axis in (axes.xaxis, axes.yaxis):  # a new scale brings its own
            axis.set_major_formatter(FuncFormatter(tick))
            axis.set_minor_locator(NullLocator())


def progress(story: Story) -> str:
    figures = [level(story)]
    if story.rounds:
        figures += _by_round(story)
    title = f"{story.words.round.capitalize()} by {story.words.round}" if story.rounds else "Over time"
    return section(title, "", tag("div.figures", *figures)) if any(figures) else ""


def _by_round(story: Story) -> Iterator[Markup]:
    rounds, words, products = story.run.rounds, story.words, story.products
    time = _Timeline(words.round, len(rounds), len(rounds) > _LOGARITHMIC)
    actions = _whole_rounds(story, measured_actions(story.rounds))
    if story.target is not None:
        yield _distance(story, time, np.linalg.norm(actions - story.target, axis=1))
    payoffs = _whole_rounds(story, np.array([seen.payoff for seen in story.rounds]))
    if np.isfinite(payoffs).any():
        yield _payoff(story, time, -payoffs if story.roads else payoffs)
    yield gain_so_far(story)
    old = products.means(story.old_price) if story.relative else None
    yield _paths(story, time, words.prices, products.means(np.array([seen.price for seen in rounds])), old)
    yield _paths(story, time, words.response, _over_stores(story, actions))


def _whole_rounds(story: Story, values: Matrix) -> Matrix:
    """From a row for each answered round to one for every round. A void one leaves a gap."""
    rounds = story.run.rounds
    every = np.full((len(rounds), *values.shape[1:]), np.nan)
    every[[seen.state == "answered" for seen in rounds]] = (values.T / [seen.part for seen in story.rounds]).T
    return every


def _over_stores(story: Story, actions: Matrix) -> Matrix:
    """Each product's sum. A store that shows none counts with its mean, or the chain would seem to dip."""
    shown = np.isfinite(actions)
    usual = np.nansum(actions, axis=0) / np.maximum(shown.sum(axis=0), 1)
    totals = story.products.sums(np.where(shown, actions, usual))
    return np.where(story.products.sums(shown.astype(float)) > 0, totals, np.nan)


def _payoff(story: Story, time: _Timeline, values: Vector) -> Markup:
    result, words = story.result, story.words
    with canvas() as axes:
        legend = [key(BLUE, "observed")]
        if time.spans:
            low, high = _quantiles([values[part] for part in time.slices], [0.05, 0.95])
            axes.fill_between(time.x, low, high, color=PALE, linewidth=0)
            legend.append(key(PALE, f"90% of {words.round}s", "band"))
        means = time.means(values)
        time.line(axes, means, BLUE)
        short = np.array([not complete(seen) for seen in story.run.rounds]) & np.isfinite(values)
        if short.any() and not time.spans:
            axes.plot(time.x[short], means[short], "o", color=ORANGE, markersize=3)
            legend.append(key(ORANGE, f"a {words.item} was missing or sold out", "dot"))
        # No round reports the welfare of elastic demand.
        levels = [] if story.game.elastic else _levels(story, axes, legend)
        time.finish(axes)
        note = _closing_repeats(story) + _leave_out_outliers(axes, values[np.isfinite(values)], levels)
        if story.noisy_model and result.payoff is not None:
            note += f"The dashed lines are for average conditions; a {words.round} also has its season."
        title = "Total travel time" if story.game.elastic else words.payoff.capitalize()
        return figure(axes, f"{title} by {words.round}", legend, time.note + note)


def _levels(story: Story, axes: Axes, legend: list[Markup]) -> list[float]:
    """Draw the payoff at the old and the new prices."""
    result, levels = story.result, []
    for payoff, colour, which in ((result.start_payoff, FAINT, "old"), (result.payoff, GREEN, "new")):
        if payoff is not None:
            levels.append(story.sign * payoff)
            axes.axhline(levels[-1], color=colour, linestyle="--", linewidth=1.1)
            legend.append(key(colour, f"at the {which} {story.words.prices}", "dashed"))
    if result.payoff_interval:
        ends = [story.sign * end for end in result.payoff_interval]
        axes.axhspan(ends[0], ends[1], color=GREEN, alpha=0.18, linewidth=0)
        legend.append(key("#bfe0d5", "its 95% interval", "band"))
        levels += ends
    return levels


def _quantiles(rows: Iterable[Vector], shares: list[float]) -> Matrix:
    """A row for each share, of the values that were seen."""
    seen = (row[np.isfinite(row)] for row in rows)
    return np.array([np.quantile(row if row.size else np.nan, shares) for row in seen]).T


def _closing_repeats(story: Story) -> str:
    """A run that ends by measuring the start again would seem to lose all that it gained."""
    at_start = [(seen.price == story.game.start).all() for seen in reversed(story.rounds)]
    count = int(np.argmin(at_start))
    return f"The last {count:,} rounds try the old {story.words.prices} again. " if count > 1 else ""


def _leave_out_outliers(axes: Axes, values: Vector, levels: Sequence[float]) -> str:
    """Keep a few far rounds from flattening all the others."""
    usual = [*np.quantile(values, [0.05, 0.95], method="nearest"), *levels]
    reach = 3 * (max(usual) - min(usual))
    far = (values < min(usual) - reach) | (values > max(usual) + reach)
    if reach <= 1e-9 * abs(max(usual)) or not far.any():
        return ""
    kept = np.append(values[~far], levels)
    margin = 0.05 * np.ptp(kept)
    axes.set_ylim(kept.min() - margin, kept.max() + margin)
    return f"Off the chart: {counted(int(far.sum()), 'round')}. "


def gain_so_far(story: Story) -> Markup:
    """Empty where the rounds' shares of the result's `earned` are not known."""
    run, result = story.run, story.result
    if result.earned is None or story.target is not None:
        return Markup()
    if run.earned:
        gains = np.array([run.earned.get(seen.number, 0.0) for seen in run.rounds])
    else:
        start = result.start_payoff or 0.0
        gains = np.array(
            [seen.payoff - seen.part * start if seen.state == "answered" else 0 for seen in run.rounds]
        )
    if not gains.any() or not abs(gains.sum() - result.earned) <= 1e-3 * np.abs(gains).sum():
        return Markup()
    time, total, prices = _Timeline(story.words.round, len(gains)), np.cumsum(gains), story.words.prices
    with canvas() as axes:
        values = time.means(total)
        axes.fill_between(time.x, 0, values, color=BLUE, alpha=0.1, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.8)
        time.line(axes, values, BLUE)
        time.finish(axes)
        caption = f"All {time.word}s until then, against keeping the old {prices}"
        if story.noisy_model:
            caption += " in the same conditions, by the demand model"
        elif story.noisy:
            caption += f". Any error in the old {story.words.payoff} counts once for each round"
        return figure(axes, "Time saved so far" if story.roads else "Gain so far", [], caption + ".")


def _distance(story: Story, time: _Timeline, distances: Vector) -> Markup:
    values = time.means(distances)
    with canvas() as axes:
        time.line(axes, values, BLUE)
        log = _spread_out(values)
        time.finish(axes, log)
        return figure(axes, "Distance from the target", [], time.note + "The scale is logarithmic." * log)


def _paths(story: Story, time: _Timeline, what: str, values: Matrix, old: Vector | None = None) -> Markup:
    """With `old`, in percent of it, so that cheap and dear goods share one scale."""
    means, size = time.means(values), len(story.names)
    if old is not None:
        means = 100 * means / old
    few = size <= len(SERIES)
    shown = list(range(size)) if few else story.ranked[:5]
    legend, caption, drawn = [], time.note, means[:, shown]
    with canvas() as axes:
        for good, colour in zip(shown, SERIES, strict=False):
            time.line(axes, means[:, good], colour)
            legend.append(key(colour, name_of(story.names[good])))
        if not few:
            low, middle, high = _quantiles(means, [0.05, 0.5, 0.95])
            axes.fill_between(time.x, low, high, color=PALE, linewidth=0)
            axes.plot(time.x, middle, color=FAINT, linestyle="--", linewidth=1.1)
            legend += [key(FAINT, "median", "dashed"), key(PALE, f"90% of {story.words.item}s", "band")]
            caption += f"Named are the {len(shown)} that come first in the table. "
            drawn = np.column_stack([drawn, low, high])
        if np.isnan(means).any():
            gone = "not counted" if story.roads else "missing or sold out"
            caption += f"A gap is a {time.word} in which the {story.words.item} was {gone}. "
        if old is not None:
            axes.axhline(100, color=GREY, linewidth=0.8, zorder=1)
            axes.set_ylabel(f"% of the old {story.words.price}")
        log = _spread_out(drawn, 20) and not story.roads
        time.finish(axes, log)
        return figure(
            axes, f"{what.capitalize()} by {time.word}", legend, caption + "The scale is logarithmic." * log
        )


def _spread_out(values: Matrix, ratio: float = 100) -> bool:
    seen = values[np.isfinite(values)]
    return bool(seen.size and seen.min() > 0 and seen.max() > ratio * seen.min())
