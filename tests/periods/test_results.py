"""What a toll run hands over: revenue by vehicle, tables, maps and pages."""

import csv
import json

import pytest

from watchlearn.follower import load_model
from watchlearn.leader import solve
from watchlearn.leader.commands.cli import main

FILES = {
    "node.csv": "node_id,x_coord,y_coord\nwest,4.88,52.37\neast,4.93,52.38\n",
    "link.csv": "link_id,name,from_node_id,to_node_id,length,free_speed,capacity\n"
    "1,=Quay <b>,west,east,4,60,1000\n2,Mill Lane,west,east,4,30,900\n",
    "demand.csv": "o,d,period,volume\nwest,east,am,2400\nwest,east,pm,600\n",
    "game.toml": 'kind = "tolling"\n[network]\nlinks = "link.csv"\ntrips = "demand.csv"\n'
    'periods = ["am", "pm"]\n'
    '[[charge]]\nname = "peak"\nlinks = [1]\nperiods = ["am"]\n',
}
DRIVERS = {
    "model": "routing",
    "links": "link.csv",
    "trips": "demand.csv",
    "periods": ["am", "pm"],
    "departure_scale": 9,
}


@pytest.mark.parametrize("exempt", [False, True])
def test_revenue_counts_the_vehicles_that_pay(exempt):
    """Trucks value time more, so all 200 take the quick road. The best flow on it is 1,750 car units."""
    links = [{"from": "s", "to": "t", "name": name} for name in ("Quick", "Slow")]
    trips = [
        {"from": "s", "to": "t", "volume": volume, "class": name}
        for name, volume in (("car", 2500), ("truck", 200))
    ]
    keys = {"trips": trips, "value_of_time": {"car": 0.25, "truck": 1}, "car_units": {"truck": 2.5}}
    curves = [link | {"polynomial": [free, 0.01]} for link, free in zip(links, (10, 20), strict=True)]
    drivers = load_model(
        {"model": "routing", "links": curves, **keys} | ({"exempt": ["truck"]} if exempt else {})
    )
    charge = {"name": "quay", "links": ["Quick"], "classes": ["car"] if exempt else ["car", "truck"]}
    game = {"kind": "tolling", "network": {"links": links, **keys}, "charge": [charge]}
    result = solve(game, lambda toll: drivers.report(toll, drivers.best_response(toll)))
    assert result.charges["quay"] == pytest.approx(1.25, rel=0.01)
    assert result.revenue == pytest.approx(1.25 * (1250 + 200 * (not exempt)), rel=0.01)


def test_a_run_by_hand_ends_in_a_table_a_map_and_a_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    drivers, run = load_model(DRIVERS), ["game.toml", "--journal", "run.jsonl"]
    for output in ("a.csv", "tolls.geojson", "tolls.geojson", "tolls.csv"):
        assert main(["ask", *run, "--max-rounds", "4", "--output", "sheet.csv"]) == 0
        with open("sheet.csv", encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
        toll = drivers.lowest_price + [float(row["toll"]) for row in rows]
        seen = drivers.report(toll, drivers.best_response(toll))
        with open("sheet.csv", "w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            filled = zip(rows, seen.action, seen.latency, strict=True)
            writer.writerows([row | {"flow": flow, "time": time} for row, flow, time in filled][::-1])
        assert main(["tell", *run, "--action", "sheet.csv", "--output", output]) == 0
    assert main(["ask", *run, "--output", "tolls.geojson"]) == 0

    with open("tolls.csv", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["link"] + row["period"] for row in rows] == ["1am", "2am", "1pm", "2pm"]
    assert sum(float(row["flow_after"]) for row in rows) == pytest.approx(3000)
    assert float(rows[0]["time_after"]) < float(rows[0]["time_before"]) and not rows[0]["road"].startswith(
        "="
    )
    feature = json.loads((tmp_path / "tolls.geojson").read_text())["features"][0]
    assert feature["geometry"]["coordinates"] == [[4.88, 52.37], [4.93, 52.38]]
    assert feature["properties"]["flow_before"] == float(rows[0]["flow_before"])

    assert main(["report", "run.jsonl", "--output", "page.html"]) == 0
    page = (tmp_path / "page.html").read_text()
    assert all(
        text in page
        for text in ("By period", "Quay &lt;b&gt; (1) @ am", "New time, minutes", "vehicle-minutes")
    )
