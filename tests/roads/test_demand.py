"""One demand, in the many forms in which modellers keep it."""

import sys

import numpy as np
import pytest

from watchlearn import InputError
from watchlearn.leader import load_game

LINKS = "<NUMBER OF ZONES> 3\n<END OF METADATA>\n7 1 ;\n1 2 ;\n2 3 ;\n3 7 ;\n"
TRIPS = {"12": 40, "13": 1500, "31": 7.5}
MATRIX = np.array([[9, 40, 1500], [0, 0, np.nan], [7.5, 0, 0]])
VALUES = {"car": 0.5, "hgv": 2}
SPLIT = (
    "o,d,mode,period,trips\n1,2,car,am,30\n1,2,hgv,am,10\n1,3,car,am,1500\n3,1,hgv,am,7.5\n1,2,car,pm,99\n"
)


@pytest.fixture
def read(save):
    def read(trips, **keys):
        trips = str(save(trips, "demand.csv")) if isinstance(trips, str) else trips
        network = {"links": str(save(LINKS, "net.tntp")), "trips": trips, **keys}
        game = load_game({"kind": "tolling", "network": network})
        trips, names = game.trips, game.network.node_names
        kinds = np.array(trips.classes)[trips.group] if trips.classes else [""] * len(trips.volume)
        rows = zip(trips.origin, trips.destination, kinds, trips.volume.tolist(), strict=True)
        return {names[a] + names[b] + kind: volume for a, b, kind, volume in rows}, " ".join(game.notes)

    return read


@pytest.fixture
def omx(tmp_path):
    def write(matrices, **lookups):
        with pytest.importorskip("h5py").File(tmp_path / "demand.omx", "w") as file:
            for group, items in (("data", matrices), ("lookup", lookups)):
                for name, values in items.items():
                    file[f"{group}/{name}"] = values
        return tmp_path / "demand.omx"

    return write


@pytest.mark.parametrize(
    ("text", "keys", "note"),
    [
        ("o_zone_id,d_zone_id,volume\n1,2,40\n1,3,1500\n3,1,7.5\n2,2,5\n", {}, ""),
        ("Origin;Destination;Trips\n1;2;40\n1;3;1500\n3;1;7,5\n", {}, "'Trips' as volume"),
        ("from_zone,to_zone,km,flow\n1,2,1,40\n1,3,2,1500\n3,1,1,7.5\n", {}, "Ignored: 'km'"),
        (",1,2,3\n1,9,40,1500\n2,,,\n3,7.5,0,0\n", {}, "as a matrix"),
        ("AM peak\nO/D;3;2;1;Total\n3;-;0;7,5;7,5\n1;1500;40;NaN;1540\nTotal;1500;40;7,5;0\n", {}, "3 to 1"),
        ("origin,1,2,3\n1,9,40,1500\n2,0,0,0\n3,7.5,0,0\n", {}, "as a matrix"),
        ('"1","2","3"\n"1",0,40,1500\n"2",0,0,0\n"3",7.5,0,0\n', {}, "as a matrix"),
        ("0,40,1500\n0,0,0\n7.5,0,0\n", {}, "zones 1 to 3"),
        (SPLIT, {"period": "am"}, "car, hgv are added up"),
        ("o,d,hour,trips\n1,2,8,40\n1,3,8,1500\n3,1,8.0,7.5\n1,2,17,1\n", {"period": 8}, "'hour' as period"),
        ("o,d,AM,PM\n1,2,40,1\n1,3,1500,\n3,1,7.5,2\n", {"period": "am"}, "Ignored: 'PM'"),
        ("o,d,car,hgv\n1,2,30,10\n1,3,1500,\n3,1,0,7.5\n", {"matrix": ["car", "hgv"]}, "added up"),
    ],
)
def test_tables_and_matrices(read, text, keys, note):
    trips, notes = read(text, **keys)
    assert trips == TRIPS
    assert note in notes if note else not notes


