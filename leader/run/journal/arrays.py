"""Arrays as the JSON of a journal, and back."""

from typing import Any

import numpy as np

from watchlearn.arrays import Vector


def write_array(values: Vector | None) -> Any:
    """Lists of numbers, with "inf", "-inf" and "nan" for those that JSON lacks."""
    if values is None:
        return None
    finite = np.isfinite(values)
    if finite.all():
        return values.tolist()
    return np.where(finite, values.astype(object), values.astype(str)).tolist()


def read_array(values: Any) -> Vector:
    return np.array(values, dtype=float)


def read_optional(values: Any) -> Vector | None:
    return None if values is None else read_array(values)
