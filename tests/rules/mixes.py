"""Random games with any mix of rules, and a judge of prices that shares no code with the leader."""

import numpy as np

ENDINGS = ([], [0.99], [0.49, 0.99], [0.29, 0.49, 0.95, 0.99], [k / 10 + 0.09 for k in range(10)])


def mixed_game(seed, size=6, on_grid=True):
    """The keys of a game. Its rules hold at a hidden allowed price, which the start often is not."""
    rng = np.random.default_rng(seed)
    goods = [f"g{i}" for i in range(size)]
    hidden = np.sort(rng.integers(8, 20, size)) + 0.99
    hidden[1] = hidden[0]
    start = hidden if rng.random() < 0.5 else np.round(hidden * rng.uniform(0.9, 1.1, size), 2)
    price = {"start": start.tolist(), "min": 6, "max": 30}
    price["max_move"] = [["25%", 2.5, np.inf][k] for k in rng.integers(3, size=size)]
    if on_grid:
        price["endings"] = [ENDINGS[k] for k in rng.integers(len(ENDINGS), size=size)]
        price["step"] = rng.choice([0, 0.01], size).tolist()
    if rng.random() < 0.5:
        price["min_margin"] = "25%"
    weights = np.round(rng.normal(size=size), 1) + 0.05
    total = float(weights @ hidden)
    rules = [
        {"ladder": goods[1:4]},
        {"ladder": [goods[0], goods[-1]], "gap": float(hidden[-1] - hidden[0]) / 2, "max_gap": "200%"},
        {"equal": goods[:2]},
        {"mean_price": "all", "max": float(hidden.mean()) + 0.1},
        {"prices": goods[2:5], "min": float(hidden[2:5].sum()) - 0.3},
        {"prices": dict(zip(goods, weights.tolist(), strict=True)), "min": total - 1, "max": total + 1},
        {"prices": goods[-1], "max": float(hidden[-1]) + 1.2},
    ]
    chosen = [rule for rule in rules if rng.random() < 0.6]
    cost = {"linear": (hidden * rng.uniform(0.3, 0.74, size)).tolist()}
    return {"kind": "pricing", "goods": goods, "price": price, "cost": cost, "rule": chosen}


def slacks(keys, price):
    """What is 0 or more just where the box, the margins and the rules hold."""
    of, limits = dict(zip(keys["goods"], price, strict=True)), keys["price"]
    found = [*(price - limits["min"]), *(limits["max"] - price)]
    if "min_margin" in limits:
        found += list(0.75 * price - keys["cost"]["linear"])
    for rule in keys["rule"]:
        if "ladder" in rule:
            rungs = np.array([of[good] for good in rule["ladder"]])
            found += list(np.diff(rungs) - rule.get("gap", 0))
            found += list(3 * rungs[:-1] - rungs[1:]) if "max_gap" in rule else []
        elif "equal" in rule:
            found += [price[0] - price[1], price[1] - price[0]]
        else:
            terms = rule.get("prices", dict.fromkeys(of, 1 / len(of)))
            terms = terms if isinstance(terms, dict) else dict.fromkeys(np.atleast_1d(terms), 1)
            total = sum(weight * of[good] for good, weight in terms.items())
            found += [total - rule.get("min", -1e9), rule.get("max", 1e9) - total]
    return np.array(found)


def require_allowed(keys, price):
    assert slacks(keys, price).min() >= -1e-8
    if {"equal": keys["goods"][:2]} in keys["rule"]:
        assert price[0] == price[1]
    limits = keys["price"]
    for value, endings, step in zip(price, limits.get("endings", ()), limits.get("step", ()), strict=False):
        assert not (endings or step) or value == round(value, 2)
        assert not endings or round(value % 1, 2) in np.round(endings, 2)


def require_within_a_move(keys, before, after):
    for old, new, move in zip(before, after, keys["price"]["max_move"], strict=True):
        assert abs(new - old) <= (0.25 * old if move == "25%" else move) + 1e-8
