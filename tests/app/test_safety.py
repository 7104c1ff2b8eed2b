"""Who is answered, which files are touched, and that nothing is lost or recorded twice."""

import asyncio
import json
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.app.client import Visitor, running
from tests.app.shop import GAME, begun, contents, export, stocked
from tests.report.runs import HOSTILE
from watchlearn.leader import read_run
from watchlearn.leader.app import routes
from watchlearn.leader.app.visit import Page
from watchlearn.leader.commands.cli import main
from watchlearn.leader.report.markup import Markup
from watchlearn.tables import write_table


def test_it_listens_on_loopback_and_needs_its_token(owner):
    assert owner.link.hostname == "127.0.0.1" and len(owner.link.query) > 30
    assert "HttpOnly; SameSite=Strict" in owner.get(f"/?{owner.link.query}").headers["set-cookie"]
    for address in ("/", "/?token=", "/?token=wr%C3%B6ng", "/runs", "/practice/", "/nowhere"):
        refused = owner.get(address, Cookie="")
        assert refused.status == 403 and "set-cookie" not in refused.headers


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "shop.example"},
        {"Origin": "http://shop.example"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "same-site"},
    ],
)
def test_a_form_from_elsewhere_does_nothing(owner, folder, headers):
    assert owner.send(owner.get("/"), "practise", **headers).status == 403
    assert list(folder.iterdir()) == []


def test_nothing_outside_the_folder_is_read_or_written(owner, folder):
    secret = folder.parent / "private.csv"
    secret.write_text("good,price,unit_cost\nhidden thing,2,1\n")
    (folder / "link.csv").symlink_to(secret)
    for name in ("../private.csv", str(secret), "link.csv"):
        for address in (f"/reading?file={name}", f"/run?journal={name}"):
            page = owner.get(address)
            assert "outside the app's folder" in page.text and "hidden thing" not in page.text
    owner.send(owner.get("/"), "export", {"export": ("../../up.csv", export([0]))})
    assert [path.name for path in (folder / "uploads").iterdir()] == ["up.csv"]
    (folder / "game.toml").write_text(GAME.replace("goods.csv", "../private.csv"))
    assert "outside the app's folder" in owner.get("/goods").text
    assert sorted(path.name for path in folder.parent.iterdir()) == ["private.csv", "shop"]


def test_an_upload_has_a_stated_limit(owner, folder):
    page = owner.get("/")
    assert "up to 100 MB" in page.text
    refused = owner.send(page, "export", {"export": ("large.csv", bytes(101 * 2**20))})
    assert refused.status == 400 and "more than 100 MB" in refused.text
    assert owner.send(page, "export", {"export": ("none.csv", b"")}).errors == {
        "export": "That file is empty."
    }
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize(
    "data", [b"PK\x03\x04 damaged", bytes(range(256)), b"Item,Qty\nTea,many\n", export([-3])]
)
def test_a_bad_file_records_nothing(owner, folder, data):
    begun(folder)
    before = contents(folder)
    page = owner.send(
        owner.get("/"), "sales", {"sales": ("week.xlsx" if data[:2] == b"PK" else "week.csv", data)}
    )
    assert "Nothing is recorded from this file" in page.text and "record" not in page.forms
    assert "--" not in page.text and contents(folder) == before


def test_a_double_click_and_a_second_tab_record_once(owner, folder):
    _, price = begun(folder)
    home = owner.get("/")
    check = owner.send(home, "sales", {"sales": ("week.csv", export([0], price))})
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda _: owner.send(check, "record").status, range(2))) == [200, 400]
    before = contents(folder)
    assert "earlier state" in owner.send(home, "plan", {"pin/Tea": "2.5"}).text
    assert "already recorded" in owner.send(home, "sales", {"sales": ("again.csv", export([0], price))}).text
    assert len(read_run(folder / "mine.jsonl").rounds) == 1 and contents(folder) == before


def test_two_tabs_keep_each_others_costs(owner, folder):
    stocked(folder)
    one, other = owner.get("/goods"), owner.get("/goods")
    owner.send(one, "goods", {"unit_cost/Tea": "0,65"})
    form = owner.send(other, "goods", {"unit_cost/Pie": "2.1"}).forms["goods"]
    assert (form["unit_cost/Tea"], form["unit_cost/Pie"]) == ("0.65", "2.10")


def test_a_kill_in_mid_write_loses_nothing(owner, folder):
    _, price = begun(folder)
    journal = folder / "mine.jsonl"
    whole = journal.stat().st_size
    check = owner.send(owner.get("/"), "sales", {"sales": ("week.csv", export([0], price))})
    owner.send(check, "record")
    journal.write_bytes(journal.read_bytes()[: whole + 40])
    assert "Check the prices for week 1" in owner.get("/").text
    assert "Check the prices for week 2" in owner.send(owner.get(check.address), "record").text
    assert len(read_run(journal).rounds) == 1


def test_names_stay_text_on_every_page(owner, folder):
    names = [HOSTILE[1].replace('"', "'"), "=1+1<script>"]
    stocked(folder)
    write_table(
        folder / "goods.csv",
        ["good", "price", "max_price", "unit_cost"],
        [[name, 3.5, 6, 1] for name in names],
    )
    (folder / "history.csv").write_bytes(export(range(-20, 0), names=names))
    owner.send(owner.get("/"), "start")
    for address in ("/", "/advice", "/what-if", "/goods", "/week?number=1", "/reading?file=history.csv"):
        page = owner.get(address)
        assert all(name in page.text for name in names), address
        assert "img" not in page.tags and page.data.count(b"<script>") == 1
    owner.send(owner.get("/goods"), "goods", {f"unit_cost/{names[1]}": "1.2"})
    assert b"'=1+1" in owner.get("/prices?which=week&format=csv").data
    assert "\n'=1+1<script>," in (folder / "goods.csv").read_text()


def test_work_that_takes_long_shows_a_clock_before_its_page(tmp_path, monkeypatch):
    begun_sending, parts = threading.Event(), []
    slow = routes.Place(lambda visit: begun_sending.wait(60) and Page("Done", Markup("<h1>Done</h1>")))
    monkeypatch.setattr(routes, "_PATIENCE", 0)
    monkeypatch.setitem(routes._PLACES, "/", slow)

    async def send(message):
        parts.append(message.get("body", b""))
        if b" s</span>" in parts[-1]:
            begun_sending.set()

    scope = {"type": "http", "method": "GET", "path": "/", "query_string": b"", "headers": []}
    with ThreadPoolExecutor(1) as pool:  # a browser's tests may have a loop running in this thread
        pool.submit(asyncio.run, routes.application(tmp_path)(scope, asyncio.Event().wait, send)).result()
    assert b"Working it out" in parts[1] and b"<h1>Done</h1>" in b"".join(parts[3:])


def test_the_command_makes_its_folder_and_stops_cleanly(tmp_path, capsys):
    with running(tmp_path / "new", "--listen", "localhost:0") as (process, link):
        owner = Visitor(link)
        assert "Practise on a café" in owner.get("/").text
        assert main(["app", str(tmp_path / "taken"), "--listen", "a port", "--json"]) == 2
        assert "--listen" in json.loads(capsys.readouterr().out)["error"]
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
