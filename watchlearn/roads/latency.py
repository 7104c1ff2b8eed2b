"""Travel time as a function of a link's flow."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from watchlearn.arrays import Matrix, Vector


@dataclass(frozen=True, eq=False)
class Latency:
    """ℓ(f) = constant + Σₖ coefficient[:, k]·(f / scale)^power[:, k], one row a link.

    Coefficients are non-negative and powers positive. A negative flow, which only noise produces, takes
    the time of an empty link.
    """

    constant: Vector
    coefficient: Matrix
    power: Matrix
    scale: Vector
    capacity: Vector | None = None  # as its file gives it, and infinite for a link without one

    @classmethod
    def bpr(cls, free_time: ArrayLike, b: ArrayLike, capacity: ArrayLike, power: ArrayLike) -> "Latency":
        """free_time·(1 + b·(f / capacity)^power). Capacity may be 0 where the time is constant."""
        time, factor, scale, exponent = np.broadcast_arrays(
            *(np.atleast_1d(np.asarray(values, dtype=float)) for values in (free_time, b, capacity, power))
        )
        rises = (time * factor > 0) & (exponent > 0)
        return cls(
            np.where(exponent == 0, time * (1 + factor), time),
            np.where(rises, time * factor, 0.0)[:, None],
            np.where(rises, exponent, 1.0)[:, None],
            np.where(rises, scale, 1.0),
            np.where(scale > 0, scale, np.inf),
        )

    @classmethod
    def through(cls, flow: Vector, times: Vector) -> "Latency":
        """Typical curves that take these times at these flows."""
        return cls.bpr(0.7 * times, 3 / 7, np.maximum(flow, np.abs(flow).mean() / 100), 4.0)

    @classmethod
    def polynomial(cls, coefficients: ArrayLike) -> "Latency":
        """Σₖ coefficients[:, k]·fᵏ, from k = 0."""
        table = np.atleast_2d(np.asarray(coefficients, dtype=float))
        powers = np.tile(np.arange(1.0, table.shape[1]), (len(table), 1))
        return cls(table[:, 0].copy(), table[:, 1:].copy(), powers, np.ones(len(table)))

    @classmethod
    def join(cls, parts: "list[Latency]") -> "Latency":
        """The links of all the parts, in order."""
        terms = max(part.power.shape[1] for part in parts)

        def widened(table: Matrix, filler: float) -> Matrix:
            return np.pad(table, ((0, 0), (0, terms - table.shape[1])), constant_values=filler)

        return cls(
            np.concatenate([part.constant for part in parts]),
            np.vstack([widened(part.coefficient, 0.0) for part in parts]),
            np.vstack([widened(part.power, 1.0) for part in parts]),
            np.concatenate([part.scale for part in parts]),
            np.concatenate(
                [np.inf * part.scale if part.capacity is None else part.capacity for part in parts]
            ),
        )

    def time(self, flow: Vector) -> Vector:
        """ℓ(f), for one flow or for a matrix with one in each row."""
        return np.asarray(self.constant + self._terms(flow).sum(axis=-1))

    def externality(self, flow: Vector) -> Vector:
        """f·ℓ′(f): the delay that one more driver causes the others, and so the marginal-cost toll."""
        return np.asarray((self._terms(flow) * self.power).sum(axis=-1))

    def slope(self, flow: Vector) -> Vector:
        """ℓ′(f), taken just above zero on an empty link, where a power below 1 has none."""
        above = np.maximum(flow, 1e-9 * self.scale)
        return self.externality(above) / above

    def integral(self, flow: Vector) -> Vector:
        """∫₀ᶠ ℓ by link. The sum is Beckmann's potential Φ, which an equilibrium minimises."""
        return np.asarray(flow * (self.constant + (self._terms(flow) / (self.power + 1)).sum(axis=-1)))

    def total(self, flow: Vector) -> float:
        """Total travel time, Σ f·ℓ(f)."""
        return float(flow @ self.time(flow))

    def marginal(self) -> "Latency":
        """ℓ + f·ℓ′, whose equilibrium is the system optimum."""
        return Latency(self.constant, self.coefficient * (self.power + 1), self.power, self.scale)

    def plus(self, extra: Vector) -> "Latency":
        """The same curves with a fixed cost added to each link."""
        return replace(self, constant=self.constant + extra)

    def _terms(self, flow: Vector) -> Matrix:
        return np.asarray(self.coefficient * (np.maximum(flow, 0) / self.scale)[..., None] ** self.power)
