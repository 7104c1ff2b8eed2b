"""The page, from its parts."""

from ..run.estimate import Estimate
from ..run.estimate.fitted import Fitted
from ..run.journal import RecordedRun
from . import templating
from .assumptions import assumptions
from .charts import progress
from .curves import curves
from .prices import recommendation, why
from .road_map import maps
from .story import Story, story_of_estimate
from .summary import header, method, notes
from .takings import context, rules, takings
from .templating import TEMPLATES, inlined, policy
from .what_if import sweeps, what_if


def render(run: RecordedRun) -> str:
    """One HTML document that loads nothing."""
    return page(Story(run))


def render_estimate(fitted: Fitted, found: Estimate) -> str:
    """The same page, with an estimate in place of a run's result."""
    return page(story_of_estimate(fitted, found))


def parts(story: Story) -> list[str]:
    swept = sweeps(story)
    return [
        *(part(story) for part in (header, maps, recommendation, why, takings, rules, context)),
        what_if(story, swept),
        curves(story, swept),
        *(part(story) for part in (progress, notes, assumptions, method)),
    ]


def page(story: Story) -> str:
    script = inlined(TEMPLATES / "page.js", TEMPLATES / "what_if.js")
    style, title = inlined(TEMPLATES / "page.css"), story.decision.action
    whole = templating.render(
        "report.html", title=title, policy=policy(script), style=style, script=script, parts=parts(story)
    )
    return f"{whole}\n"
