"""Parquet files, by way of the optional pyarrow. Only the columns that are wanted get read."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from watchlearn.errors import InputError
from watchlearn.tables.cells import Cells, Coder, Digest


class Parquet:
    """An open file, with its `titles` and its number of rows, `size`."""

    def __init__(self, file: IO[bytes] | str, source: str) -> None:
        self._source = source
        try:
            from pyarrow.parquet import ParquetFile
        except ImportError:
            raise InputError(
                f"{source}: is a Parquet file, which takes pyarrow; run `pip install pyarrow`, or give CSV"
            ) from None
        with self._readable():
            self._file = ParquetFile(file)
            self.titles: Sequence[str] = self._file.schema_arrow.names
            self.size: int = self._file.metadata.num_rows

    def column(self, position: int, digest: Digest | None) -> Cells:
        import pyarrow

        coder, codes, done = Coder(digest), [np.zeros(0, dtype=np.int64)], 0
        with self._readable():
            for batch in self._file.iter_batches(columns=[self.titles[position]], use_threads=False):
                column = batch.column(0)
                # As text, a float32 keeps the digits that were meant, and a time its own zone's clock.
                plain = column if column.type == pyarrow.float64() else column.cast(pyarrow.string())
                coded = plain.dictionary_encode(null_encoding="encode")
                values = coded.dictionary.to_pylist()
                numeric = pyarrow.types.is_floating(column.type) or pyarrow.types.is_decimal(column.type)
                coder.add(map(_number, values) if numeric else values)
                # From the buffer, since `to_numpy` would import pandas.
                indices = np.frombuffer(coded.indices.buffers()[1], np.int32, len(coded))
                codes.append(indices.astype(np.int64) + done)
                done += len(values)
        return coder.cells().take(np.concatenate(codes))

    @contextmanager
    def _readable(self) -> Iterator[None]:
        import pyarrow

        try:
            yield
        except (pyarrow.ArrowException, OSError, ValueError) as error:
            raise InputError(
                f"{self._source}: is not a readable Parquet table ({type(error).__name__}); "
                "export it again, with plain columns of text, numbers and dates"
            ) from None


def _number(value: Any) -> float | None:
    """NaN is how data frames write an empty cell."""
    return None if value is None or float(value) != float(value) else float(value)