def test_classes_keep_their_own_trips(read, omx, save):
    expected = {"12car": 30, "12hgv": 10, "13car": 1500, "31hgv": 7.5}
    assert read(SPLIT, period="am", value_of_time=VALUES)[0] == expected
    both = save(SPLIT, "both.csv")
    with pytest.raises(InputError, match=r"trips\.Car: .*did you mean 'car'"):
        read({"Car": both, "hgv": both}, period="am")
    assert read({"car": both, "hgv": both}, period="am", value_of_time=VALUES)[0] == expected
    assert read("o,d,hgv,car,all\n1,2,10,30,40\n1,3,,1500,\n3,1,7.5,,\n", value_of_time=VALUES)[0] == expected
    hgv = np.array([[0, 10, 0], [0, 0, 0], [7.5, 0, 0]])
    path = omx({"car_AM": MATRIX - hgv, "hgv_AM": hgv, "car_PM": MATRIX}, zone=[1, 2, 3])
    assert read(path, period="AM", value_of_time=VALUES) == (
        expected,
        "Matrices of demand.omx that are not used: 'car_PM'.",
    )


def test_omx_finds_its_zones(read, omx):
    assert read(omx({"all": MATRIX[::-1, ::-1]}, taz=[b"3", b"2", b"1"], district=[1, 1, 2])) == (TRIPS, "")
    assert read(omx({"all": MATRIX}, index=[0, 1, 2], zone=[1.0, 2.0, 3.0]))[0] == TRIPS
    trips, notes = read(omx({"trips": MATRIX.astype("f4"), "km": MATRIX}), matrix="trips")
    assert trips == TRIPS and "taken as zones 1 to 3" in notes


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (SPLIT, {}, r'2 periods \(am, pm\); choose one with period = "am"'),
        (SPLIT, {"period": "noon"}, "no period 'noon'; use one of am, pm"),
        (SPLIT, {"period": ["am", "pm"]}, "must be one period"),
        (SPLIT, {"period": "am", "value_of_time": {"car": 1}}, "lacks the trips' class 'hgv'"),
        ("o,d,trips\n1,2,5\n", {"period": "am"}, "no column of periods"),
        ("o,d,trips,income\n1,2,5,low\n1,2,5,high\n", {}, "row 3 .*duplicate of row 2.*class or period"),
        ("o,d,trips\n1,9,5\n", {}, "row 2 .*d 9 is no node"),
        ("o,d,trips,flow\n1,2,5,6\n", {}, "could both be volume"),
        ("o,d,am,pm\n1,2,5,6\n", {}, 'choose with matrix = "am"'),
        ("o,d,volme\n1,2,5\n", {}, "no column volume; for 'volme'"),
        ("o,d,trips\n1,2,0\n", {}, "nobody travels"),
        (",1,2,3\n1,0,-4,0\n2,0,0,0\n", {}, r"row 2 \(1\): volume is -4"),
        (",1,2,3\n1,0,4,0\n2,0,0\n3,0,0,0\n", {}, "row 3: has 2 volumes for 3 destinations"),
        (",1,,3\n1,0,4,0\n2,0,0,0\n3,0,0,0\n", {}, "row 2: has 3 volumes for 2 destinations"),
        (",0,1,2\n0,0,4,0\n1,0,0,0\n2,0,0,0\n", {}, "zone 0 is no node"),
        ("1,2,40\n1,3,1500\n3,1,7.5\n", {}, "has no header"),
    ],
)
def test_errors_in_tables(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


def test_errors_in_omx(read, omx, save, monkeypatch):
    for matrices, keys, message in (
        ({"am": MATRIX, "pm": MATRIX}, {}, "has 'am', 'pm', which may be classes, periods or totals"),
        ({"am": MATRIX}, {"matrix": "an"}, "no matrix 'an'"),
        ({"am": -MATRIX}, {}, "matrix 'am', row 1, column 1: is -9"),
        ({"am": MATRIX[:2]}, {}, "is not square, and lacks a lookup"),
        ({"am": np.ones((4, 4))}, {}, "zone 4 is no node"),
        ({}, {}, "has no matrix"),
    ):
        with pytest.raises(InputError, match=message):
            read(omx(matrices), **keys)
    with pytest.raises(InputError, match="can't be read as OMX"):
        read(save(omx({"am": MATRIX}).read_bytes()[:900], "cut.omx"))
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match="needs the extra omx"):
        read(save(b"", "any.omx"))


def test_a_row_without_a_volume_is_noted(read):
    trips, notes = read("o_zone_id,d_zone_id,volume\n1,2,40\n1,3,\n3,1,NaN\n")
    assert trips == {"12": 40}
    assert "count as no trips: 2, from row 3" in notes
