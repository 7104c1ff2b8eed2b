"""Periods in game and follower files, and files that are not whole."""

import h5py
import numpy as np
import pytest

from watchlearn import InputError
from watchlearn.follower import load_model
from watchlearn.leader import load_game

NODES = "node_id,zone_id\nwest,1\neast,2\nisland,3\n"
LINKS = (
    "link_id,from_node_id,to_node_id,length,lanes,free_speed,capacity\n"
    "Quay,west,east,4,2,60,900\nLane,west,east,3,1,30,500\nBack,east,west,4,1,60,900\nFerry,island,west,1,1,6,90\n"
)
CLASSES = {"value_of_time": {"car": 0.25, "van": 0.5}, "shares": {"car": 0.8, "van": 0.2}}


@pytest.fixture
def town(save):
    save(NODES, "node.csv")
    return {"links": str(save(LINKS, "link.csv")), "trips": str(save("o,d,volume\n1,2,700\n", "demand.csv"))}


@pytest.fixture
def omx(tmp_path):
    def write(**items):
        with h5py.File(tmp_path / "od.omx", "w") as file:
            for name, (values, attributes) in items.items():
                file[f"{'data' if np.ndim(values) == 2 else 'lookup'}/{name}"] = values
                file[f"{'data' if np.ndim(values) == 2 else 'lookup'}/{name}"].attrs.update(attributes)
        return str(tmp_path / "od.omx")

    return write


def game(town, *charges, price=None, **keys):
    more = {"charge": list(charges)} if charges else {}
    return load_game({"kind": "tolling", "network": town | keys, "price": price or {}, **more})


def test_trips_by_period_in_every_form(town, save, omx):
    written = [{"from": "west", "to": "east", "volume": v, "period": k} for k, v in (("am", 500), (3, 200))]
    matrices = {f"car_{k}": ([[0, v, 0], [0] * 3, [0] * 3], {}) for k, v in (("am", 500), ("pm", 200))}
    for keys in (
        {"trips": written},
        {"trips": str(save("o,d,time_period,trips\n1,2,AM,500\n1,2,3,200\n", "rows.csv"))},
        {"trips": str(save("o,d,am,pm\n1,2,500,200\n", "columns.csv"))},
        {"trips": omx(**matrices)},
        {"trips": {"am": str(save("o,d,volume\n1,2,500\n", "am.csv")), "pm": written}},
        {"period_shares": [5 / 7, 0, 2 / 7]},
    ):
        trips = game(town, periods=["am", "noon", "pm"], **keys).trips
        assert trips.by_period == pytest.approx(np.array([[500, 0, 200]])), keys


def test_a_charge_holds_in_its_periods_and_survives_the_journal(town):
    from watchlearn.leader.run.journal.roads_codec import with_roads, write_roads

    charge = {"name": "peak", "links": ["Quay"], "periods": [2, "07:30"], "start": 3}
    read = game(town, charge, periods=3, period_minutes=15, period_start="07:00", price={"max": [9, 8, 7, 6]})
    assert read.goods[4:6] == ("Quay @ 07:15", "Lane @ 07:15")
    assert read.start.tolist() == [0, 0, 0, 0, 3, 0, 0, 0, 3, 0, 0, 0]
    assert read.scheme.limits.upper.tolist() == [9]
    assert with_roads(read, write_roads(read)).layers.names == read.goods


def test_charges_by_class_exempt_the_others_or_give_each_its_own_tolls(town):
    cars, vans = ({"name": name, "links": ["Quay"], "classes": [name], "start": 2} for name in ("car", "van"))
    alone = game(town, cars, **CLASSES)
    assert alone.size == 4 and alone.trips.pays.tolist() == [[1, 1, 1, 1], [0, 1, 1, 1]]
    both = game(town, cars, vans | {"start": 5}, **CLASSES)
    assert dict(zip(both.goods, both.start, strict=True))["Quay (van)"] == 5 and both.start.sum() == 7


@pytest.mark.parametrize(
    ("charge", "price", "message"),
    [
        ({"periods": [4]}, {}, r"charge\[1\].periods: there is no period '4'; give a number from 1 to 2"),
        ({"periods": ["pn"]}, {}, "there is no period 'pn'; .*pm"),
        ({"classes": ["cars"]}, {}, r"charge\[1\].classes: no class is called 'cars'; did you mean 'car'"),
        ({}, {"start": [1] * 7}, "price.start: has 7 entries; .* or 8 for 4 links × 2 periods"),
    ],
)
def test_mistakes_in_a_game_are_named(town, charge, price, message):
    with pytest.raises(InputError, match=message):
        game(town, {"name": "c", "links": ["Quay"], **charge}, price=price, periods=["am", "pm"], **CLASSES)


