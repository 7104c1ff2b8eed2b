"""What the recorded rounds say about the assumptions that the methods rest on, in the reader's words."""

from ..check import Finding, assess
from ..check.findings import BROKEN, HOLDS, UNKNOWN, percent
from ..words import plain
from .markup import counted, number, tag
from .story import Story
from .templating import section

_LONGEST = 1000
_VERDICTS = {HOLDS: ("good", "Yes"), BROKEN: ("open", "No"), UNKNOWN: ("plain", "Can't tell")}
_BROKEN_BY_NOISE = ("noise", "zeta")
_CHOOSERS = {"pricing": "Customers", "contract": "Agents", "tolling": "Drivers", "general": "Followers"}


def assumptions(story: Story) -> str:
    history = story.run.history
    # These tests compare rounds as if nothing but price had changed. The demand model has checks of its own.
    changing = any(one.code in ("memory", "shift") for one in story.result.findings)
    if story.noisy_model or changing or not (story.rounds or history):
        return ""
    rows = []
    for finding in assess(story.game, [*history, *story.rounds]):
        if finding.name in _WORDING:  # the others take probes that no run makes
            tone, verdict = _VERDICTS[finding.verdict]
            title, text = _WORDING[finding.name](story, finding)
            expected = story.noisy and finding.verdict == BROKEN and finding.name in _BROKEN_BY_NOISE
            badge = tag(f"span.badge.{'plain' if expected else tone}", verdict)
            rows.append(tag("li", tag("b", title), badge, tag("p", plain(text[:_LONGEST]))))
    source = counted(len(story.rounds), "round") + (
        f" and {counted(len(history), 'earlier period')}" * bool(history)
    )
    lead = f"Judged from {source}. A “No” is common, and need not make the result wrong."
    return section("What the data says about the assumptions", lead, tag("ul.findings", *rows))


def _noise(story: Story, finding: Finding) -> tuple[str, str]:
    prices, response, figures = story.words.prices, story.words.response, finding.figures
    title = f"The same {prices} bring the same {response}"
    if finding.verdict == UNKNOWN:
        return title, f"No {prices} were posted twice."
    text = f"Rounds with the same {prices} agree."
    if figures["kind"] != "exact":
        cause = f"depending on the {prices} before" if figures["kind"] == "history" else "by chance"
        text = (
            f"Rounds with the same {prices} differ by about {percent(float(figures['relative']))}, {cause}."
        )
    if wild := int(figures["outliers"]):
        text += f" That leaves out {counted(wild, 'round')} far from the rest."
    return title, text


def _response(story: Story, finding: Finding) -> tuple[str, str]:
    words = story.words
    texts = {
        UNKNOWN: f"No {words.price} has moved yet.",
        HOLDS: f"Wherever a {words.price} moved, the {words.response} moved too.",
        BROKEN: finding.text.replace("entries", f"{words.item}s", 1),
    }
    return f"Every {words.price} has an effect", texts[finding.verdict]


def _direction(story: Story, finding: Finding) -> tuple[str, str]:
    words = story.words
    title = f"Higher {words.prices} {'lower' if story.game.sign > 0 else 'raise'} the {words.response}"
    if finding.verdict == UNKNOWN:
        return title, f"No change of {words.prices} has had a clear effect yet."
    pairs, wrong = int(finding.figures["pairs"]), int(finding.figures["violations"])
    text = f"Taking all {words.item}s together, that is so in {pairs - wrong:,} of {counted(pairs, 'pair')}"
    text += " of rounds that clearly differ."
    if finding.verdict == BROKEN:
        text += " Chance, a change over time or a mistyped entry can cause the others."
    return title, text


def _consistency(story: Story, finding: Finding) -> tuple[str, str]:
    title = f"{_CHOOSERS[story.game.kind]} choose consistently"
    if finding.verdict == UNKNOWN:
        return title, f"Only one set of {story.words.prices} was posted."
    if finding.verdict == HOLDS:
        return title, "One fixed set of preferences explains every round examined."
    gap = number(float(finding.figures["zeta"]), 3)
    return title, (
        "No fixed preferences explain every round exactly: in some round their choice was worth at least "
        f"{gap} less to them than their best, in {'time' if story.roads else 'money'}. "
        "Chance alone can cause that."
    )


_WORDING = {"noise": _noise, "response": _response, "monotonicity": _direction, "zeta": _consistency}
