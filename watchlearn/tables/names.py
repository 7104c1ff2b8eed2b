"""Names in cells: cleaned when read, guarded when written, and matched however they were retyped."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u00ad\u200b\u200e\u200f\ufeff\ufffe\uffff]")
_FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠]")
_WHOLE = re.compile(r"0*(\d+)(?:[.,]0+)?")


def clean(text: str) -> str:
    """Composed accents, single spaces, and nothing invisible."""
    if text.isascii() and text.isprintable():
        return " ".join(text.split())
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def fold(name: str) -> str:
    """What two spellings of one name have in common."""
    return unicodedata.normalize("NFKC", clean(name)).casefold().replace("’", "'")


def guard(name: str) -> str:
    """An apostrophe before what a spreadsheet would run as a formula."""
    return "'" + name if _FORMULA.match(name) else name


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def as_text(cell: str | float) -> str:
    """A cell as a name."""
    if isinstance(cell, str):
        return unguard(clean(cell))
    return f"{cell:.0f}" if cell.is_integer() else f"{cell:.15g}"


class Names:
    """Finds a name's position: as written, else in any letter case, else as a number (007, 7.0 and 7)."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._exact = {name: i for i, name in enumerate(names)}

    def find(self, name: str) -> int | None:
        """None where no name fits, or where several do."""
        if name in self._exact:
            return self._exact[name]
        levels = zip(self._loose, _spellings(name), strict=True)
        return next((index[spelling] for index, spelling in levels if spelling in index), None)

    @cached_property
    def _loose(self) -> list[dict[str, int | None]]:
        levels: list[dict[str, int | None]] = [{}, {}, {}]
        for i, name in enumerate(self.names):
            for index, spelling in zip(levels, _spellings(name), strict=True):
                index[spelling] = None if spelling in index else i
        return levels


def _spellings(name: str) -> tuple[str, str, str]:
    # A spreadsheet may keep or drop the apostrophe of `guard`.
    folded = fold(name).lstrip("'")
    whole = _WHOLE.fullmatch(folded)
    return clean(name), folded, whole[1] if whole else folded
