"""Rows go to the round that their dates name, and a plan is for one round alone."""

import datetime
from pathlib import Path

import numpy as np
import pytest

from tests.runs.cafe import Cafe, week
from watchlearn import InputError
from watchlearn.leader import Study, read_run

PRICES = {"Tea": 2.0, "Pie": 4.0, "Bun": 1.5}


@pytest.fixture
def cafe(folder):
    return Cafe()


@pytest.fixture
def study(cafe, journal):
    """Two weeks are told, and the third is asked for."""
    study = Study("game.toml", journal)
    cafe.weeks = {n: cafe.rows(PRICES, n) for n in range(1, 7)}
    for n in (1, 2):
        study.ask()
        study.tell(cafe.export(cafe.weeks[n]))
    study.ask()
    return study


def refused(journal, message, call, *args, **keywords):
    before = journal.read_bytes()
    with pytest.raises(InputError, match=message):
        call(*args, **keywords)
    assert journal.read_bytes() == before


def dates(journal):
    return [seen.date for seen in read_run(journal).rounds]


def test_an_old_week_needs_a_correction_and_then_corrects_that_week(cafe, study, journal):
    before, other = read_run(journal).rounds, cafe.export(cafe.rows(PRICES, 1))
    refused(journal, "the week of 2026-01-05 is already recorded, as round 1", study.tell, other)
    study.correct(other)
    first, second = read_run(journal).rounds
    assert (first.action != before[0].action).any() and (second.action == before[1].action).all()


def test_an_export_catches_up_at_the_prices_that_stayed_on_the_shelves(cafe, study, journal):
    asked = study.ask()
    result = study.tell(cafe.export(*(cafe.weeks[n] for n in range(1, 6)), cafe.weeks[6][:6]))
    rounds = read_run(journal).rounds
    assert dates(journal) == [week(n) for n in range(1, 6)]
    assert [(seen.price.tolist(), seen.purpose) for seen in rounds[3:]] == [(asked.tolist(), "hand")] * 2
    assert any("2026-01-12" in note and "2026-02-09 (a part)" in note for note in result.notes)
    study.tell(cafe.export(cafe.weeks[6]))  # nobody asked for it
    assert dates(journal)[-1] == week(6)


def test_a_recorded_week_that_differs_among_new_ones(cafe, study, journal):
    export = cafe.export(cafe.rows(PRICES, 2), cafe.weeks[3])
    refused(journal, "2026-01-12 is already recorded, as round 2, with other sales", study.tell, export)
    assert study.correct(export).rounds == 3


def test_dates_that_overlap_or_fit_no_round_change_nothing(cafe, study, journal):
    across = cafe.export(cafe.weeks[2][9:], cafe.weeks[3][:9])
    refused(journal, "2026-01-15 to 2026-01-21 lie across two weeks", study.tell, across)
    refused(journal, "overlaps round 2", study.tell, across, date="2026-01-15", round=3)
    refused(journal, "2025-12-29 fits no round", study.tell, cafe.export(cafe.rows(PRICES, 0)))
    refused(journal, "overlaps round 2", study.ask, date="2026-01-14")
    refused(journal, "date: is '14.1.26'", study.ask, date="14.1.26")
    study.ask(date=week(3))
    for weeks in ([4], [4, 5]):
        export = cafe.export(*(cafe.weeks[n] for n in weeks))
        refused(journal, "round 3 waits for the week of 2026-01-19", study.tell, export)


def test_a_gap_and_typed_numbers_follow_the_calendar(cafe, study, journal):
    study.tell(cafe.export(cafe.weeks[5]))
    study.ask()
    study.tell([400, 200, 300], context={"promo": 0})
    study.ask()
    study.tell([410, 190, 310], context={"promo": 0}, date=datetime.date(2026, 3, 5))
    assert dates(journal)[2:] == [week(5), week(6), datetime.date(2026, 3, 5)]


def test_the_days_of_the_history_are_not_told_again(cafe, journal):
    past = [(row.strip(), PRICES[row.split(",")[1]]) for n in (1, 2) for row in cafe.rows(PRICES, n)]
    Path("past.csv").write_text("date,good,quantity,promo,price\n" + "".join(f"{r},{p}\n" for r, p in past))
    study = Study("game.toml", journal, history="past.csv")
    study.ask()
    refused(journal, "is not after the history", study.tell, cafe.export(cafe.rows(PRICES, 2)))
    study.tell(cafe.export(cafe.rows(PRICES, 2), cafe.rows(PRICES, 3)))
    assert dates(journal) == [week(3)]


def test_weeks_that_were_told_without_dates_are_not_counted_twice(cafe, journal):
    study, weeks = Study("game.toml", journal), [cafe.rows(PRICES, n) for n in (1, 2)]
    study.ask()
    sold = np.array([int(row.split(",")[2]) for row in weeks[0]]).reshape(7, 3).sum(axis=0)
    study.tell(sold, context={"promo": 0})
    study.ask()
    study.tell(cafe.export(*weeks))
    assert dates(journal) == [None, week(2)]


@pytest.mark.parametrize("planned", [True, False])
def test_the_week_after_a_promotion_returns_at_once(study, journal, planned):
    regular = read_run(journal).rounds[-1].price[0] if planned else study.ask()[0]
    if planned:
        price = study.ask(context={"promo": {"Tea": 1}}, pinned={"Tea": 1.4})
        assert price[0] == 1.4 and Study("game.toml", journal).ask().tolist() == price.tolist()
        study.tell([800, 200, 300])
    else:
        study.tell([800, 200, 300], price=[1.4, *study.ask()[1:]], context={"promo": [1, 0, 0]})
    assert read_run(journal).rounds[-1].context["promo"].tolist() == [1, 0, 0]
    assert abs(study.ask()[0] / regular - 1) <= 0.05 + 1e-9


