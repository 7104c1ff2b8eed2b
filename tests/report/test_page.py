"""What the page says about each kind of run."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.report.runs import HOSTILE, Page, figures, made_up
from watchlearn.leader import Study, contract_game, induce, load_game, pricing_game, read_run, solve
from watchlearn.leader.findings import Finding
from watchlearn.leader.report.decision import decide
from watchlearn.leader.report.markup import name_of, number, tag
from watchlearn.leader.report.page import render
from watchlearn.leader.report.story import Story
from watchlearn.leader.report.summary import header

SHOP = pricing_game(["tea", "pie"], start=2, max_price=9, cost=1)
LINKS = [{"from": a, "to": b} for a, b in ("ab", "ba", "bc", "ac", "ac")]


def demand(price):
    """Profit is 8 at the start, and greatest at the prices 3 and 4, where it is 13."""
    return np.maximum([5, 7] - price, 0)


def page_of(run):
    page = Page(render(run))
    page.require_offline()
    return page


def roads(**keys):
    return load_game({"kind": "tolling", "network": {"links": LINKS} | keys})


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


def test_pricing(journal):
    solve(SHOP, demand, journal=journal)
    page = page_of(read_run(journal))
    assert page.texts("h1") == ["Adopt the new prices"]
    assert "The new prices earn 5 more a round (62%)." in page.text.replace("63%", "62%")
    closed_form = {"New price": [3, 4], "Change": [50, 100], "Old sales": [3, 5], "New sales": [2, 3]}
    closed_form |= {"Gain a round": [1, 4]}
    closed_form |= {
        "Old revenue": [6, 10],
        "New revenue": [6, 12],
        "Old profit": [3, 5],
        "New profit": [4, 9],
    }
    for title, values in closed_form.items():
        assert figures(page.column(title)) == pytest.approx(values, rel=0.02), title
    assert page.charts()[-4:] == ["Profit by round", "Gain so far", "Prices by round", "Sales by round"]
    earned = sum(seen.payoff - 8 for seen in read_run(journal).rounds)
    assert f"Earned so far {number(earned)} against keeping the old prices" in page.text
    assert "Higher prices lower the sales Yes" in page.text


def test_contract(journal):
    solve(contract_game(["calls"], value=8, start=2), lambda rate: rate, journal=journal)
    page = page_of(read_run(journal))
    assert "The new rates raise the payoff by 4 a round (33%)." in page.text
    assert "Contribution by round" in page.charts()


def test_induce_without_a_payoff(journal):
    induce(pricing_game(["tea", "pie"], start=2, max_price=9), demand, [1, 4], journal=journal)
    page = page_of(read_run(journal))
    assert page.texts("h1") == ["Post the new prices"] and "of the target" in page.text
    assert page.charts() == ["Distance from the target", "Prices by round", "Sales by round"]
    assert [row[-1] for row in page.rows()] == ["1", "4"]


def test_an_empty_run_claims_nothing(journal):
    Study(SHOP, journal).ask()
    page = page_of(read_run(journal))
    assert page.texts("h1") == [f"Start the trial with round 1 of {read_run(journal).result.max_rounds:,}"]
    assert "Starting prices" in page.text
    assert "exact" not in page.text
    assert page.charts() == []


def test_an_unfinished_run_with_a_torn_line(journal):
    study = Study(SHOP, journal, max_rounds=9)
    study.tell(demand(study.ask()))
    with journal.open("a") as file:
        file.write('{"type": "po')
    page = page_of(read_run(journal))
    assert page.texts("h1") == ["Keep testing: round 2 of 9 is next"]
    assert "No prices are known to do better than the old ones yet." in page.text
    assert "exact" not in page.text


@pytest.mark.parametrize(
    ("answers", "advice"), [("exact", "Extend the trial"), ("noisy", "Go back to the old prices")]
)
def test_a_spent_budget_without_a_gain(answers, advice):
    run = made_up(SHOP, 3, answers=answers, price=SHOP.start, gain=0.0)
    assert decide(SHOP, run.result).action == advice


def test_closing_repeats_of_the_start_are_explained_and_a_wild_one_left_out():
    run = made_up(SHOP, 20, answers="exact")
    first = replace(run.rounds[0], action=np.array([50.0, 60.0]))
    rounds = [first, *run.rounds[1:], *[first] * 8, replace(first, action=np.array([5e6, 60.0]))]
    page = page_of(replace(run, rounds=rounds))
    assert "The last 9 rounds try the old prices again." in page.text
    assert figures(page.column("Old sales")) == [50, 60]


def test_a_broken_assumption_is_shown():
    run = made_up(SHOP, 5, answers="exact")
    rising = [replace(seen, action=10 * seen.price) for seen in run.rounds]
    assert "Higher prices lower the sales No" in page_of(replace(run, rounds=[*rising, rising[0]])).text


@pytest.mark.parametrize(
    ("interval", "headline", "detail"),
    [
        ((1.5, 8.5), "Adopt the new prices", "the gain is between 1.5 and 8.5 a round"),
        (
            (-1, 11),
            "Extend the trial",
            "That is not proven, and could be a loss.",
        ),
        (None, "Extend the trial", "its uncertainty is not known"),
    ],
)
def test_a_noisy_gain_comes_with_its_uncertainty(interval, headline, detail):
    top = header(Story(made_up(SHOP, 3, gain=5, start_payoff=100, payoff=105, gain_interval=interval)))
    assert headline in top
    assert detail in top


def test_tolls_have_a_map_and_money():
    game = roads(nodes={"a": [0, 0], "b": [1, 1], "c": [2, 0]}, value_of_time=0.5)
    run = made_up(game, 9, price=np.array([0, 0, 1, 4, 2.0]), start_payoff=-200, payoff=-150, gain=50)
    page = page_of(run)
    assert "The new tolls probably cut the total travel time by about 50 a round (25%)." in page.text
    assert page.charts()[:3] == ["Tolls", "Change in flow", "Total travel time by round"]
    assert [float(row[4]) for row in page.rows()] == [0, 0, 0.5, 2, 1]
    strokes = [path for path in page.root.find(".//svg").iter("path") if "linecap" in path.get("style", "")]
    assert sum(path.get("d").count("M") for path in strokes) == len(LINKS)


@pytest.mark.parametrize(
    ("keys", "said"),
    [({}, "There is no map"), ({"nodes": {"a": [0, 0], "b": [0, 1]}}, "lack of coordinates: 3 links")],
)
def test_missing_coordinates_are_said(keys, said):
    assert said in page_of(made_up(roads(**keys), 2)).text


def test_names_stay_text_in_tables_legends_notes_and_maps():
    links = [
        {"from": a, "to": b, "name": a} for a, b in zip(HOSTILE, np.roll(HOSTILE, 1).tolist(), strict=True)
    ]
    game = roads(links=links, nodes={name: [i, i * i] for i, name in enumerate(HOSTILE)})
    page = page_of(
        made_up(
            replace(game, source=HOSTILE[1]), 4, findings=(Finding("any", HOSTILE[0]),), reason=HOSTILE[1]
        )
    )
    assert [row[0] for row in page.rows()] == HOSTILE
    assert set(HOSTILE) <= set(page.texts("figcaption//bdi"))
    assert set(HOSTILE[2:]) <= set(page.texts("svg//text"))


@given(st.text(max_size=10))
def test_any_name_is_one_text(name):
    (shown,) = Page(tag("html", tag("body", name_of(name)))).root.find("body")
    assert len(shown) == 0
    assert (shown.text or "") == name or not name.isprintable()


@given(st.floats(-1e100, 1e100))
def test_numbers_keep_four_digits(value):
    assert float(number(value).replace(",", "").replace("−", "-")) == pytest.approx(value, rel=5.1e-4)


@pytest.mark.parametrize(("goods", "rounds"), [(5, 2500), (5000, 3)])
def test_large_runs_stay_small(goods, rounds):
    page = page_of(made_up(pricing_game(goods, start=2, cost=1), rounds, answers="exact"))
    assert page.size < 1_500_000
    assert len(page.rows()) == goods
    assert page.charts()[-3:] == ["Profit by round", "Prices by round", "Sales by round"]
    assert f"Rounds done {rounds:,}" in page.text


def test_a_shop_reads_no_jargon():
    run = made_up(SHOP, 30, answers="exact")
    text = page_of(replace(run, rounds=[*run.rounds, replace(run.rounds[0], action=np.ones(2))])).text
    assert "Customers choose consistently No" in text
    assert not [word for word in ("ζ", "action", "maximiser", "concave", "watchlearn check") if word in text]


def test_cheap_and_dear_prices_share_a_scale():
    game = pricing_game(["roll", "cake"], start=[0.5, 25], cost=0)
    run = made_up(game, 3, answers="exact")
    rounds = [replace(seen, price=game.start * (1 + i / 4)) for i, seen in enumerate(run.rounds)]
    chart = page_of(replace(run, rounds=rounds)).root.find(".//svg[@aria-label='Prices by round']")
    assert {"100", "150", "% of the old price"} <= {text.text for text in chart.iter("text")}
    roll, cake = (p.get("d") for p in chart.iter("path") if "stroke-width: 1.5" in p.get("style", ""))
    assert roll == cake


def test_an_interval_has_its_values_digits_or_is_left_out():
    def top(**result):
        # Without its rounds, from which the demand model would overrule a made-up gain.
        return header(Story(replace(made_up(SHOP, 3, **result), rounds=[])))

    wide = top(gain=186.055, gain_interval=(-1567.43, 1939.54))
    assert ">186<" in wide and "−1,567\xa0to\xa01,940" in wide
    assert "95%" not in top(gain=0.0, gain_interval=(0.0, 0.0))
