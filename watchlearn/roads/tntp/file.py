"""What all TNTP files share: tags, comments and rows."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NoReturn

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.text import read_text

_TAG = re.compile(r"<([^>]*)>\s*([^\s~;]*)")
ORIGIN = re.compile(r"origin\b\s*:?\s*([^\s;:]*)", re.IGNORECASE)


@dataclass(frozen=True)
class File:
    path: Path
    tags: dict[str, tuple[int, str]]  # each with its line
    header: str  # the last comment above the rows
    rows: list[tuple[int, str]]
    preamble: str  # all that stands above the rows

    def fail(self, line: int, cause: str) -> NoReturn:
        raise InputError(f"{self.path}, line {line}: {cause}")

    def tag(self, name: str) -> float | None:
        line, text = self.tags.get(name, (0, ""))
        return self.number(line, f"<{name}>", text) if text else None

    def number(self, line: int, name: str, text: str, signed: bool = False) -> float:
        value = number(text)
        if not math.isfinite(value) or (value < 0 and not signed):
            self.fail(line, unusable(name, text, signed))
        return value

    def node(self, line: int, text: str) -> str:
        if text.isascii() and text.isdigit():
            return text.lstrip("0") or "0"
        if not number(text).is_integer() or number(text) < 0:
            self.fail(line, f"node {text[:30]!r} is not a whole number; correct it, or start a note with ~")
        return str(int(number(text)))

    @property
    def holds_trips(self) -> bool:
        return bool(ORIGIN.match(self.rows[0][1].strip()))

    @cached_property
    def table(self) -> list[tuple[int, str]]:
        """The rows, without a first one that names the columns."""
        words = self.rows[0][1].split()
        return self.rows[all(math.isnan(number(word)) for word in words) :]


def read_file(path: Path) -> File:
    tags: dict[str, tuple[int, str]] = {}
    header = ""
    rows: list[tuple[int, str]] = []
    lines = read_text(path).split("\n")
    for line, text in enumerate(lines, 1):
        content, _, comment = text.partition("~")
        if tag := _TAG.match(content.strip()):
            name = " ".join(tag[1].upper().split())
            tags[name] = line, tag[2]
            if name == "END OF METADATA" and not any(row.split()[0][0].isdigit() for _, row in rows):
                rows.clear()  # a title
        elif content.replace(";", "").strip():
            rows.append((line, content))
        elif comment and not rows:
            header = comment
    if not rows:
        raise InputError(f"{path}: has no rows; check the path")
    return File(path, tags, header, rows, "\n".join(lines[: rows[0][0] - 1]))


def number(text: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return math.nan


def numbers(texts: list[str]) -> Vector:
    try:
        return np.fromiter(map(float, texts), float)
    except ValueError:
        return np.fromiter(map(number, texts), float)


def unusable(name: str, text: str, signed: bool = False) -> str:
    wanted = "a finite number" if signed else "a finite number, 0 or more"
    point = ", with a decimal point and no commas" if "," in text else ""
    return f"{name} is {repr(text[:30]) if text else 'empty'}; give {wanted}{point}"