def test_pins_are_lifted_and_a_bad_plan_changes_nothing(study, journal):
    first = study.ask()
    assert study.ask(pinned=[None, 3.0, None])[1] == 3.0
    assert study.ask(pinned={}).tolist() == first.tolist()
    refused(journal, "Tea at 0.5 is outside its limits, 1 to 4", study.ask, pinned={"Tea": 0.5})
    refused(journal, "'Tee' is not in game.toml; did you mean 'Tea'", study.ask, pinned={"Tee": 2})
    refused(journal, "'prom' is not declared.*did you mean 'promo'", study.ask, context={"prom": 1})
    refused(journal, "context 'promo': give one", study.ask, context={"promo": [1, 0]})
    Path("plan.csv").write_text("good,price\nCake,2\n")
    refused(journal, "plan.csv, row 2.*Cake", study.ask, plan="plan.csv")


def test_a_part_week_is_warned_of_only_where_it_is_recorded(cafe, study):
    result = study.tell(cafe.export(cafe.weeks[3], cafe.rows(PRICES, 4, range(3))))
    assert not any("counts as" in note for note in result.notes)
    study.ask()
    result = study.tell(cafe.export(cafe.rows(PRICES, 4, range(5))))
    assert any("from 2026-01-26 to 2026-01-30, so it counts as 71%" in note for note in result.notes)


def test_a_gap_is_named_and_a_mistyped_year_can_be_mended(cafe, study, journal):
    result = study.tell([420, 210, 315], context={"promo": 0}, date="2062-01-19")
    assert any("From 2026-01-19 to 2062-01-18 there is no round" in note for note in result.notes)
    refused(journal, "--correct --round N --date", study.ask, date=week(4))
    study.correct(round=3, date=week(3))
    assert dates(journal) == [week(1), week(2), week(3)]


def test_an_open_week_that_an_export_passes_over_is_void(cafe, study, journal):
    study.ask_several(3)
    study.tell(cafe.export(cafe.weeks[3], cafe.weeks[5]))
    run = read_run(journal)
    assert [(seen.date, seen.state) for seen in run.rounds[3:]] == [(week(4), "void"), (week(5), "answered")]
    assert not run.open


def test_daily_rounds_pass_over_closed_days(cafe, journal):
    game = Path("game.toml")
    game.write_text(game.read_text().replace('"week"', '"day"\nclosed = ["Sun"]'))
    study = Study(game, journal)
    study.ask_several(3, date="2026-01-09")
    for n in (1, 2, 3):
        study.tell([60 + n, 30, 45], context={"promo": 0}, round=n)
    assert [date.day for date in dates(journal)] == [9, 10, 12]


def test_rounds_of_another_length_are_warned_of(study, journal):
    game = Path("game.toml")
    game.write_text(game.read_text().replace('"week"', '"day"'))
    result = Study(game, journal).tell([60, 30, 45], context={"promo": 0})
    assert any("Round 3 is a day, and round 2 was not" in note for note in result.notes)


def test_a_pin_keeps_limits_that_change_after_it(cafe, study, journal):
    assert study.ask(pinned={"Tea": 3.5})[0] == 3.5
    cafe.most["Tea"] = 3.0
    cafe.save()
    assert Study("game.toml", journal).ask()[0] == 3.0


def test_an_old_week_is_corrected_without_a_later_context(study, journal):
    game = Path("game.toml")
    game.write_text(game.read_text().replace('["promo"]', '["promo", "rain"]'))
    Study(game, journal).correct([400, 200, 300], round=1)
    first = read_run(journal).rounds[0]
    assert first.action.tolist() == [400, 200, 300] and list(first.context) == ["promo"]


def test_a_dropped_good_outlasts_a_correction_of_its_week(cafe, study, journal):
    before, costs = read_run(journal).rounds[1], dict(cafe.costs)
    del cafe.costs["Pie"]
    cafe.save()
    Study("game.toml", journal).correct([400, 300], round=2)
    cafe.costs = costs
    cafe.save()
    Study("game.toml", journal).ask()
    after = read_run(journal).rounds[1]
    assert after.action.tolist() == [400, before.action[1], 300] and after.missing is None
    assert (after.price == before.price).all()


@pytest.mark.parametrize("given", [{"plan": {"Tea": 1.4}}, {"date": datetime.date.max}])
def test_a_plan_of_the_wrong_form_is_refused(cafe, journal, given):
    with pytest.raises(InputError, match=f"{next(iter(given))}: is "):
        Study("game.toml", journal).ask(**given)


def test_a_week_past_all_open_ones_goes_to_none_of_them(cafe, study, journal):
    study.ask_several(2, date=week(3))
    refused(journal, "round 3 waits for the week of 2026-01-19", study.tell, cafe.export(cafe.weeks[6]))


def test_an_undated_table_that_is_told_twice_is_warned_of(study):
    Path("sheet.csv").write_text("good,quantity,promo\nTea,420,0\nPie,210,0\nBun,315,0\n")
    study.tell("sheet.csv")
    study.ask()
    assert any("the same sales as round 3" in note for note in study.tell("sheet.csv").notes)
