"""Arrays as the JSON of a journal, and back."""

from typing import Any

import numpy as np

from watchlearn.arrays import Vector

from .columns import LONG, Column

_LARGEST_WHOLE = 1e15  # above this, an exponent is shorter


def write_array(values: Vector | None) -> Any:
    """Lists of numbers, with "inf", "-inf" and "nan" for those that JSON lacks."""
    if values is None:
        return None
    if values.size >= LONG:
        return Column(values)
    finite = np.isfinite(values)
    if finite.all():
        return values.tolist()
    return np.where(finite, values.astype(object), values.astype(str)).tolist()


def write_compact(values: Vector) -> Any:
    """Finite numbers. Counts and flags, which are most of a shop's journal, lose their ".0"."""
    if values.size >= LONG:
        return Column(values)
    whole = (np.abs(values) < _LARGEST_WHOLE).all() and (values == np.rint(values)).all()
    return list((values.astype(np.int64) if whole else values).tolist())


def read_array(values: Any) -> Vector:
    return values.numbers() if isinstance(values, Column) else np.array(values, dtype=float)


def read_optional(values: Any) -> Vector | None:
    return None if values is None else read_array(values)
