"""Seeded pricing and contract cases. Each optimum is a closed form, or SciPy's with full information."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

from watchlearn.arrays import Matrix, Vector
from watchlearn.follower.file import load_model

from .buyers import FAMILIES, Buyer
from .case import Case

_TIGHT = {"ftol": 1e-15, "gtol": 1e-11, "maxiter": 3000, "maxfun": 10**6}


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
                {"method": "L-BFGS-B", "options": _TIGHT}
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
        price = minimize(loss, price, jac=True, method="L-BFGS-B", bounds=bounds, options=_TIGHT).x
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
                options=_TIGHT,
            ).fun
        )

    def around(self, price: Vector) -> Vector:
        """A start that is off as a whole and good by good."""
        spread = 0.1 if self.buyer.file["model"] == "quadratic" else 0.25
        return price * np.exp(spread * (self.rng.uniform(-1.2, 1.2) + self.rng.normal(size=len(price))))

    def case(self, best: float, start: Vector, file: dict[str, Any] | None = None, **price: Any) -> Case:
        cost = {"linear": self.linear, "quadratic": self.quadratic}
        if self.cross is not None:
            cost["cross"] = self.cross
        prices = {"start": start, "min": 0.3, "max": max(30.0, float(start.max())), **price}
        game = {"kind": "pricing", "goods": len(start), "price": prices, "cost": cost}
        return Case(game, file or self.buyer.file, best)


def pricing(family: str, size: int, seed: int, cross: str = "") -> Case:
    market = Market.draw(family, size, seed, cross)
    price, bundle = market.optimum()
    return market.case(market.profit(price, bundle), market.around(price))


def hide_cost(case: Case, kind: str = "pricing") -> Case:
    game = {**case.game_file, "kind": kind}
    cost = game.pop("cost")
    return replace(case, game_file=game, follower_file={**case.follower_file, "cost": cost})


def contract(size: int, seed: int) -> Case:
    """Tasks of differing degree, with contributions near 0.5. The best payment is value ÷ degree."""
    rng = np.random.default_rng([seed, size])
    degree, value, bundle = (
        rng.uniform(1.5, 3.5, size),
        rng.uniform(0.6, 1.4, size),
        rng.uniform(0.4, 0.6, size),
    )
    effort = value / degree / bundle ** (degree - 1)
    start = value * rng.choice([0.12, 0.8], size) * rng.uniform(0.9, 1.1, size)
    game = {"kind": "contract", "goods": size, "value": value, "price": {"start": start}}
    follower = {"model": "power-agent", "degree": degree, "effort": effort}
    return Case(game, follower, float((value - value / degree) @ bundle))


def unsold(seed: int, size: int = 20) -> Case:
    """Half the goods start so dear that they don't sell."""
    market = Market.draw("quadratic", size, seed)
    price, bundle = market.optimum()
    start = market.around(price)
    start[::2] = np.array(market.buyer.file["linear"])[::2] * market.rng.uniform(1.1, 2, len(start[::2]))
    return market.case(market.profit(price, bundle), start)


def capped(seed: int, family: str = "ces", binding: bool = False, size: int = 20) -> Case:
    """Half the goods start at their cap. Where it is `binding`, they are at it in the optimum too."""
    market = Market.draw(family, size, seed)
    cap = market.optimum()[1] * 50
    cap[::2] *= market.rng.uniform(*((0.5, 0.9) if binding else (1.1, 1.5)), len(cap[::2])) / 50
    price, bundle = market.best_bundle(cap)
    start = market.around(price)
    start[::2] = np.maximum(0.4 * price[::2], 0.3)
    return market.case(market.profit(price, bundle), start, {**market.buyer.file, "action": {"max": cap}})


def hemmed(seed: int, family: str = "ces", size: int = 20) -> Case:
    """Three hidden limits on weighted totals, of which the first binds in the optimum and the others may."""
    market = Market.draw(family, size, seed)
    price, bundle = market.optimum()
    start, rows = market.around(price), market.rng.uniform(0, 1, (3, size))
    limits = rows @ bundle * [0.8, *market.rng.uniform(0.7, 1.2, 2)]
    room = {"type": "ineq", "fun": lambda x: limits - rows @ x, "jac": lambda x: -rows}
    file = {**market.buyer.file, "action": {"rows": rows, "limits": limits}}
    return market.case(market.profit(*market.best_bundle(limit=room)), start, file)


def mixed_units(seed: int, size: int = 20) -> Case:
    market = Market.draw("ces", size, seed)
    price, bundle = market.optimum()
    best, start, file = market.profit(price, bundle), market.around(price), market.buyer.file
    unit = 10 ** market.rng.permutation(np.linspace(-2, 2, size))
    market.linear, market.quadratic = market.linear * unit, market.quadratic * unit**2
    file = {**file, "weights": file["weights"] * unit ** file["rho"]}
    return market.case(best, start * unit, file, min=0.3 * unit, max=30 * unit)


