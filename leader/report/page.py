"""The page, from its parts."""

import base64
import hashlib
from dataclasses import fields
from importlib.resources import files
from typing import Any

from ..methods.settings import Settings
from ..run.estimate import Estimate
from ..run.estimate.fitted import Fitted
from ..run.journal import RecordedRun
from ..run.result import Result
from .assumptions import assumptions
from .charts import progress
from .curves import curves
from .earned import earned
from .markup import Markup, tag
from .prices import recommendation
from .road_map import maps
from .story import ESTIMATE, Model, Story
from .summary import header, headline, method
from .takings import context, rules, takings
from .what_if import SCRIPT, offered, what_if


def render(run: RecordedRun) -> str:
    """One HTML document that loads nothing."""
    return _page(Story(run))


def render_estimate(fitted: Fitted, found: Estimate) -> str:
    """The same page, with an estimate in place of a run's result."""
    shared: dict[str, Any] = {
        part.name: getattr(found, part.name) for part in fields(Result) if hasattr(found, part.name)
    }
    shared["price"] = found.start_price if found.price is None else found.price
    result = Result(
        **shared,
        method=ESTIMATE,
        status=ESTIMATE,
        reason="from past sales; nothing was posted",
        given_up=None,
        distance=None,
        strategy="",
        why="",
        answers="noisy",
        local=False,
    )
    run = RecordedRun(fitted.game, Settings(), list(fitted.history), list(fitted.rounds), result)
    return _page(Story(run, Model(fitted, found)))


def _page(story: Story) -> str:
    policy, script, gains = "default-src 'none'; style-src 'unsafe-inline'", "", earned(story)
    if offered(story):  # the browser runs this one script, and no other
        source = Markup(SCRIPT.read_text("utf-8"))
        policy += (
            f"; script-src 'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
        )
        script = tag("script", source)
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", **{"http-equiv": "Content-Security-Policy", "content": policy}),
        tag("title", f"Watchlearn: {headline(story)}"),
        tag("style", Markup((files(__package__) / "report.css").read_text("utf-8"))),
    )
    parts = [
        header(story, gains),
        *(part(story) for part in (maps, recommendation, takings, rules, context, what_if, curves)),
        progress(story, gains),
        assumptions(story),
        method(story),
    ]
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', tag('main', *parts), script), lang='en')}\n"
