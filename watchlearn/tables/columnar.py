"""Large CSV and Parquet files, and folders of them, read piece by piece by the optional DuckDB."""

import glob
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from watchlearn.arrays import Indices
from watchlearn.errors import InputError
from watchlearn.tables.sheets import Sheet
from watchlearn.text import unreadable

_SAMPLE = 1000  # rows, from which the columns are told
_BATCH = 2**19  # rows
_TEXT = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz")
# It reads the files that it is given and fetches nothing. Past this memory it spills to the disk.
_SETTINGS = {"autoinstall_known_extensions": False, "autoload_known_extensions": False, "memory_limit": "1GB"}


def has_engine() -> bool:
    return all(find_spec(name) for name in ("duckdb", "pyarrow"))


class Columnar:
    """An open table. Its columns go by their titles, in SQL's double quotes."""

    def __init__(self, connection: Any, source: str, rows: str) -> None:
        self.source, self._connection, self._rows = source, connection, rows
        described = connection.execute(f"DESCRIBE SELECT * FROM {rows}").fetchall()
        self.types: dict[str, str] = {title: kind for title, kind, *_ in described}

    def sample(self) -> Sheet:
        """The titles and the first rows, as text."""
        columns = ", ".join(f"CAST({quoted(title)} AS VARCHAR)" for title in self.types)
        rows = self._connection.execute(f"SELECT {columns} FROM {self._rows} LIMIT {_SAMPLE}").fetchall()
        return Sheet(self.source, lambda: iter([list(self.types), *rows]))

    def batches(self, columns: Sequence[str], grouped: int = 0) -> Iterator[Any]:
        """Arrow's record batches of these expressions, in groups of the first so many."""
        groups = f"GROUP BY {', '.join(map(str, range(1, grouped + 1)))}" * bool(grouped)
        result = self._connection.sql(f"SELECT {', '.join(columns)} FROM {self._rows} {groups}")
        yield from (getattr(result, "to_arrow_reader", None) or result.fetch_arrow_reader)(_BATCH)


@contextmanager
def opened(path: Path) -> Iterator[Columnar]:
    """A folder's files are one table, and names such as week=12 in their paths are columns."""
    if not has_engine():
        what = "a folder of tables" if path.is_dir() else "a table of this size"
        raise InputError(
            f"{path}: reading {what} needs DuckDB and pyarrow; run pip install 'watchlearn[chain]'"
        )
    import duckdb
    import pyarrow

    files, is_parquet = _files(path)
    listed = ", ".join("'" + glob.escape(str(file.absolute())).replace("'", "''") + "'" for file in files)
    options = f"[{listed}], union_by_name = true, hive_partitioning = {_is_partitioned(path, files)}"
    rows = (
        f"read_parquet({options})"
        if is_parquet
        else f"read_csv({options}, header = true, all_varchar = true)"
    )
    with tempfile.TemporaryDirectory() as spill:
        try:
            with duckdb.connect(config={**_SETTINGS, "temp_directory": spill}) as connection:
                connection.execute("SET enable_progress_bar = false")
                yield Columnar(connection, str(path), rows)
        except (duckdb.Error, pyarrow.ArrowException, OSError) as error:
            cause = " ".join(str(error).split("Possible ")[0].split())[:300]
            raise InputError(
                f"{path}: can't be read as one table ({cause}); export it again, as Parquet or as CSV in "
                "UTF-8 with the titles in its first row"
            ) from None


def quoted(title: str) -> str:
    return '"' + title.replace('"', '""') + '"'


def coded(column: Any, code: Callable[[str], int]) -> Indices:
    """A number for each row, from its cell as text. `code` is called once for each distinct cell."""
    import pyarrow

    found = column.dictionary_encode(null_encoding="encode")
    cells = found.dictionary.cast(pyarrow.string()).to_pylist()
    return np.take([code(cell or "") for cell in cells], as_array(found.indices))


def as_array(column: Any) -> NDArray[Any]:
    """Of numbers without a null. `to_numpy` would import pandas."""
    kind = np.dtype({"double": "float64"}.get(str(column.type), str(column.type)))
    return np.frombuffer(column.buffers()[1], kind, len(column), column.offset * kind.itemsize)


def _files(path: Path) -> tuple[list[Path], bool]:
    """And whether they are Parquet. Names that begin with a point or _ are a writer's own notes."""
    try:
        if not path.is_dir():
            with path.open("rb") as file:
                return [path], file.read(4) == b"PAR1"
        found = [file for file in sorted(path.rglob("*")) if file.is_file()]
    except OSError as error:
        raise unreadable(path, error) from None
    found = [file for file in found if not any(part[0] in "._" for part in file.relative_to(path).parts)]
    parquet, text = (
        [file for file in found if file.name.lower().endswith(ends)] for ends in ((".parquet", ".pq"), _TEXT)
    )
    if bool(parquet) == bool(text):
        has = "both Parquet and CSV files" if parquet else "no Parquet or CSV file"
        raise InputError(f"{path}: is a folder with {has}; give one file, or a folder of one kind of table")
    return parquet or text, bool(parquet)


def _is_partitioned(path: Path, files: Sequence[Path]) -> bool:
    return path.is_dir() and all("=" in str(file.parent.relative_to(path)) for file in files)
