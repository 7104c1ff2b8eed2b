import pytest

from scripts.shops.analysts import regression, thompson
from scripts.shops.made_up import Plan, made_up


@pytest.mark.parametrize("analyst", [regression, thompson])
@pytest.mark.parametrize(
    "plan",
    [
        Plan(goods=4, sales=3000, scatter=0.03, footfall=0.02, history=30),
        Plan(goods=4, stores=8, scatter=0.05, footfall=0.02, history=30, promotions=0.1, missing=0.1),
    ],
    ids=["store", "chain"],
)
def test_an_analyst_learns_a_plain_shop(analyst, plan):
    year = analyst(made_up(plan, 1), 40, 0)
    assert year.left < 0.35 and year.earned > 0
