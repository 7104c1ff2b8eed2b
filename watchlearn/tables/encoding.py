"""Which legacy code page a table is in. Bytes don't say, so it takes evidence or a declaration."""

import codecs
import re
from collections.abc import Sequence

from watchlearn.errors import InputError
from watchlearn.tables.names import fold
from watchlearn.text import decode

_PAGES = (
    *("cp1252", "cp1251", "cp1250", "gbk", "cp932", "cp949", "cp950", "cp1253", "cp1254"),
    *("cp1255", "cp1256", "cp1257", "cp874", "mac_roman", "cp850", "cp866"),
)
_DECLARED = re.compile(rb'(?:^|[\r\n])"?encoding *= *([\w-]+)', re.IGNORECASE)
_UNICODE_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
# What other pages look like when read as Windows-1252: runs of accents, signs and capitals inside words,
# and the lead bytes of UTF-8.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{4}|(?<![A-Za-zÀ-ÿ])[À-ÿ]{3}(?![A-Za-z])|[a-z][À-ÖØ-ÞŽŠ](?![A-Z])|[A-Za-zÀ-ÿ][¹³¿¡¼¾±§¶¬¥£‚„][a-zÀ-ÿ]"
    r"|[ƒ†‡ˆ‰˜¤¦¨¯¸\x81\x8d\x8f\x90\x9d]|[ÂÃ][^\x00-\x7fÀ-ÿ]|[^\x00-\x7f\xa0]{5}"
    r"|[À-ÿ][¡¢£¥§©ª¬±¶¹º»¼½¾¿][À-ÿ]|[¡¢£¥§©ª¬°±µ¶·¹º»¼½¾¿][À-ÿ]{2}|(?<![A-Za-z])[£¥¯][a-z]{2}"
)


def decode_table(data: bytes, place: str, known: Sequence[str] = (), names_matter: bool = True) -> str:
    """The table's text. `known` is names that it should hold: the page that spells most of them wins."""
    if _is_padded(data):
        data = data.replace(b"\0", b"")
    if data.startswith(_UNICODE_MARKS) or b"\0" in data or _spelled(data, "utf-8") is not None:
        return decode(data, place)
    if declared := _DECLARED.search(data[:1000]):
        page = declared[1].decode()
        if (text := _spelled(data, page)) is None:
            raise InputError(f"{place}: is not {page} text; correct its encoding line, or save it as UTF-8")
    else:
        text = _by_names(data, known) or _western(data, place, names_matter)
    return decode(text.encode(errors="replace"), place)


def _is_padded(data: bytes) -> bool:
    """Text with the stray NULs of a fixed-width export: too few for UTF-16, and nothing else binary."""
    few = 0 < data.count(0) < len(data) // 8
    return few and not data.startswith(_UNICODE_MARKS[1:]) and not re.search(rb"[\x01-\x08]", data)


def _spelled(data: bytes, page: str) -> str | None:
    try:
        return data.decode(page)
    except (UnicodeError, LookupError):
        return None


def _by_names(data: bytes, known: Sequence[str]) -> str | None:
    telling = [fold(name) for name in known if not name.isascii()][:200]
    head = data[: data.find(b"\n", 2**18) + 1 or None]
    best, most = None, 0
    for page in _PAGES if telling else ():
        text = fold(_spelled(head, page) or "")
        if (count := sum(name in text for name in telling)) > most:
            best, most = page, count
    return _spelled(data, best) if best else None


def _western(data: bytes, place: str, names_matter: bool) -> str:
    text = data.decode("cp1252", errors="replace").replace("\ufffd", "\x81")
    odd = _NOT_WESTERN.search(text)
    if odd is None or not names_matter:
        return text
    row = len(data[: odd.start() + 1].splitlines())
    line = data.splitlines()[row - 1]
    readings = [(page, _spelled(line, page)) for page in _PAGES[:6]]
    shown = ", ".join(f"{page} reads {text[:24]!r}" for page, text in readings if text)
    raise InputError(
        f"{place}, row {row}: is not UTF-8, and its code page can't be told ({shown}); "
        "save it as CSV UTF-8 or xlsx, or add a first row such as encoding=cp1251"
    )
