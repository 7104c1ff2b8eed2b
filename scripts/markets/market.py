"""A seeded buyer with a seller's costs, and their best prices by SciPy with full information."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize

from watchlearn.arrays import Matrix, Vector
from watchlearn.follower.file import load_model

from .buyers import FAMILIES, Buyer
from .variants import Draw

TIGHT = {"ftol": 1e-15, "gtol": 1e-11, "maxiter": 3000, "maxfun": 10**6}


@dataclass(eq=False)
class Market:
    rng: np.random.Generator
    buyer: Buyer
    linear: Vector
    quadratic: Vector
    cross: Matrix | None = None

    @classmethod
    def draw(cls, family: str, size: int, seed: int, cross: str = "") -> "Market":
        rng = np.random.default_rng([seed, size])
        linear = rng.uniform(0.8, 1.6, size)
        market = cls(rng, FAMILIES[family](rng, linear), linear, rng.uniform(0.05, 0.3, size))
        if cross:
            # A few shared resources, or an effect of every good on every other.
            use = rng.uniform(0, 1, (size, 3)) if cross == "shared" else rng.normal(size=(size, size))
            market.cross = use @ use.T * (0.3 if cross == "shared" else 0.15) / size
        return market

    def marginal_cost(self, x: Vector) -> Vector:
        return self.linear + self.quadratic * x + (0 if self.cross is None else self.cross @ x)

    def profit(self, price: Vector, x: Vector) -> float:
        return float((price - (self.linear + self.marginal_cost(x)) / 2) @ x)

    def best_bundle(self, cap: Vector | float = np.inf, limit: Any = None) -> tuple[Vector, Vector]:
        """Profit is concave in the bundle. `limit` is a constraint for SLSQP."""
        inverse, marginal = self.buyer.inverse, self.buyer.marginal_revenue
        assert inverse is not None and marginal is not None
        top = np.broadcast_to(cap, len(self.linear))
        found = minimize(
            lambda x: (-self.profit(inverse(x), x), self.marginal_cost(x) - marginal(x)),
            np.minimum(0.5, top),
            jac=True,
            bounds=[(1e-9, high) for high in top],
            **(
                {"method": "L-BFGS-B", "options": TIGHT}
                if limit is None
                else {"method": "SLSQP", "constraints": limit, "options": {"ftol": 1e-13, "maxiter": 1000}}
            ),
        )
        return inverse(found.x), found.x

    def optimum(self) -> tuple[Vector, Vector]:
        if (pull := self.buyer.pull) is None:
            return self.best_bundle()
        demand = load_model(self.buyer.file).best_response

        def loss(price: Vector) -> tuple[float, Vector]:
            x = demand(price)
            return -self.profit(price, x), -x - pull(price, price - self.marginal_cost(x))

        # Short steps first: a long one can price a good out, where its gradient vanishes.
        price, bounds = 2 * self.linear, [(0.3, 30)] * len(self.linear)
        for _ in range(60):
            price = price - 0.15 * np.clip(loss(price)[1] / demand(price), -1, 1)
        price = minimize(loss, price, jac=True, method="L-BFGS-B", bounds=bounds, options=TIGHT).x
        return price, demand(price)

    def searched(self, file: dict[str, Any], start: Vector, lower: Vector, upper: Vector) -> float:
        """The best profit by central differences of the true profit."""
        demand = load_model(file).best_response
        bounds = np.column_stack([lower, upper])
        return -float(
            minimize(
                lambda p: -self.profit(p, demand(p)),
                start,
                jac="3-point",
                bounds=bounds,
                method="L-BFGS-B",
                options=TIGHT,
            ).fun
        )

    def around(self, price: Vector) -> Vector:
        """A start that is off as a whole and good by good."""
        spread = 0.1 if self.buyer.file["model"] == "quadratic" else 0.25
        return price * np.exp(spread * (self.rng.uniform(-1.2, 1.2) + self.rng.normal(size=len(price))))

    def drawn(self, best: float, start: Vector, file: dict[str, Any] | None = None, **price: Any) -> Draw:
        cost = {"linear": self.linear, "quadratic": self.quadratic}
        if self.cross is not None:
            cost["cross"] = self.cross
        prices = {"start": start, "min": 0.3, "max": max(30.0, float(start.max())), **price}
        game = {"kind": "pricing", "goods": len(start), "price": prices, "cost": cost}
        return {"game": game, "follower": file or self.buyer.file, "best": best}
