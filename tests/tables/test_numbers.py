"""Numbers as people write them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from watchlearn.errors import InputError
from watchlearn.tables import Column, read_table
from watchlearn.tables.numbers import read_number

COLUMNS = [Column("good", numeric=False), Column("price"), Column("quantity")]


def quantities(path):
    return read_table(path, COLUMNS, ["good"]).numbers("quantity").tolist()


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "3,5": 3.5,
        "0,125": 0.125,
        "1234,567": 1234.567,
        ".5": 0.5,
        "1,234.50": 1234.5,
        "1.234,50 €": 1234.5,
        "1\u202f234,50": 1234.5,
        "CHF 1’234.50": 1234.5,
        "₹1,23,456": 123456,
        "1.234.567": 1234567,
        "-$3": -3,
        "$-3": -3,
        "(2.5)": -2.5,
        "−2": -2,
        "2,5-": -2.5,
        "3,-": 3,
        "1,5E-03": 0.0015,
        "１２": 12,
    }.items(),
)
def test_written_forms(text, value):
    assert read_number(text).value(None) == value


@pytest.mark.parametrize(
    "text",
    ["nan", "inf", "1e999", "5%", "50¢", "10²", "½", "1,23,4", "1.2.3", "3 4", "--3", "1_000", "2-3", "$"],
)
def test_what_is_no_number(text):
    assert read_number(text) is None


@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "'."]), st.sampled_from(["", " €"]))
def test_any_amount_in_any_locale(cents, marks, currency):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks)) + currency
    assert read_number(text).value(None) == cents / 100


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_reads_back(value):
    assert read_number(repr(value)).value(".") == value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("good;quantity\nTea;1.250\nPie;2,5\n", [1250, 2.5]),
        ("good;quantity\nTea;1.250\nPie;2.5\n", [1.25, 2.5]),
        ("good;price;quantity\nTea;2,20;1.250\n", [1250]),
        ('good,price,quantity\nTea,2.20,"1,250"\n', [1250]),
        ("good,quantity\nTea,1.250\n", [1.25]),
        ("decimal=comma\ngood;quantity\nTea;1.250\n", [1250]),
        ("decimal=point\ngood;quantity\nTea;1.250\n", [1.25]),
    ],
)
def test_the_table_settles_a_number_that_reads_two_ways(save, text, expected):
    assert quantities(save(text)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "good;quantity\nTea;1.250\n",
        "good\tquantity\nTea\t1,250\n",
        'good,quantity\nTea,"1,250"\n',
        'good,quantity\nTea,1.250\nPie,"2,5"\nBun,2.5\n',
    ],
)
def test_an_ambiguous_number_is_refused(save, text):
    with pytest.raises(
        InputError, match=r"row 2 \(Tea\): quantity '1.250' is ambiguous.*write 1250 or 1.2500"
    ):
        quantities(save(text))


def test_two_currencies_are_refused(save):
    table = read_table(save("good,price\nTea,€2\nPie,3 EUR\nBun,$4\n"), COLUMNS, ["good"])
    with pytest.raises(InputError, match=r"row 4 \(Bun\): price is in \$, others in €"):
        table.numbers("price")
