"""The tuples of arrays that the compiled loops take."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from watchlearn.arrays import Indices, Matrix, Vector

Links: TypeAlias = NDArray[np.int32]

# By link, its tail and its head; the links grouped by tail; and where each node's group begins. Unsigned
# indices, here and in the loops, spare numba a check for negative ones.
GraphArrays: TypeAlias = tuple[NDArray[np.uint32], ...]
# By row: the origin, the destination, the class and the volume.
TripArrays: TypeAlias = tuple[Indices, Indices, Indices, Vector]
# By row: what the first trip is worth, and by how much that falls with each one; 0 for fixed demand.
Worth: TypeAlias = tuple[Vector, Vector]
# Coefficient, power and scale, as in `Latency`.
Curves: TypeAlias = tuple[Matrix, Matrix, Vector]
# By link: the flow, the delay that it causes, and the delay's slope, always in step with each other.
State: TypeAlias = tuple[Vector, Vector, Vector]
# Where each row's routes begin, where each route's links begin, those links, and each route's volume.
RouteArrays: TypeAlias = tuple[Indices, Indices, Links, Vector]
# Routes, the fixed cost of each, their flow by link, what their drivers could save, and what they spend.
Renewed: TypeAlias = tuple[RouteArrays, Vector, Vector, float, float]
