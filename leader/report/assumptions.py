"""What the recorded rounds say about the assumptions that the methods rest on."""

import re

from ..check import assess
from ..display import plain
from .markup import counted, tag
from .story import Story

_LONGEST = 1000
_ASSUMPTIONS = {
    "noise": "Answers are free of noise",
    "monotonicity": "The response is monotone",
    "zeta": "One utility explains it",
    "symmetry": "Cross effects are symmetric",
    "homogeneity": "The utility is homogeneous",
    "response": "Every price has an effect",
}
_VERDICTS = {"holds": ("good", "Holds"), "broken": ("open", "No"), "unknown": ("unknown", "Can't tell")}


def assumptions(story: Story) -> str:
    history = story.run.history
    if not story.rounds and not history:
        return ""
    rows = []
    for finding in assess(story.game, [*history, *story.rounds]):
        tone, verdict = _VERDICTS[finding.verdict]
        title = _ASSUMPTIONS.get(finding.name, finding.name.capitalize())
        text = re.split(r"`(watchlearn \w+)`", plain(finding.text[:_LONGEST]))  # it may hold names
        parts = (tag("code", part) if i % 2 else part for i, part in enumerate(text))
        rows.append(tag("li", tag("b", title), tag(f"span.badge.{tone}", verdict), tag("p", *parts)))
    source = counted(len(story.rounds), "round") + (
        f" and {counted(len(history), 'earlier period')}" * bool(history)
    )
    lead = f"Judged from {source}. The default method needs fewer of these than the paper's methods do."
    return tag(
        "section",
        tag("h2", "What the data says about the assumptions"),
        tag("p.lead", lead),
        tag("ul.findings", *rows),
    )
