"""HTML in which text is escaped unless it is marked as markup, and numbers as the page shows them."""

import math
from collections.abc import Iterable
from pathlib import Path

from markupsafe import Markup as Markup
from markupsafe import escape

from ..words import plain

_LONGEST_NAME = 120
_VOID = ("meta", "input")  # elements without an end


def join(parts: Iterable[str]) -> Markup:
    return Markup("").join(parts)


def tag(name: str, /, *children: str, **attributes: str) -> Markup:
    """An element. `tag("p.note", ...)` is a paragraph of the class `note`."""
    name, *classes = name.split(".")
    if classes:
        attributes["class"] = " ".join(classes)
    written = "".join(f' {key}="{escape(value)}"' for key, value in attributes.items())
    return Markup(f"<{name}{written}>" + ("" if name in _VOID else f"{join(children)}</{name}>"))


def name_of(name: str) -> Markup:
    """A user's name for a good, which can't turn the text around it."""
    shown = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 21]}…{name[-20:]}"
    if not shown.isprintable():
        shown = "\u200d".join(plain(part) for part in shown.split("\u200d"))  # the joiner of emoji
    return Markup(f"<bdi>{escape(shown)}</bdi>")


def number(value: float, digits: int = 4, signed: bool = False) -> str:
    """At least `digits` significant digits, with thousands marked and a real minus sign."""
    if not math.isfinite(value):
        return "–"
    sign = "+" if signed and value else ""
    if value and not 1e-4 <= abs(value) < 1e13:
        return f"{value:{sign}.{digits - 1}e}".replace("-", "−")
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0) if value else 0
    text = f"{value + 0.0:{sign},.{decimals}f}"
    return (text.rstrip("0").rstrip(".") if decimals else text).replace("-", "−")


def percent(share: float) -> str:
    if not abs(share) < 100:
        return "–"
    return f"{share:+,.1%}".replace("-", "−") if abs(share) >= 5e-4 else "0%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def is_report(path: Path) -> bool:
    """Whether the file begins as a report does."""
    try:
        with path.open("rb") as file:
            head = file.read(1000)
    except OSError:
        return False
    return head.startswith(b"<!DOCTYPE html>") and b"<title>Watchlearn: " in head
