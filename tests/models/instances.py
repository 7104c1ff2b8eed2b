"""Random follower files, and their optimality conditions worked out from the file alone."""

import numpy as np
from scipy.optimize import nnls
from scipy.special import xlogy

BUYERS = ("ces", "ces-above-1", "cobb-douglas", "quadratic", "quadratic-full", "logit")
FAMILIES = (*BUYERS, "power-agent", "quadratic-agent")
SETS = ("box", "polytope", "ball")


def follower(family, size, rng):
    def spread():
        return rng.uniform(0.5, 2, size)

    def definite():
        root = rng.normal(size=(size, size))
        return root @ root.T / size + 0.1 * np.eye(size)

    if family.startswith("ces"):
        rho = rng.uniform(0.2, 0.8)
        beta = rng.uniform(0.3, 1) if family == "ces" else 1 + rng.uniform(0, 0.8) * (1 / rho - 1)
        return {"model": "ces", "weights": spread() * size ** (1 / beta - 1), "rho": rho, "beta": beta}
    if family == "cobb-douglas":
        weights = spread()
        return {"model": family, "exponents": weights / weights.sum() * rng.uniform(0.3, 0.9), "scale": size}
    if family == "logit":
        return {"model": family, "quality": spread(), "sensitivity": rng.uniform(0.5, 3), "market": size}
    if family == "power-agent":
        return {"model": family, "effort": spread(), "degree": rng.uniform(1.3, 4, size)}
    if family == "quadratic-agent":
        return {"model": family, "linear": spread() / 4, "quadratic": definite()}
    return {
        "model": "quadratic",
        "linear": 1.5 * spread(),
        "quadratic": spread() if family == "quadratic" else definite(),
    }


def action_set(shape, size, rng):
    lower = np.where(rng.random(size) < 0.3, rng.uniform(0, 0.2, size), 0.0)
    upper = lower + rng.uniform(0.1, 1.5, size)
    if shape == "box":
        return {"min": lower, "max": upper}
    inside = lower + rng.uniform(0.1, 0.5, size) * (upper - lower)
    upper = np.where(rng.random(size) < 0.5, np.inf, upper)
    if shape == "ball":
        center = inside + rng.normal(0, 0.2, size)
        radius = np.linalg.norm(center - inside) + rng.uniform(0.01, 0.5)
        return {"min": lower, "max": upper, "center": center, "radius": radius}
    rows = np.vstack([rng.uniform(0.5, 2, size), rng.normal(size=(rng.integers(0, 2 * size), size))])
    return {
        "min": lower,
        "max": upper,
        "rows": rows,
        "limits": rows @ inside + rng.uniform(0, 0.3, len(rows)),
    }


def random_price(size, rng):
    """Over two orders of magnitude, with some goods free."""
    return np.where(rng.random(size) < 0.2, 0.0, np.exp(rng.uniform(-3, 1.5, size)))


def worth_and_slope(file, x):
    """φ(x) and its gradient."""
    model = file["model"]
    if model == "ces":
        rho, beta, total = file["rho"], file["beta"], file["weights"] @ x ** file["rho"]
        return total**beta, beta * rho * total ** (beta - 1) * file["weights"] * x ** (rho - 1)
    if model == "cobb-douglas":
        value = file["scale"] * np.prod(x ** file["exponents"])
        return value, value * file["exponents"] / x
    if model == "logit":
        market, none = file["market"], file["market"] - x.sum()
        value = file["quality"] @ x - xlogy(x, x / market).sum() - none * np.log(none / market)
        return value / file["sensitivity"], (file["quality"] - np.log(x / none)) / file["sensitivity"]
    if model == "power-agent":
        effort, degree = file["effort"], file["degree"]
        return -(effort / degree) @ x**degree, -effort * x ** (degree - 1)
    pull = file["quadratic"] @ x if np.ndim(file["quadratic"]) == 2 else file["quadratic"] * x
    linear = -file["linear"] if model == "quadratic-agent" else file["linear"]
    return linear @ x - pull @ x / 2, linear - pull


def charge(file, price):
    return -price if file["model"].endswith("agent") else price


def utility(file, price, x):
    with np.errstate(divide="ignore"):
        return worth_and_slope(file, x)[0] - charge(file, price) @ x


def constraints(file, price, x):
    """The outward unit normal and the slack of every constraint but the box."""
    actions, normals, slacks = file["action"], [], []
    if "rows" in actions:
        normals, slacks = list(actions["rows"]), list(actions["limits"] - actions["rows"] @ x)
    if "radius" in actions and np.linalg.norm(x - actions["center"]) > 0:
        away = x - actions["center"]
        normals.append(away / np.linalg.norm(away))
        slacks.append(actions["radius"] - np.linalg.norm(away))
    if "budget" in file and price.any():
        normals.append(price)
        slacks.append(file["budget"] - price @ x)
    return [(n / np.linalg.norm(n), s / np.linalg.norm(n)) for n, s in zip(normals, slacks, strict=True)]


def infeasibility(file, price, x):
    assert (x >= file["action"]["min"]).all() and (x <= file["action"]["max"]).all()
    return max([0.0] + [-slack for _, slack in constraints(file, price, x)])


def kkt_residual(file, price, x):
    """How far the utility's gradient is from the cone of the tight constraints, relative to its terms."""
    slope, eye = worth_and_slope(file, x)[1], np.eye(len(x))
    normals = [normal for normal, slack in constraints(file, price, x) if slack < 1e-10]
    normals += [*eye[x == file["action"]["max"]], *-eye[x == file["action"]["min"]], np.zeros(len(x))]
    residual = nnls(np.array(normals).T, slope - charge(file, price), maxiter=10_000)[1]
    return residual / (1 + np.linalg.norm(slope) + np.linalg.norm(price))
