"""The page, from its parts."""

from importlib.resources import files

from ..run.journal import RecordedRun
from .assumptions import assumptions
from .charts import progress
from .markup import Markup, tag
from .prices import recommendation
from .road_map import maps
from .story import Story
from .summary import header, headline, method

_META = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)


def render(run: RecordedRun) -> str:
    """One HTML document that has no script and loads nothing."""
    story = Story(run)
    style = Markup((files(__package__) / "report.css").read_text(encoding="utf-8"))
    head = tag("head", _META, tag("title", f"Watchlearn: {headline(story)}"), tag("style", style))
    parts = (header, maps, recommendation, progress, assumptions, method)
    body = tag("body", tag("main", *(part(story) for part in parts)))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"
