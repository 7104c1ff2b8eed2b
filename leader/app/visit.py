"""One request as a page's code sees it, and what that code may answer."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from jinja2 import pass_context
from jinja2.runtime import Context

from watchlearn.tables.names import fold
from watchlearn.tables.numbers import read_number

from ..report.markup import Markup
from ..report.templating import environment
from .folder import UPLOADS, Folder

MOST_MEGABYTES = 100  # of an upload
TEMPLATES = Path(__file__).with_name("templates")

_ENVIRONMENT = environment(TEMPLATES)
_FOR_A_TERMINAL = re.compile(r"(?<![\w-])--[a-z]|`")
_ROWS = 50  # of a form


@dataclass(frozen=True)
class Page:
    title: str
    body: Markup


@dataclass(frozen=True)
class Download:
    name: str
    data: bytes


class Refused(Exception):
    """A form can't be used. It is shown again as it was typed, with each message beside its field."""

    def __init__(self, errors: Mapping[str, str]) -> None:
        self.errors = errors


@dataclass(frozen=True)
class Rows:
    """The part of a long list that a form shows."""

    shown: list[int]
    found: int
    total: int
    page: int
    most: int  # on a page

    @property
    def pages(self) -> int:
        return math.ceil(self.found / self.most)

    @property
    def is_long(self) -> bool:
        return self.total > self.most


@dataclass(frozen=True)
class Visit:
    folder: Folder
    base: str  # of the folder's addresses: empty, or that of the café to practise on
    path: str
    values: Mapping[str, str]  # the query, and over it the form
    files: Mapping[str, Download] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)  # by field
    said: set[str] = field(default_factory=set)  # the fields whose errors the page has shown

    def get(self, name: str, default: str = "") -> str:
        return self.values.get(name, default).strip()

    def url(self, path: str, **query: object) -> str:
        given = {name: value for name, value in query.items() if value not in ("", None)}
        return f"{self.base}{path}" + f"?{urlencode(given)}" * bool(given)

    def render(self, template: str, /, **values: Any) -> Markup:
        made = _ENVIRONMENT.get_template(template)
        return Markup(made.render(values, visit=self, url=self.url, most_megabytes=MOST_MEGABYTES))

    def error(self, name: str) -> str:
        self.said.add(name)
        return self.plainly(self.errors.get(name, ""))

    def plainly(self, message: str) -> str:
        """A message of the product, without its remedies for the command line."""
        clauses = re.sub(r"^\S+\.jsonl: ", "", message).replace(f"{UPLOADS}/", "").split("; ")
        text = "; ".join([clauses[0], *(part for part in clauses[1:] if not _FOR_A_TERMINAL.search(part))])
        text = re.sub(r"\bround(?= \d)", self.folder.round, text)
        named = re.match(r"\S+\.\w", text)  # a file's name keeps its letters
        return text and (text if named else text[0].upper() + text[1:]) + "." * (text[-1] not in ".?")

    def typed(self, name: str, otherwise: object = "") -> object:
        """What a field held, where its form was refused."""
        return self.values.get(name, otherwise) if self.errors else otherwise

    def number(self, name: str, least: float = 0.0) -> float | None:
        """None where the field is empty, or is wrong and so joins `errors`."""
        try:
            return typed_number(self.get(name), least)
        except ValueError as error:
            self.errors[name] = str(error)
            return None

    def whole(self, name: str) -> int:
        """At least 1."""
        text = self.get(name)
        if not (text.isascii() and text.isdigit() and 1 <= int(text[:7]) <= 100_000):
            raise Refused({name: "Write a whole number, such as 12."})
        return int(text)

    def refuse_errors(self) -> None:
        if self.errors:
            raise Refused(self.errors)

    def upload(self, name: str) -> Download:
        if name not in self.files or not self.files[name].data:
            raise Refused({name: "That file is empty." if name in self.files else "Choose a file first."})
        return self.files[name]

    def rows(self, names: Sequence[str], order: Iterable[int] | None = None, most: int = _ROWS) -> Rows:
        """Those that the search box finds, on the page that is asked for."""
        wanted, asked = fold(self.get("find")), self.get("page")
        found = [i for i in order or range(len(names)) if not wanted or wanted in fold(names[i])]
        page = min(int(asked[:6]) if asked.isdecimal() else 1, math.ceil(len(found) / most))
        page = max(page, 1)
        return Rows(found[(page - 1) * most : page * most], len(found), len(names), page, most)

    def changed(self) -> dict[str, str]:
        """The fields that differ from what the form first showed. So two tabs don't undo each other."""
        return {name: self.get(name) for name, was in self._shown().items() if self.get(name) != was}

    def _shown(self) -> dict[str, str]:
        try:
            return {str(name): str(text) for name, text in json.loads(self.get("shown", "{}")).items()}
        except (ValueError, AttributeError):
            raise Refused({"form": "This form is damaged. Load the page again."}) from None


@pass_context
def _plainly(context: Context, message: str) -> str:
    return str(context["visit"].plainly(message))


_ENVIRONMENT.filters["plainly"] = _plainly


def typed_number(text: str, least: float = 0.0) -> float | None:
    """With a decimal point or a decimal comma. None for an empty text."""
    if not text:
        return None
    if (reading := read_number(text)) is None:
        raise ValueError(f"“{text[:30]}” is not a number. Write one such as 2.50 or 2,50.")
    if (value := reading.value(None if "," in text else ".")) is None:
        raise ValueError(f"This could be {reading.point:g} or {reading.comma:g}. Write one of those.")
    if not least <= value < 1e12:
        raise ValueError(f"This must be {least:g} or more." if value < least else "This is too large.")
    return value


def written(value: float) -> str:
    """A number for a field: money keeps its cents."""
    if not math.isfinite(value):
        return ""
    return f"{value:.2f}" if abs(value - round(value, 2)) < 1e-9 else f"{value:.10g}"
