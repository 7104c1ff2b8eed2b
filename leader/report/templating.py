"""The templates that the report and the app share."""

import base64
import hashlib
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from .markup import Markup, counted, name_of, number

TEMPLATES = Path(__file__).with_name("templates")


def environment(*folders: Path) -> Environment:
    """Of the shared templates, and those in `folders`."""
    made = Environment(
        loader=FileSystemLoader([*folders, TEMPLATES]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    made.filters |= {"name": name_of, "number": number, "counted": counted}
    return made


_SHARED = environment()


def render(template: str, /, **values: Any) -> Markup:
    return Markup(_SHARED.get_template(template).render(values))


def section(title: str, lead: str, *body: str) -> Markup:
    return render("section.html", title=title, lead=lead, body=body)


@cache
def inlined(*files: Path) -> Markup:
    """Our own styles or scripts, to stand inside a page."""
    return Markup("\n".join(file.read_text("utf-8") for file in files))


def policy(script: str) -> str:
    """A content security policy under which a page loads nothing, and runs this script and no other."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return f"default-src 'none'; base-uri 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
