"""What the demand model says: the payoff at other prices, and the level of demand over time."""

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..run.estimate.fitted import intervals
from .drawing import BLUE, FAINT, GREEN, GREY, PALE, canvas, figure, key, linear_ticks
from .markup import Markup, name_of, tag
from .story import Story
from .templating import section
from .what_if import Sweep

_MOST_CURVES = 8  # for single goods
_TOGETHER = np.linspace(-15, 15, 13)  # percent


def curves(story: Story, swept: list[Sweep]) -> str:
    if not story.whole_fit or (forecast := story.whole_fit.forecast) is None:
        return ""
    words, new, figures = story.words, story.result.price, []
    if story.game.size > 1 and story.relative:
        draws = forecast.value_draws([new * (1 + by / 100) for by in _TOGETHER]).T
        draws -= forecast.value_draws([new]).T
        title, label = f"All {words.prices} together", f"% above the new {words.prices}"
        figures.append(
            _draw(title, "together", label, _TOGETHER, draws.mean(axis=0), intervals(draws).T, {GREEN: 0.0})
        )
    shown = sorted(swept[:_MOST_CURVES], key=lambda one: one.product)
    for one in shown:
        assert one.change is not None and one.band is not None
        i = one.product
        marks = {FAINT: story.products.means(story.old_price)[i], GREEN: story.products.means(new)[i]}
        label = f"mean {words.price}" if story.is_chain else words.price
        figures.append(
            _draw(name_of(story.names[i]), f"curve {i}", label, one.price, one.change, one.band, marks)
        )
    lead = (
        f"The {words.payoff} of all {words.item}s in a {words.round}, more or less than at the new "
        f"{words.prices}. A curve for one {words.item} keeps the others as they are. Where the band holds 0, "
        f"that {words.price} may be as good as the new one."
    )
    if len(shown) < len(story.names):
        lead += f" These are the {len(shown)} with the largest {words.turnover}."
    legend = [
        key(BLUE, "expected"),
        key(PALE, "95% band", "band"),
        key(FAINT, f"old {words.price}", "dashed"),
        key(GREEN, f"new {words.price}", "dashed"),
    ]
    drawn = tag("ul.legend.shared", *legend), tag("div.figures.small", *figures)
    return section(f"The {words.payoff} curve", lead, *drawn) if figures else ""


def _draw(
    title: str, name: str, label: str, x: Vector, change: Vector, band: Matrix, marks: dict[str, float]
) -> Markup:
    with canvas(2.3, 3.4) as axes:
        axes.fill_between(x, *band, color=PALE, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.plot(x, change, color=BLUE)
        for colour, at in marks.items():
            axes.axvline(at, color=colour, linestyle="--", linewidth=1.1)
        axes.set_xlabel(label)
        linear_ticks(axes, 5)
        return figure(axes, title, [], name=name)


def level(story: Story) -> str:
    """A figure."""
    if not (story.noisy and story.whole_fit) or len((findings := story.whole_fit.demand.findings).panel) < 2:
        return ""
    panel, words = findings.panel, story.words
    x = len(story.run.rounds) - (np.cumsum(panel.rounds[::-1])[::-1] - 1) + (panel.rounds - 1) / 2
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
        axes.set_xlabel(words.round)
        axes.set_ylabel("% of the average")
        linear_ticks(axes, whole=True)
        caption = f"The {words.response} at equal {words.prices} and context: seasons and trends."
        if panel.has_history and story.rounds:
            caption += " The history may be on another scale, so the line may jump where it ends."
        return figure(axes, "Level of demand" if story.game.sign > 0 else "Level of effort", legend, caption)
