"""Long lists of a record, kept in files of their own beside the journal.

A column's file is named by its contents and never changes, so rounds with the same prices share one. It is
whole on the disk before any line names it: a kill can leave a file too many, and never one too few.
"""

import hashlib
import io
import json
import os
import re
import weakref
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError

LONG = 10_000  # entries
KEY = "@column"
_NAME = re.compile(r"[0-9a-f]{32}\.(npy|json)")


class Column:
    """Stands for a list, and compares equal to one. Numbers are in NumPy's format, and texts in JSON."""

    def __init__(self, values: Any = None, folder: "Folder | None" = None, name: str = "") -> None:
        self._values, self._folder = values, folder
        self._shared: Callable[[], Vector | None] = lambda: None
        if name:
            self.name = name

    @cached_property
    def name(self) -> str:
        return _name_of(self.encoded())

    def encoded(self) -> bytes:
        if self._folder is not None:
            return self._folder.read(self.name)
        values = self._values
        if not isinstance(values, np.ndarray):
            if not all(isinstance(item, int | float) for item in values):
                return json.dumps(values).encode()
            values = np.array(values)
        file = io.BytesIO()
        np.save(file, _narrowed(values))
        return file.getvalue()

    def numbers(self) -> Vector:
        """One array for all who hold it at a time."""
        if (numbers := self._shared()) is None:
            numbers = np.asarray(self._contents(), dtype=float)
            self._shared = weakref.ref(numbers)
        return numbers

    def tolist(self) -> list[Any]:
        contents = self._contents()
        return contents if isinstance(contents, list) else list(contents.tolist())

    def _contents(self) -> Any:
        if self._values is None and self.name.endswith(".json"):
            self._values = json.loads(self.encoded())
        return np.load(io.BytesIO(self.encoded())) if self._values is None else self._values

    def __array__(self, dtype: Any = None, copy: object = None) -> np.ndarray:
        return np.array(self._contents(), dtype=dtype)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.tolist())

    def __eq__(self, other: object) -> bool:
        if isinstance(other, list):  # as an older journal holds it, perhaps with "inf" among its numbers
            texts = self.name.endswith(".json")
            return self.tolist() == other if texts else self == Column(np.array(other, dtype=float))
        return isinstance(other, Column) and self.name == other.name

    def __hash__(self) -> int:
        return hash(self.name)


class Folder:
    def __init__(self, journal: Path, name: str) -> None:
        self.path, self._name = journal.with_name(f"{journal.name}.columns"), f"{name}.columns"
        self._columns: dict[str, Column] = {}

    def resolved(self, data: dict[str, Any]) -> Any:
        """For a JSON object: the column that it names, which is read only once it is needed, or itself."""
        if data.keys() != {KEY}:
            return data
        name = str(data[KEY])
        if not (_NAME.fullmatch(name) and (self.path / name).is_file()):
            raise self._lost(name, "is missing")
        return self._columns.setdefault(name, Column(folder=self, name=name))

    def read(self, name: str) -> bytes:
        try:
            data = (self.path / name).read_bytes()
        except OSError as error:
            raise self._lost(name, f"can't be read ({error.strerror})") from None
        if _name_of(data) != name:
            raise self._lost(name, "is damaged")
        return data

    def save(self, column: Column, sync: Callable[[int], None]) -> bool:
        """Whether it was new."""
        path = self.path / column.name
        if path.is_file():
            return False
        self.path.mkdir(exist_ok=True)
        with (partial := self.path / "partial").open("wb") as file:
            file.write(column.encoded())
            file.flush()
            sync(file.fileno())
        os.replace(partial, path)
        return True

    def _lost(self, name: str, cause: str) -> InputError:
        return InputError(
            f"{self._name}/{name}: {cause}, and the journal needs it; nothing was changed. "
            "Copy, move and rename that folder together with its journal, or restore a copy"
        )


def with_columns(value: Any) -> Any:
    """Plain data, with a column for each long list of numbers or texts."""
    if isinstance(value, dict):
        return {key: with_columns(item) for key, item in value.items()}
    if not isinstance(value, list) or not value:
        return value
    if isinstance(value[0], dict | list):
        return [with_columns(item) for item in value]
    return Column(value) if len(value) >= LONG else value


def _name_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32] + (".json" if data.startswith(b"[") else ".npy")


def _narrowed(values: np.ndarray) -> np.ndarray:
    """The smallest type that loses nothing: most of a chain's numbers are counts and flags."""
    with np.errstate(invalid="ignore", over="ignore"):
        for kind in (np.uint8, np.int16, np.int32, np.float32):
            if np.array_equal(narrow := values.astype(kind), values):
                return narrow
    return values.astype(float)
