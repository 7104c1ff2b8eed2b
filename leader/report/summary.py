"""The top of the page: what was found, how sure it is, and how the run went."""

import re
from pathlib import PureWindowsPath

from ..data.observation import Interval
from ..run.estimate.summary import on_evidence
from ..words import alike, has_width
from .earned import Earned, statement
from .markup import Markup, counted, join, number, tag
from .story import ESTIMATE, Story

_STATUS = {
    "converged": ("good", "Converged"),
    "finished": ("good", "Finished"),
    "running": ("plain", "Still running"),
    "budget": ("plain", "All rounds played"),
    ESTIMATE: ("plain", "Estimate"),
    "interrupted": ("open", "Interrupted"),
    "stalled": ("bad", "Stalled"),
    "unreachable": ("bad", "Target unreachable"),
}


def header(story: Story, earned: Earned | None = None) -> Markup:
    result = story.result
    tone, label = _STATUS.get(result.status, ("open", result.status))
    scope = f"Watchlearn · {story.game.kind} game · {counted(len(story.names), story.words.item)}"
    if story.is_chain:
        scope += f" in {counted(len(set(story.game.shop.stores)), 'store')}"
    cautions = _cautions(story)
    notes = [note for note in result.notes if note not in result.cautions]
    if story.noisy_model and result.status != ESTIMATE:
        notes += on_evidence(story.noisy_model.fitted, story.noisy_model.estimate)
    if result.local:
        notes.append("The optimum is a local one: another start may find a better one.")
    return tag(
        "header",
        tag("p.scope", scope),
        tag("h1", headline(story)),
        tag("p.status", tag(f"span.badge.{tone}", label), " ", _sentence(result.reason)),
        *(tag("p.caution", tag("span.badge.open", "Warning"), " ", text) for text in cautions),
        tag("dl.tiles", *_tiles(story)),
        tag("p.earned", statement(story, earned)) if earned else "",
        tag("ul.notes", *(tag("li", note) for note in notes)) if notes else "",
    )


def _cautions(story: Story) -> list[str]:
    """Those of the run, and those of the model, which may have seen later rounds and give other numbers."""
    fresh = story.noisy_model.estimate.cautions if story.noisy_model else ()
    return list({re.sub(r"\d+", "", text): text for text in (*story.result.cautions, *fresh)}.values())


def headline(story: Story) -> str:
    result, words = story.result, story.words
    if result.status == ESTIMATE and result.gain is None:
        return f"How the {words.response} responded to past {words.prices}"
    if not story.rounds and result.gain is None:
        return "No round has been answered yet"
    if story.target is not None:
        if result.distance is None:
            return f"No {words.prices} are known to reach the target yet"
        return f"The new {words.prices} come within {number(result.distance, 3)} of the target"
    if result.gain is None:
        return f"The gain over the old {words.prices} is not known yet"
    if result.gain <= 0 or (result.gain_interval and result.gain_interval[0] <= 0):
        return f"No gain over the old {words.prices} is shown{' yet' * (result.status == 'running')}"
    start = story.sign * (result.start_payoff or 0.0)
    amount = f"{number(100 * result.gain / start, 3)}%" if result.gain < 10 * start else number(result.gain)
    return f"The new {words.prices} {'cut' if story.sign < 0 else 'raise'} {words.payoff} by {amount}"


def method(story: Story) -> Markup:
    result, settings, seen = story.result, story.run.settings, story.answers_known
    facts = {
        "Game": PureWindowsPath(story.game.source).name,  # without folders, in either style
        "Method": result.method + (f", which chose {result.strategy}" if result.strategy and seen else ""),
        "Why": _sentence(result.why) if seen else "",
        "Answers": (result.answers or "") if seen else "",
        "History": counted(len(story.run.history), "earlier period") if story.run.history else "",
        "Seed": "" if result.status == ESTIMATE else str(settings.seed),
    }
    rows = (join([tag("dt", name), tag("dd", text)]) for name, text in facts.items() if text)
    return tag("section", tag("h2", "How the run was made"), tag("dl.facts", *rows))


def _tiles(story: Story) -> list[Markup]:
    result, words, sign = story.result, story.words, story.sign
    tiles = []
    if result.distance is not None:
        tiles.append(_tile("Distance from the target", number(result.distance, 3), "Euclidean"))
    if result.gain is not None:
        title = "Time saved" if story.sign < 0 else "Gain"
        gain, detail = _estimates(story, [result.gain], result.gain_interval, 1)
        tiles.append(_tile(f"{title} a round", gain, detail))
    known = [value for value in (result.payoff, result.start_payoff) if value is not None]
    *payoffs, detail = _estimates(story, known, result.payoff_interval, sign, digits=5)
    if result.payoff is not None:
        tiles.append(_tile(f"New {words.payoff}", payoffs[0], detail))
    if result.start_payoff is not None:
        tiles.append(_tile(f"Old {words.payoff}", payoffs[-1], f"at the starting {words.prices}"))
    if (history := len(story.run.history)) and not result.rounds:
        return [*tiles, _tile("Earlier periods", f"{history:,}", "and no round yet")]
    return [
        *tiles,
        _tile("Rounds", f"{result.rounds:,}", f"after {counted(history, 'earlier period')}" * bool(history)),
    ]


def _tile(title: str, value: str, detail: str) -> Markup:
    return tag("div", tag("dt", title), tag("dd.value", value), tag("dd.detail", detail))


def _estimates(
    story: Story, values: list[float], interval: Interval | None, sign: float, digits: int = 4
) -> list[str]:
    """Each value, and then how sure the first is."""
    values = [sign * value for value in values]
    if interval is not None and has_width(interval):
        ends = sorted(sign * end for end in interval)
        *shown, low, high = (text.replace("-", "−") for text in alike([*values, *ends], interval))
        return [*shown, f"95% interval: {low}\u00a0to\u00a0{high}"]
    detail = "its uncertainty is not known"
    if story.result.answers == "exact" and story.answers_known:
        detail = "from exact answers"
    elif interval is not None and (story.result.price == story.result.start_price).all():
        detail = f"the {story.words.prices} stay as they are"
    return [*(number(value, digits) for value in values), detail]


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:].rstrip(".") + "." if text else ""
