import subprocess
import sys

import numpy as np
import pytest

from watchlearn import InputError
from watchlearn.follower import load_model, make_responder

CES = {"model": "ces", "weights": [1, 2], "rho": 0.5}
AGENT = {"model": "power-agent", "degree": [2, 3]}
LOGIT = {"model": "logit", "quality": [1, 2]}


def answer(file, price):
    return make_responder(load_model(file)).answer(price, "run", 0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_file_of_the_manual(tmp_path, encoding):
    text = 'model = "ces" # Σ\nweights = [1.0, 2.0]\nrho = 0.5\nbeta = 1.0\n[action]\nmax = 1.0\n'
    (tmp_path / "buyer.toml").write_text(text, encoding)
    assert answer(tmp_path / "buyer.toml", [2, 0.5]).action.tolist() == [1 / 16, 1]
    assert answer(tmp_path / "buyer.toml", [0, 0]).payoff is None


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ({}, "model: is missing"),
        ({"modle": "ces"}, "did you mean 'model'"),
        ({"kind": "pricing"}, "this is a game file"),
        ({"model": "cobb_douglas"}, "did you mean 'cobb-douglas'"),
        ({**CES, "wieghts": 1}, "wieghts: unknown key; did you mean 'weights'"),
        ({**CES, "weights": [1, float("nan")]}, "weights, entry 2: is NaN"),
        ({**CES, "weights": []}, "weights: has 0 entries"),
        ({**CES, "goods": 3}, "weights: has 2 entries; give 3"),
        ({**CES, "rho": 1.5}, "rho: .*not strictly concave"),
        ({**CES, "beta": 2}, "beta: .*not strictly concave"),
        ({**CES, "action": {"min": -1}}, "action.min: .*0 or more"),
        ({**CES, "action": {"min": 2, "max": 1}}, "action.min: .*above max"),
        ({**CES, "action": {"max": 0}}, "action.max: is 0"),
        ({"action": {"model": "ces"}}, "action.model: .*move it above"),
        ({**CES, "action": {"max": 1, "budget": 2}}, "action.budget: .*move it above"),
        ({**CES, "max": 1}, r"max: .*below a line \[action\]"),
        ({**CES, "sigma": 1}, "sigma: .*--sigma"),
        ({**CES, "cost": [1, 2]}, "cost: .*give unit costs as linear"),
        ({**CES, "cost": {"quadratic": [[1, 0], [0, 1]]}}, "cost.quadratic: .*as cross"),
        ({**LOGIT, "quality": [[1, 2], [2, 1]]}, "quality: .*mixed-logit"),
        ({**AGENT, "goods": 3000, "degree": 2, "action": {"radius": 1}}, "radius: .*at most 2,000"),
        ({"model": "log-linear", "scale": 1, "elasticities": [-2, 2]}, "entry 2: .*sell more"),
        ({"model": "population", "members": [CES], "action": {}}, "action: belongs to each member"),
        ({**CES, "budget": 0}, "budget: .*above 0"),
        ({**CES, "value": 1}, "value: belongs to an agent"),
        ({**CES, "cost": {"cross": [[0, 1], [1, 0]]}}, "cost.cross: .*non-convex"),
        ({**CES, "cost": {"overtime": 1, "degree": 0.5}}, "cost.degree: .*above 1"),
        ({**CES, "cost": {"hours": 1}}, "cost.overtime: is missing"),
        ({"model": "cobb-douglas", "exponents": [0.5, 0.5]}, "exponents: .*not strictly concave"),
        ({"model": "quadratic", "linear": 1, "quadratic": [1, -1]}, "quadratic: .*not strictly concave"),
        ({"model": "quadratic", "linear": 1, "quadratic": [[1, 2], [2, 1]]}, "not positive definite"),
        ({"model": "quadratic-agent", "quadratic": [[1, 1], [1, 1]]}, "not positive definite"),
        ({**AGENT, "degree": [2, 1]}, "degree: .*not concave"),
        ({**AGENT, "cost": {}}, "cost: belongs to a buyer"),
        ({**AGENT, "budget": 1}, "budget: unknown key"),
        ({**LOGIT, "action": {"min": 0.5}}, "action.min: .*whole market"),
        ({**LOGIT, "sensitivity": -1}, "sensitivity: .*above 0"),
        ({"model": "mixed-logit", "quality": [[1, 2], [1]]}, "quality, row 2: has 1 entries"),
        ({"model": "linear", "intercept": 1, "slopes": [[-1, 0], [0, 1]]}, "slopes, row 2: .*sell more"),
        ({"model": "population", "members": [CES, AGENT]}, r"members\[2\].model: mixes"),
        ({"model": "population", "members": [CES, {**LOGIT, "quality": 1}]}, r"members\[2\]: has 1 goods"),
        ({"model": "population", "members": [{**CES, "cost": {}}]}, "cost: belongs to the whole"),
        ({"model": "population", "members": [{**CES, "cuont": 2}]}, "did you mean 'count'"),
    ],
)
def test_bad_files_are_refused_with_the_key_and_the_cause(file, message):
    with pytest.raises(InputError, match=f"^the follower, .*{message}"):
        load_model(file)


def test_the_number_of_goods_comes_from_goods_or_any_list():
    scalars = {"model": "ces", "weights": 1, "rho": 0.5}
    sized = [{}, {"goods": 4}, {"goods": ["a", "b"]}, {"action": {"max": [1, 2, 3]}}]
    assert [load_model(scalars | keys).size for keys in sized] == [1, 4, 2, 3]
    assert load_model({"model": "population", "goods": 5, "members": [scalars]}).size == 5


def test_a_hidden_cost_gives_the_profit_and_its_slope():
    cost = {"linear": [1, 2], "quadratic": 2, "cross": [[0, 1], [1, 0]], "overtime": 3, "hours": [1, 2]}
    model, price, bundle = load_model({**CES, "cost": cost}), np.array([9.0, 8.0]), np.array([1.0, 2.0])
    assert model.report(price, bundle).payoff == pytest.approx(25 - (5 + 5 + 2 + 125))
    assert model.report(price, -bundle).payoff == pytest.approx(-25 - (-5 + 5 + 2))
    moved = [[model.report(price, bundle + s * e).payoff for s in (1e-5, -1e-5)] for e in np.eye(2)]
    assert model.payoff_slope(price, bundle) == pytest.approx([(up - down) / 2e-5 for up, down in moved])


def test_a_hidden_value_gives_the_principals_payoff():
    given = answer({**AGENT, "effort": [2, 1], "value": [3, 5]}, [1, 4])
    assert given.action == pytest.approx([0.5, 2])
    assert given.payoff == pytest.approx(2 * 0.5 + 1 * 2)


def test_a_buyer_loads_no_heavy_library():
    code = (
        "import sys; from watchlearn.follower import load_model, make_responder\n"
        f"make_responder(load_model({CES})).answer([1, 1], 'run', 0)\n"
        "print({'scipy', 'numba', 'grpc'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True, timeout=100) == "set()\n"
