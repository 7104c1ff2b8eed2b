"""Names for the array types in signatures, and a guard for their arithmetic."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.int64]

TINY = 1e-300  # added to a divisor that may be 0; beside any other number it is lost in rounding
