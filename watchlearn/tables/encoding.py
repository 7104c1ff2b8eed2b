"""Which encoding a table is in. Bytes don't name a legacy code page, so that takes evidence."""

import codecs
import re
from collections.abc import Iterator, Sequence
from itertools import chain

from watchlearn.errors import InputError
from watchlearn.tables.names import fold
from watchlearn.text import wide_or_marked

_PAGES = (
    *("cp1252", "cp1251", "cp1250", "gbk", "cp932", "cp949", "cp950", "cp1253", "cp1254"),
    *("cp1255", "cp1256", "cp1257", "cp874", "mac_roman", "cp850", "cp866"),
)
_DECLARED = re.compile(rb'(?:^|[\r\n])"?encoding *= *([\w-]+)', re.IGNORECASE)
_EVIDENCE = 2**18  # bytes of lines with letters beyond ASCII, by which to tell a code page
# What other pages look like when read as Windows-1252: runs of accents, signs and capitals inside words,
# and the lead bytes of UTF-8.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{4}|(?<![A-Za-zÀ-ÿ])[À-ÿ]{3}(?![A-Za-z])|[a-z][À-ÖØ-ÞŽŠ](?![A-Z])|[A-Za-zÀ-ÿ][¹³¿¡¼¾±§¶¬¥£‚„][a-zÀ-ÿ]"
    r"|[ƒ†‡ˆ‰˜¤¦¨¯¸\x81\x8d\x8f\x90\x9d]|[ÂÃ][^\x00-\x7fÀ-ÿ]|[^\x00-\x7f\xa0]{5}"
    r"|[À-ÿ][¡¢£¥§©ª¬±¶¹º»¼½¾¿][À-ÿ]|[¡¢£¥§©ª¬°±µ¶·¹º»¼½¾¿][À-ÿ]{2}|(?<![A-Za-z])[£¥¯][a-z]{2}"
)


def find_encoding(blocks: Iterator[bytes], place: str, known: Sequence[str], names_matter: bool) -> str:
    """`known` is names that the table should hold: the code page that spells most of them wins."""
    head = next(blocks, b"")
    if encoding := wide_or_marked(head):
        _check(chain([head], blocks), encoding, place)
        return encoding
    if b"\0" in head and not _is_padded(head):
        raise InputError(f"{place}: is not a text file; check the path, or save it as UTF-8 text")
    lines = _legacy_lines(chain([head], blocks))
    if not lines:
        return "utf-8"
    if declared := _DECLARED.search(head[:1000]):
        page = declared[1].decode()
        if _spelled(b"\n".join(lines.values()), page) is None:
            raise InputError(f"{place}: is not {page} text; correct its encoding line, or save it as UTF-8")
        return page
    return _by_names(b"\n".join(lines.values()), known) or _western(lines if names_matter else {}, place)


def _check(blocks: Iterator[bytes], encoding: str, place: str) -> None:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    for block in chain(blocks, [b""]):
        try:
            line += decoder.decode(block, final=not block).count("\n")
        except UnicodeDecodeError as error:
            line += block.count(b"\n", 0, error.start)
            raise InputError(
                f"{place}, line {line}: is not {encoding} text; save the file as UTF-8"
            ) from None


def _is_padded(data: bytes) -> bool:
    """Text with the stray NULs of a fixed-width export: few, and nothing else binary."""
    return data.count(0) < len(data) // 8 and not re.search(rb"[\x01-\x08]", data)


def _legacy_lines(blocks: Iterator[bytes]) -> dict[int, bytes]:
    """By number, the first lines with letters beyond ASCII, from where the file proves not to be UTF-8."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    lines: dict[int, bytes] = {}
    first, size = 1, 0
    for block in chain(blocks, [b""]):
        if size < _EVIDENCE and (lines or not _continues(decoder, block)):
            for number, line in enumerate(block.splitlines() if not block.isascii() else (), first):
                if size < _EVIDENCE and not line.isascii():
                    lines[number], size = line.replace(b"\0", b""), size + len(line)
        first += block.count(b"\n")
    return lines


def _continues(decoder: codecs.IncrementalDecoder, block: bytes) -> bool:
    try:
        decoder.decode(block, final=len(block) < _EVIDENCE)
    except UnicodeDecodeError:
        return False
    return True


def _spelled(data: bytes, page: str) -> str | None:
    try:
        return data.decode(page)
    except (UnicodeError, LookupError):
        return None


def _by_names(data: bytes, known: Sequence[str]) -> str | None:
    telling = [fold(name) for name in known if not name.isascii()][:200]
    best, most = None, 0
    for page in _PAGES if telling else ():
        text = fold(_spelled(data, page) or "")
        if (count := sum(name in text for name in telling)) > most:
            best, most = page, count
    return best


def _western(lines: dict[int, bytes], place: str) -> str:
    for row, line in lines.items():
        if _NOT_WESTERN.search(line.decode("cp1252", errors="replace").replace("\ufffd", "\x81")):
            readings = [(page, _spelled(line, page)) for page in _PAGES[:6]]
            shown = ", ".join(f"{page} reads {text[:24]!r}" for page, text in readings if text)
            raise InputError(
                f"{place}, row {row}: is not UTF-8, and its code page can't be told ({shown}); "
                "save it as CSV UTF-8 or xlsx, or add a first row such as encoding=cp1251"
            )
    return "cp1252"