def asymmetric(seed: int, model: str = "log-linear", size: int = 20) -> Case:
    market = Market.draw("logit", size, seed)
    rng, usual = market.rng, np.full(size, 2.5)
    cross = rng.uniform(0, 1, (size, size)) ** 3 * rng.uniform(0, 6, size) / size
    np.fill_diagonal(cross, -rng.uniform(2.5, 4, size))
    if model == "linear":
        file = {"model": model, "slopes": cross / usual, "intercept": 1.3 - cross.sum(axis=1)}
    else:
        file = {"model": model, "elasticities": cross, "scale": np.exp(-cross @ np.log(usual))}
    # Linear demand is concave in price only while every good sells.
    lower, upper = np.full(size, 1.2), np.full(size, 3.0 if model == "linear" else 6.0)
    start = np.clip(usual * np.exp(rng.normal(0, 0.12, size)), lower, upper)
    if model == "linear":
        best = market.searched(file, usual, lower, upper)
    else:
        best = _highest_peak(market, cross, usual, lower, upper)
    return market.case(best, start, file, min=lower, max=upper)


def _highest_peak(market: Market, elasticities: Matrix, usual: Vector, lower: Vector, upper: Vector) -> float:
    """Pricing a good out can pay, by what it drives to the others. Flip goods in and out while that gains."""

    def loss(price: Vector) -> tuple[float, Vector]:
        x = np.exp(elasticities @ np.log(price / usual))
        return -market.profit(price, x), -x - (x * (price - market.marginal_cost(x))) @ elasticities / price

    def peak(start: Vector) -> Any:
        bounds = np.column_stack([lower, upper])
        return minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=_TIGHT)

    best = peak(usual)
    while True:
        flipped = np.where(best.x < upper, upper, usual)
        peaks = [peak(np.where(one, flipped, best.x)) for one in np.eye(len(usual), dtype=bool)]
        if (found := min(peaks, key=lambda peak: peak.fun)).fun > best.fun - 1e-9:
            return -float(best.fun)
        best = found


def budgeted(seed: int, share: float, family: str = "ces", size: int = 20) -> Case:
    """The budget is a `share` of what she would spend at the best prices. It binds at the start."""
    market = Market.draw(family, size, seed)
    price, bundle = market.optimum()
    budget, start = share * float(price @ bundle), np.maximum(0.6 * market.around(price), 0.3)
    inverse, marginal = market.buyer.inverse, market.buyer.marginal_revenue
    assert inverse is not None and marginal is not None
    spend = {"type": "ineq", "fun": lambda x: budget - inverse(x) @ x, "jac": lambda x: -marginal(x)}
    price, bundle = market.best_bundle(limit=spend)
    return market.case(market.profit(price, bundle), start, {**market.buyer.file, "budget": budget}, max=300)


def limited(seed: int, family: str = "mixed-logit", size: int = 20) -> Case:
    """A quarter of the prices are fixed, and half have their optimum beyond a limit."""
    market = Market.draw(family, size, seed)
    price, _ = market.optimum()
    start, lower, upper = market.around(price), 0.3 * price, 3 * price
    lower[0::4], upper[1::4] = 1.1 * price[0::4], 0.9 * price[1::4]
    lower[2::4] = upper[2::4] = start[2::4]
    start = np.clip(start, lower, upper)
    return market.case(market.searched(market.buyer.file, start, lower, upper), start, min=lower, max=upper)


def with_prices(case: Case, **price: Any) -> Case:
    return replace(case, game_file={**case.game_file, "price": {**case.game_file["price"], **price}})


def answering(case: Case, answers: str, **mode: Any) -> Case:
    return replace(case, mode={"answers": answers, **mode})


def adversarial(case: Case, adversary: str, moved: float = 0.02) -> Case:
    """ζ is such that this adversary moves the bundle by `moved` of its length, at the start."""
    model, start = case.model, case.game.start
    bundle, zeta = model.best_response(start), 1e-4
    for _ in range(3):
        trial = answering(
            case, "approximate", zeta=zeta, adversary="random" if adversary == "sticky" else adversary
        )
        zeta *= (
            float(moved * np.linalg.norm(bundle) / np.linalg.norm(trial.follower()(start).action - bundle))
            ** 2
        )
    return answering(case, "approximate", zeta=zeta, adversary=adversary)


def busy(family: str, seed: int, size: int = 10, sales: float = 200) -> Case:
    """A market with linear costs, scaled so that a good sells about `sales` a round at the best prices."""
    market = Market.draw(family, size, seed)
    market.quadratic *= 0
    price, bundle = market.optimum()
    copies = round(sales / float(bundle.mean()))
    members = market.buyer.file.get("members", [market.buyer.file])
    file = {"model": "population", "members": [{**member, "count": copies} for member in members]}
    return market.case(copies * market.profit(price, bundle), market.around(price), file)


Maker = Callable[[int], Case]


def any_family(seed: int, size: int = 10, hidden: bool = False) -> tuple[dict, dict, float]:
    """For a study's `draw`: the families in turn, in markets on which nothing was tuned."""
    case = pricing(list(FAMILIES)[seed % len(FAMILIES)], size, 1000 + seed)
    case = hide_cost(case) if hidden else case
    return case.game_file, case.follower_file, case.best
