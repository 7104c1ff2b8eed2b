"""Puts a study's table between its markers in a Markdown page, so that no figure is copied by hand."""

import re
from pathlib import Path

from watchlearn.errors import InputError
from watchlearn.tables.writer import write_file
from watchlearn.text import read_bytes


def require_markers(page: Path, name: str) -> re.Match[bytes]:
    marked = rb"(?s)<!-- arena:%s -->(?P<table>((?!<!-- arena:).)*?)<!-- /arena -->" % re.escape(
        name.encode()
    )
    if found := re.search(marked, read_bytes(page)):
        return found
    raise InputError(
        f"{page}: has no place for the table; add the lines <!-- arena:{name} --> and <!-- /arena -->"
    )


def rewrite(page: Path, name: str, text: str) -> None:
    found = require_markers(page, name)
    begin, end = found.span("table")
    write_file(page, found.string[:begin] + f"\n\n{text.strip()}\n\n".encode() + found.string[end:])
