"""Games and followers that the tests of `check` share."""

ROADS = [{"from": "a", "to": "b"}] * 2
TOLLING = {"kind": "tolling", "network": {"links": ROADS}}
DRIVERS = {
    "model": "routing",
    "links": [{**ROADS[0], "free_time": t, "capacity": 100 * t, "b": 1, "power": 1} for t in (1, 2)],
    "trips": [{**ROADS[0], "volume": 300}],
}
CONTRACT = {"kind": "contract", "goods": 3, "value": 6}
AGENT = {"model": "power-agent", "degree": 3, "effort": [0.001, 0.002, 0.003]}
CES = {"model": "ces", "weights": [30, 40, 50], "rho": 0.5, "beta": 1.2}
QUADRATIC = {
    "model": "quadratic",
    "linear": [9, 10, 11],
    "quadratic": [[0.1, 0.02, 0], [0.02, 0.1, 0.03], [0, 0.03, 0.1]],
}
MIXED = {"model": "mixed-logit", "quality": [[3, 4, 2], [4, 2, 3]], "market": [300, 200]}


def pricing(goods=3, cost=1, **price):
    known = {} if cost is None else {"cost": {"linear": cost}}
    return {"kind": "pricing", "goods": goods, "price": {"start": 3, **price}, **known}
