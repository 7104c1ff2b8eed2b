"""Files as people save them give what the clean file gives, or a message that names row and cause."""

import csv
import datetime
import gzip
import io
import zipfile
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from watchlearn.errors import InputError
from watchlearn.tables import Column, read_table

COLUMNS = [
    Column("good", ("product",), numeric=False),
    Column("price", unit="money"),
    Column("unit_cost", unit="money"),
]
CLEAN = "good,price,unit_cost\nCafé crème,2.20,0.45\nHamper,1250.50,610\n"
EXPECTED = (["Café crème", "Hamper"], [2.2, 1250.5], [0.45, 610])
ROWS = [["good", "price", "unit_cost"], *map(list, zip(*EXPECTED, strict=True))]


def read(path, **options):
    table = read_table(path, COLUMNS, ["good", "price"], **options)
    return table.names("good"), table.numbers("price").tolist(), table.numbers("unit_cost").tolist()


def workbook(**tables):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def rewritten(data, *changes):
    """A workbook with some of its XML replaced."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(result, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            for before, after in changes:
                part = part.replace(before, after)
            new.writestr(name, part)
    return result.getvalue()


FORMULAS = workbook(menu=[ROWS[0], ["Tea", "=1+1", "=1-1"]])
SAVED = {
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode("cp1252")),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "German Excel": "sep=;\r\nGood;Price;Unit cost\r\nCafé crème;2,2 €;0,45 €\r\nHamper;1.250,50 €;610 €\r\n",
    "US Excel": 'Product,Price ($),UNIT-COST\nCafé crème,$2.20 ,$0.45 \nHamper,"$1,250.50 ",$610\n,,\n,,\n',
    "titles": "Menu, spring\nprice list\n\n" + CLEAN.replace("\nH", "\n\n,,\nH"),
    "cents": "good,price_cents,Unit cost (pence)\nCafé crème,220,45\nHamper,125050,61000\n",
    "a rate of tax": CLEAN.replace("price", "Price (incl. 19% VAT)"),
    "twin columns": "good,price,Price,unit_cost\nCafé crème,2.20,2.20,0.45\nHamper,1250.5,1250.5,610\n",
    "a row of units": CLEAN.replace("cost\n", "cost\n,EUR,EUR\n"),
    "more columns": 'note,unit_cost,good,price\n"two\nlines",0.45, Café crème ,2.2\n,610,Hamper,1250.5\n',
    "xlsx": workbook(menu=ROWS),
    "xlsx with more": workbook(
        notes=[["Read me"]], hidden=ROWS, menu=[["Menu"], [], *([None, *r] for r in ROWS)]
    ),
    "xlsx with text": workbook(menu=[ROWS[0], ["Café crème", "2,20 €", 0.45], ROWS[2]]),
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms(save, form):
    assert read(save(SAVED[form])) == EXPECTED


@settings(max_examples=60)
@given(
    cents=st.lists(st.integers(0, 10**8), min_size=1, max_size=4),
    order=st.permutations(range(3)),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([",.", ".,", "\xa0,"]),
    currency=st.sampled_from(["{}", "£{}", "{} €"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    above=st.sampled_from([[], [["Prices, 2025"], []]]),
)
def test_any_mix_of_habits(save, cents, order, separator, marks, currency, encoding, ending, case, above):
    names, amounts = [f'Thé "{i}"; 1,5 l' for i in range(len(cents))], [cent / 100 for cent in cents]
    written = [currency.format(f"{x:,.2f}".translate(str.maketrans(",.", marks))) for x in amounts]
    rows = [[case(title) for title in ROWS[0]], *zip(names, written, written[::-1], strict=True)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=ending)
    writer.writerows(above + [[row[i] for i in order] for row in rows])
    assert read(save(text.getvalue().encode(encoding))) == (names, amounts, amounts[::-1])


@pytest.mark.parametrize(
    ("name", "page"), [("Пирог", "cp1251"), ("抹茶ラテ", "cp932"), ("Żubrówka złota", "cp1250")]
)
def test_another_code_page_takes_evidence(save, name, page):
    data = f"good,price,unit_cost\n{name},2,1\n".encode(page)
    with pytest.raises(InputError, match=r"row 2: is not UTF-8.*encoding="):
        read(save(data))
    assert read(save(data), known=[name])[0] == [name]
    assert read(save(f"encoding={page}\n".encode() + data))[0] == [name]


REFUSED = {
    "is empty": "",
    "has no header": "Tea,2,1\n",
    "nothing below the header in row 1": "good,price\n",
    "row 1: has no column 'price'": "good,colour\nTea,red\n",
    "column 'unit_cst' is unknown; did you mean 'unit_cost'": "good,price,unit_cst\nTea,2,1\n",
    "columns 2 .* and 3 .* could both be price": "good,price,Price\nTea,2,3\n",
    "row 3: has 4 cells, the header 3": "good,price,unit_cost\nTea,2,1\nPie,2,50,1\n",
    "row 2: can't be split": 'good,price\n"Tea,2\nPie,3\n',
    r"row 4 \(Tea\): price is empty": "Menu\ngood,price,unit_cost\n\nTea,,1\n",
    "'#REF!' is a spreadsheet error": "good,price\nTea,#REF!\n",
    "is a formula with no saved value": workbook(menu=[ROWS[0], ["Tea", "=1+1", 1]]),
    "price '=1\\+1' .*open and save": rewritten(FORMULAS, (b"<v />", b"<v>0</v>")),
    "'=1\\+1' .*open and save": rewritten(FORMULAS, (b"<v />", b"<v>0</v>"), (b"fullCalcOnLoad", b"other")),
    "good '=A1' .*open and save": workbook(menu=[ROWS[0], ["=A1", 2, 1]]),
    "'#N/A' is a spreadsheet error": workbook(menu=[ROWS[0], ["Tea", 2, "#N/A"]]),
    "spans over the limit": workbook(menu=[*ROWS, *[[]] * 9000, *[{"XFD": 1}] * 30]),
    "damaged or unfinished gzip": SAVED["gzip"][:-9],
    "is in percent, but unit_cost is money": "good,price,Unit cost (%)\nTea,2,17\n",
    "unit_cost '17%' is a percentage": "good,price,unit_cost\nTea,2,17%\n",
    "'Unit cost \\(USD\\)' is in USD, others in EUR": "good,Price (EUR),Unit cost (USD)\nTea,2,1\n",
    "is a date": workbook(menu=[ROWS[0], ["Tea", datetime.date(2025, 5, 2), 1]]),
    "sheet 'new' holds such a table too": workbook(old=ROWS, new=ROWS),
    "not a readable xlsx": workbook(menu=ROWS)[:900],
    "xls or password-protected": b"\xd0\xcf\x11\xe0" + bytes(100),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause(save, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read(save(REFUSED[message]))


@pytest.mark.parametrize(
    ("limit", "form"),
    [("sheets.MAX_BYTES", "cp1252"), ("sheets.MAX_ROWS", "gzip"), ("workbook.MAX_UNPACKED_BYTES", "xlsx")],
)
def test_size_limits(save, monkeypatch, limit, form):
    monkeypatch.setattr(f"watchlearn.tables.{limit}", 1)
    with pytest.raises(InputError, match="over the limit"):
        read(save(SAVED[form]))


@settings(max_examples=150)
@given(st.sampled_from(["cp1252", "utf-16", "German Excel", "xlsx"]), st.floats(0, 1), st.binary(max_size=6))
def test_damage_gives_a_message_or_a_whole_table(save, form, where, junk):
    data = SAVED[form] if isinstance(SAVED[form], bytes) else SAVED[form].encode()
    cut = int(where * len(data))
    with suppress(InputError):
        names, prices, costs = read(save(data[:cut] + junk + data[cut + 3 :]))
        assert len(names) == len(prices) == len(costs) > 0


def test_a_computed_formula_may_be_zero(save):
    values = (b"1+1</f><v />", b"1+1</f><v>2</v>"), (b"<v />", b"<v>0</v>")
    assert read(save(rewritten(FORMULAS, *values, (b"fullCalcOnLoad", b"other")))) == (["Tea"], [2], [0])


def test_a_cell_formatted_as_percent_is_one(tmp_path):
    book = openpyxl.Workbook()
    for row in (["move"], [0.1], [0.1]):
        book.active.append(row)
    book.active["A2"].number_format = "0.0%"
    book.save(tmp_path / "moves.xlsx")
    table = read_table(tmp_path / "moves.xlsx", [Column("move", unit="money or percent")], ["move"])
    assert (table.numbers("move").tolist(), table.percent("move").tolist()) == ([10, 0.1], [True, False])


def test_parquet(tmp_path):
    pyarrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    names, prices, costs = EXPECTED
    columns = [pyarrow.array(names).dictionary_encode(), pyarrow.array(prices, pyarrow.float32()), costs]
    parquet.write_table(pyarrow.table(columns, names=ROWS[0]), tmp_path / "t.parquet", row_group_size=1)
    assert read(tmp_path / "t.parquet") == EXPECTED


def test_a_table_says_how_it_was_read(save):
    path = save("Good,Product,Preis (cents),Colour\nTea,T1,250,red\n")
    table = read_table(path, COLUMNS, ["good"], titles={"price": "Preis", "unit_cost": "Absent"})
    columns, rival, unit = table.notes
    assert columns.endswith("'Good', 'Preis (cents)' as price. Ignored: 'Product', 'Colour'.")
    assert "'Good' is taken for good, though 'Product' could be it too" in rival
    assert "'Preis (cents)'" in unit
    assert table.numbers("price").tolist() == [2.5]


def test_a_legacy_letter_far_down_is_found(save, monkeypatch):
    monkeypatch.setattr("watchlearn.tables.sheets._BLOCK", 64)
    assert (
        read(save(("good,price,unit_cost\n" + "Tea,1,1\n" * 50 + "Thé,1,1\n").encode("cp1252")))[0][-1]
        == "Thé"
    )
