"""Typed access to game and follower files, with errors that name the file and the key."""

import math
import numbers
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from watchlearn.arrays import Matrix, Vector
from watchlearn.errors import InputError, placed, suggest
from watchlearn.syntax import explain
from watchlearn.text import decode, read_bytes


@dataclass(frozen=True)
class Section:
    """One TOML table. A getter without a default requires its key."""

    data: Mapping[str, Any]
    source: str
    folder: Path = Path()
    prefix: str = ""

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def fail(self, key: str, cause: str) -> NoReturn:
        place = (self.prefix + key).rstrip(".")
        raise placed(InputError(f"{self.source}, {place}: {cause}"), key=place.partition(" ")[0])

    def only(self, *keys: str) -> None:
        """Refuse any other key."""
        for key in self.data:
            if key not in keys:
                self.fail(str(key), f"unknown key; {suggest(str(key), keys)}")

    def raw(self, key: str, default: object = None) -> Any:
        value = self.data.get(key, default)
        if value is None:
            self.fail(key, "is missing; add it")
        return value

    def section(self, key: str) -> "Section":
        """A sub-table, empty where the file has none."""
        return self._child(key, self.data.get(key, {}))

    def sections(self, key: str, *, required: bool = True) -> list["Section"]:
        """An array of tables, counted from 1 in messages."""
        tables = self.raw(key, None if required else ())
        if not isinstance(tables, list | tuple) or (required and not tables):
            self.fail(key, f"must be a list of tables; write each as [[{self.prefix}{key}]]")
        return [self._child(f"{key}[{i}]", table) for i, table in enumerate(tables, 1)]

    def text(self, key: str, default: str | None = None, *, choices: Sequence[str] = ()) -> str:
        value = self.raw(key, default)
        if not isinstance(value, str):
            self.fail(key, f"must be text in quotes, not {_shown(value)}")
        if choices and value not in choices:
            self.fail(key, f"{value!r} is unknown; {suggest(value, choices)}")
        return value

    def texts(self, key: str, size: int | None = None) -> tuple[str, ...]:
        """One text for all, or a list of `size`, in which whole numbers are names. Empty without the key."""
        if key not in self:
            return ()
        value = listed(self.raw(key))
        entries = [value] * (size or 1) if isinstance(value, str) else value
        if not isinstance(entries, list | tuple) or not _are_names(entries):
            self.fail(key, f"must be a list of names in quotes, not {_shown(value)}")
        if size is not None and len(entries) != size:
            self.fail(key, f"has {len(entries)} entries; give {size}")
        return tuple(map(str, entries))

    def flag(self, key: str, default: bool) -> bool:
        value = self.raw(key, default)
        if not isinstance(value, bool):
            self.fail(key, f"must be true or false, not {_shown(value)}")
        return value

    def path(self, key: str) -> Path:
        """A path, relative to the file that names it."""
        value = self.raw(key)
        return self.folder / (value if isinstance(value, Path) else self.text(key))

    def integer(self, key: str, default: int | None = None, *, at_least: int = 0) -> int:
        value = self.raw(key, default)
        if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < at_least:
            self.fail(key, f"must be a whole number, {at_least} or more, not {_shown(value)}")
        return int(value)

    def number(
        self, key: str, default: float | None = None, *, at_least: float = -math.inf, above: float = -math.inf
    ) -> float:
        value = self._number(key, self.raw(key, default), infinite=False)
        self._bound(key, np.array([value]), at_least, above)
        return value

    def vector(
        self,
        key: str,
        size: int | None,
        default: ArrayLike | None = None,
        *,
        at_least: float = -math.inf,
        above: float = -math.inf,
        infinite: bool = False,
    ) -> Vector:
        """One number for all, or a list of `size` numbers; any length where `size` is None."""
        if key not in self and default is not None:
            given = np.atleast_1d(np.asarray(default, dtype=float))
            return np.broadcast_to(given, size or len(given)).copy()
        values = self._row(key, self.raw(key), size, infinite)
        self._bound(key, values, at_least, above)
        return values

    def matrix(self, key: str, columns: int | None, rows: int | None = None) -> Matrix:
        """A list of rows of equal length."""
        value = self.raw(key)
        if not _is_list(value) or not len(value) or not all(_is_list(row) for row in value):
            self.fail(key, "must be a list of rows, such as [[1, 0], [0, 1]]")
        if rows is not None and len(value) != rows:
            self.fail(key, f"has {len(value)} rows; give {rows}")
        width = columns or len(value[0])
        return np.array([self._row(f"{key}, row {i}", row, width, False) for i, row in enumerate(value, 1)])

    def _child(self, key: str, table: object) -> "Section":
        if not isinstance(table, Mapping):
            self.fail(key, f"must be a table of keys, not {_shown(table)}")
        return Section(table, self.source, self.folder, f"{self.prefix}{key}.")

    def _row(self, key: str, value: Any, size: int | None, infinite: bool) -> Vector:
        if isinstance(value, Mapping):
            self.fail(key, "must be one number or a list, such as [1.5, 2]; leave out the names")
        if not _is_list(value):
            return np.full(size or 1, self._number(key, value, infinite))
        if len(value) != (size or len(value)) or not len(value):
            self.fail(key, f"has {len(value)} entries; give {size or 'one or more'}")
        if set(map(type, value)) <= {float, np.float64}:  # a chain's million, at once
            values = np.array(value)
            if not (np.isnan(values) if infinite else ~np.isfinite(values)).any():
                return values
        return np.array([self._number(f"{key}, entry {i}", v, infinite) for i, v in enumerate(value, 1)])

    def _number(self, key: str, value: object, infinite: bool) -> float:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            quoted = isinstance(value, str) and re.fullmatch(r" *-?\d+(\.\d+)? *", value)
            self.fail(key, f"must be a number, not {_shown(value)}{'; remove the quotes' if quoted else ''}")
        try:
            number = float(value)
        except OverflowError:
            self.fail(key, "is too large; give a number below 1e308")
        if math.isnan(number) or (math.isinf(number) and not infinite):
            self.fail(key, f"is {'NaN' if math.isnan(number) else 'infinite'}; give a finite number")
        return number

    def _bound(self, key: str, values: Vector, at_least: float, above: float) -> None:
        for broken, rule in (
            (values < at_least, f"{at_least:g} or more"),
            ((values <= above) & (above > -math.inf), f"above {above:g}"),
        ):
            if broken.any():
                i = int(broken.argmax())
                place = f"{key}, entry {i + 1}" if _is_list(self.data.get(key)) else key
                self.fail(place, f"is {values[i]:g}; it must be {rule}")


def read_toml(path: Path) -> Section:
    text = decode(read_bytes(path), str(path), names_matter=True)
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}{explain(text, str(error))}") from None
    return Section(data, str(path), path.parent)


def listed(value: object) -> object:
    """Arrays, and the series of data-frame libraries, as plain Python."""
    return value.tolist() if hasattr(value, "tolist") else value


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _are_names(values: Sequence[object]) -> bool:
    return all(
        issubclass(kind, str | numbers.Integral) and not issubclass(kind, bool)
        for kind in set(map(type, values))
    )


def _shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."