def test_an_unknown_period_in_a_table_is_named_with_its_row(town, save):
    with pytest.raises(InputError, match=r"row 3 \(1\): there is no period 'night'"):
        game(town, periods=["am", "pm"], trips=str(save("o,d,period,trips\n1,2,am,5\n1,2,night,2\n")))


def test_link_tod_changes_lanes_and_speeds_in_the_periods_that_it_covers(town, save):
    save(
        "timeday_id,monday,wednesday,start_time,end_time\nlate,1,1,08:00,02:00\n", "time_set_definitions.csv"
    )
    save(
        "link_tod_id,link_id,time_day,timeday_id,lanes,free_speed,allowed_uses\n"
        "1,Quay,01111100_0600_0800,,3,,\n2,Quay,10000010_0000_2400,,1,,\n3,Lane,,late,,20,\n4,Back,,late,,,bus\n",
        "link_tod.csv",
    )
    keys = {"periods": ["0700_0800", "0800_0900"], "period_shares": [0.5, 0.5]}
    model = load_model({"model": "routing", **town, **keys})
    assert model.roads.latency.capacity.reshape(2, 4)[:, 0].tolist() == [2700, 1800]
    assert model.roads.latency.constant.reshape(2, 4)[:, 1:3].tolist() == [[6, 4], [9, 1440]]
    assert "on a Wednesday: 3 of 4" in " ".join(model.notes) and "not read" not in " ".join(model.notes)
    sunday = load_model({"model": "routing", **town, **keys, "weekday": "sunday"})
    assert sunday.roads.latency.capacity[[0, 4]].tolist() == [900, 900]


@pytest.mark.parametrize("mark", [99999, -1.0, np.float32(1e20), np.array([7]), b"-1"])
def test_the_mark_for_no_value_in_omx_is_no_trips(town, omx, mark):
    matrix = np.array([[0, 700], [float(np.ravel(mark)[0]), 0]], dtype=np.float32)
    read = game(town, trips=omx(car=(matrix, {"NA": mark}), zone=([1, 2], {})))
    assert read.trips.volume.tolist() == [700] and "are no trips: 1" in " ".join(read.notes)


def test_omx_may_have_one_lookup_for_rows_and_one_for_columns(town, omx):
    path = omx(car=([[70, 0], [0, 5], [9, 0]], {}), rows=([1, 2, 3], {"DIM": 0}), to=([2, 1], {"DIM": 1}))
    trips = game(town, trips=path).trips
    assert list(zip(trips.origin, trips.destination, trips.volume, strict=True)) == [
        (0, 1, 70),
        (1, 0, 5),
        (2, 1, 9),
    ]


def test_unknown_zones_and_pairs_with_no_route_may_be_skipped(town, save):
    trips = str(save("o,d,volume\n1,2,880\n1,9,60\n8,2,40\n1,3,20\n"))
    with pytest.raises(
        InputError, match=r'row 3 \(1\): d 9 is no zone .* 100 of 1,000 trips .* unknown_zones = "skip"'
    ):
        game(town, trips=trips)
    with pytest.raises(InputError, match='no_route = "skip" leaves out these 20 trips'):
        game(town, trips=trips, unknown_zones="skip")
    read = game(town, trips=trips, unknown_zones="skip", no_route="skip")
    assert read.trips.volume.tolist() == [880]
    assert "2 unknown zones (9, 8) are skipped: 100 of 1,000, or 10.0%" in " ".join(read.notes).replace(
        "8, 9", "9, 8"
    )
    assert "with no route are skipped: 20 of 900" in " ".join(read.notes)


def test_defaults_fill_in_capacities_and_speeds_and_are_counted(town, save):
    save(LINKS.replace("2,60,900", "2,60,").replace("1,30,500", "0,,0"), "link.csv")
    with pytest.raises(
        InputError, match=r"row 2 \(Quay\): has no capacity, like 2 of the 4 links; .* default_capacity"
    ):
        load_model({"model": "routing", **town, "default_speed": 45})
    model = load_model({"model": "routing", **town, "default_speed": 45, "default_capacity": 1000})
    assert model.latency.capacity[:2].tolist() == [2000, 1000] and model.latency.constant[1] == 4
    assert "default_speed: 1 of 4" in model.notes[0] and "default_capacity: 2 of 4" in model.notes[1]


def test_an_asymmetric_network_is_noted(save):
    links = str(save("<END OF METADATA>\n1 2 100 1 1 0.1 1.5 ;\n", "Town-Asym_net.tntp"))
    model = load_model({"model": "routing", "links": links, "trips": [{"from": 1, "to": 2, "volume": 5}]})
    assert "plain BPR" in " ".join(model.notes)
