"""The top of the page: what was found, how sure it is, and how the run went."""

from pathlib import PureWindowsPath

from ..data.observation import Interval
from ..words import alike, has_width
from .markup import Markup, counted, join, number, tag
from .story import Story

_STATUS = {
    "converged": ("good", "Converged"),
    "finished": ("good", "Finished"),
    "running": ("open", "Still running"),
    "budget": ("open", "Budget used up"),
    "interrupted": ("open", "Interrupted"),
    "stalled": ("bad", "Stalled"),
    "unreachable": ("bad", "Target unreachable"),
}


def header(story: Story) -> Markup:
    result = story.result
    tone, label = _STATUS.get(result.status, ("open", result.status))
    scope = f"Watchlearn · {story.game.kind} game · {counted(story.game.size, story.words.item)}"
    notes = list(result.notes)
    if result.local:
        notes.append("The optimum is a local one: another start may find a better one.")
    return tag(
        "header",
        tag("p.scope", scope),
        tag("h1", headline(story)),
        tag("p.status", tag(f"span.badge.{tone}", label), " ", _sentence(result.reason)),
        tag("dl.tiles", *_tiles(story)),
        tag("ul.notes", *(tag("li", note) for note in notes)) if notes else "",
    )


def headline(story: Story) -> str:
    result, words = story.result, story.words
    if not story.rounds:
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
    return f"The new {words.prices} {'cut' if story.roads else 'raise'} {words.payoff} by {amount}"


def method(story: Story) -> Markup:
    result, settings, seen = story.result, story.run.settings, story.answers_known
    facts = {
        "Game": PureWindowsPath(story.game.source).name,  # without folders, in either style
        "Method": result.method + (f", which chose {result.strategy}" if result.strategy and seen else ""),
        "Why": _sentence(result.why) if seen else "",
        "Answers": (result.answers or "") if seen else "",
        "History": counted(len(story.run.history), "earlier period") if story.run.history else "",
        "Seed": str(settings.seed),
    }
    rows = (join([tag("dt", name), tag("dd", text)]) for name, text in facts.items() if text)
    return tag("section", tag("h2", "How the run was made"), tag("dl.facts", *rows))


def _tiles(story: Story) -> list[Markup]:
    result, words, sign = story.result, story.words, story.sign
    tiles = []
    if result.distance is not None:
        tiles.append(_tile("Distance from the target", number(result.distance, 3), "Euclidean"))
    if result.gain is not None:
        title = "Time saved" if story.roads else "Gain"
        gain, detail = _estimates(story, [result.gain], result.gain_interval, 1)
        tiles.append(_tile(f"{title} a round", gain, detail))
    known = [value for value in (result.payoff, result.start_payoff) if value is not None]
    *payoffs, detail = _estimates(story, known, result.payoff_interval, sign, digits=5)
    if result.payoff is not None:
        tiles.append(_tile(f"New {words.payoff}", payoffs[0], detail))
    if result.start_payoff is not None:
        tiles.append(_tile(f"Old {words.payoff}", payoffs[-1], f"at the starting {words.prices}"))
    cost = ""
    if result.given_up is not None and result.given_up > 0 and story.target is None:
        cost = f"{number(result.given_up)} given up while learning, against the new {words.prices}"
    return [*tiles, _tile("Rounds", f"{result.rounds:,}", cost)]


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
    elif interval is not None and not story.change.any():
        detail = f"the {story.words.prices} stay as they are"
    return [*(number(value, digits) for value in values), detail]


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:].rstrip(".") + "." if text else ""
