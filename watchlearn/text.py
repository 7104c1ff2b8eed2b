"""The one place where a user's file becomes bytes or text."""

import codecs
import re
from pathlib import Path

from watchlearn.errors import InputError

MAX_FILE_BYTES = 256 * 2**20

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if len(data) > limit:
        raise InputError(f"{path}: is over the limit of {limit // 2**20} MiB; remove what isn't needed")
    return data


def unreadable(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: can't be read ({getattr(error, 'strerror', None) or error}); check the path")


def decode(data: bytes, place: str, *, names_matter: bool = False) -> str:
    """Text with Unix line ends, from UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252.

    Where `names_matter`, Windows-1252 is believed only for lone accents: other code pages come in runs.
    """
    encoding = wide_or_marked(data) or _narrow(data)
    if names_matter and encoding == "cp1252" and (run := re.search(rb"[\x80-\xff]{2}", data)):
        line = data.count(b"\n", 0, run.start()) + 1
        raise InputError(f"{place}, line {line}: its code page can't be told; save the file as UTF-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{place}, line {line}: is not {encoding} text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{place}: is not a text file; check the path, or save it as UTF-8 text")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), str(path))


def wide_or_marked(data: bytes) -> str | None:
    """The encoding that a byte-order mark names, or that the zero bytes of UTF-16 give away."""
    if marked := next((name for mark, name in _MARKS if data.startswith(mark)), None):
        return marked
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _narrow(data: bytes) -> str:
    try:
        data.decode()
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
