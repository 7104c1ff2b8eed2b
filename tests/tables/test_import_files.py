"""A till's export of products goes back into it with nothing changed but prices."""

import csv
import json
from pathlib import Path

import pytest

from watchlearn.leader import load_game
from watchlearn.leader.commands.cli import main

# Hat - L has no cost, Pin is not on sale, and the two goods called Mug are told apart by their SKUs.
EXPORTS = {
    "shopify": """\
Handle,Title,Body (HTML),Option1 Name,Option1 Value,Variant SKU,Variant Inventory Qty,Variant Price,\
Image Src,Cost per item,Status
hat,Hat,"Warm, ""soft""
wool",Size,S,007,4,10.00,a.png,4,active
hat,,,,L,008,4,11.00,,,
hat,,,,,,,,b.png,,
pin,Pin,,Size,S,P1,1,2.00,,1,draft
pin,,,,L,P2,1,2.00,,1,
mug,=Müg,,Title,Default Title,M1,9,20.00,,12,active
mug-2,=Müg,,Title,Default Title,M2,9,8.00,,2,active
""",
    "square": """\
Token,Item Name,Variation Name,SKU,Description,Price,Archived,Default Unit Cost,Price Harbour
a,Hat,S,007," two spaces ",10.00,N,4,12.00
b,Hat,L,008, bare,11.00,N,,
c,Pin,Regular,P1,,2.00,Y,1,
d,=Müg,Regular,M1,,20.00,N,12,
e,=Müg,Regular,M2,,8.00,N,2,
f,Tab,Regular,,,variable,N,,
""",
    "woocommerce": """\
ID,Type,SKU,Name,Published,Stock,Sale price,Regular price,Parent,Cost of goods
1,variable,h,Hat,1,,,,,
2,variation,007,Hat - S,1,4,9,10,h,4
3,variation,008,Hat - L,1,4,,11,h,
4,variable,,Pin,-1,,,,,
5,variation,P1,Pin - S,1,1,,2,id:4,1
6,simple,M1,=Müg,1,9,,20,,12
7,simple,M2,=Müg,1,9,,8,,2
""",
}
SETTINGS = {
    "shopify": "Overwrite products",
    "square": "Modify Item Library",
    "woocommerce": "Update existing",
}
ROWS = {"shopify": [0, 1, 5, 6], "square": range(6), "woocommerce": [1, 5, 6]}
ASK = ["ask", "game.toml", "--journal", "run.jsonl"]


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def shop(save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(till, goods="products.csv"):
        save(EXPORTS[till], "products.csv")
        keys = 'kind = "pricing"\ngoods = "{}"\n[price]\nstep = 0.01\nmax_move = "10%"\n'
        return load_game(save(keys.format(goods), "game.toml"))

    return write


@pytest.mark.parametrize("till", EXPORTS)
def test_the_round_trip(shop, save, capsys, till):
    game = shop(till)
    assert game.goods == ("Hat - S", "=Müg [M1]", "=Müg [M2]")
    plan = save("sku,price\n007,9.5\nM1,21\nM2,7.25\n", "plan.csv")
    for _ in ("written", "replaced"):
        assert main([*ASK, "--plan", str(plan), "--format", till, "--output", "new.csv"]) == 0
    assert SETTINGS[till] in capsys.readouterr().out
    old, new = rows("products.csv"), rows("new.csv")
    changed = {
        (row.get("SKU") or row["Variant SKU"], title.split()[-1].lower()): cell
        for i, row in zip(ROWS[till], new, strict=True)
        for title, cell in row.items()
        if cell != old[i][title]
    }
    assert changed == {("007", "price"): "9.50", ("M1", "price"): "21.00", ("M2", "price"): "7.25"}
    assert not {"Variant Inventory Qty", "Stock"} & new[0].keys()
    again = load_game({"kind": "pricing", "goods": "new.csv"})
    assert [again.start[again.shop.skus.index(sku)] for sku in game.shop.skus] == [9.5, 21, 7.25]


def test_each_store_goes_to_its_own_column(shop, save, capsys):
    save("store,good,sku,price,cost\nHarbour,Cap,7,13,4\nHill,Cap,7,10.5,4\n", "goods.csv")
    shop("square", "goods.csv")
    assert (
        main([*ASK, "--format", "square", "--products", "products.csv", "--output", "new.csv", "--json"]) == 0
    )
    asked, hat = json.loads(capsys.readouterr().out), rows("new.csv")[0]
    assert [float(hat["Price Harbour"]), float(hat["Price"])] == asked["price"]
    assert "Never choose" in asked["import"]


def test_an_estimate_goes_back_too(shop, save, capsys):
    shop("woocommerce")
    sales = (
        f"{week},{sku},{p + week % 3},{50 - 9 * (week % 3)}\n"
        for week in range(9)
        for sku, p in (("7", 9), ("M1", 19))
    )
    history = save("week,sku,price,qty\n" + "".join(sales), "sales.csv")
    flags = ["--history", str(history), "--format", "woocommerce", "--output", "new.csv", "--json"]
    assert main(["estimate", "game.toml", *flags]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [float(row["Regular price"]) for row in rows("new.csv")] == found["price"]
    assert "'Sale price' stays, and overrules the new price of Hat - S" in found["import"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--format", "square", "--output", "new.csv"], "is not Square's export of products"),
        (["--format", "shopfy", "--output", "new.csv"], "did you mean 'shopify'"),
        (["--format", "shopify"], "give --output too"),
        (["--format", "shopify", "--output", "new.xlsx"], "a till imports CSV"),
        (["--format", "shopify", "--output", "products.csv"], "one of this run's own files"),
        (["--format", "shopify", "--output", "mine.csv"], "is not such an import file"),
    ],
)
def test_a_refusal_changes_nothing(shop, save, capsys, flags, message):
    shop("shopify")
    mine = save("a,b\n", "mine.csv")
    assert main([*ASK, *flags]) == 2
    assert message in capsys.readouterr().err
    assert (mine.read_text(), Path("run.jsonl").exists(), Path("new.csv").exists()) == ("a,b\n", False, False)


def test_plain_output_keeps_the_sku_and_can_list_only_the_changes(shop, save):
    shop("shopify")
    assert main([*ASK, "--output", "week.csv"]) == 0
    assert [row["sku"] for row in rows("week.csv")] == ["007", "M1", "M2"]
    assert main(["tell", *ASK[1:], "--action", "5,5,5", "--price", "10.5,20,8"]) == 0
    plan = save("sku,price\n007,10.5\nM1,19\nM2,8\n", "plan.csv")
    for _ in ("written", "replaced"):
        assert main([*ASK, "--plan", str(plan), "--changes", "--output", "week.csv"]) == 0
    assert [(row["sku"], row["old_price"], row["price"]) for row in rows("week.csv")] == [
        ("M1", "20.0", "19.0")
    ]
