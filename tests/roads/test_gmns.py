"""GMNS networks on both sides, against the TNTP form of the same network."""

import csv
import json
import re
import subprocess
import sys

import numpy as np
import pytest

from watchlearn.errors import InputError
from watchlearn.follower import load_model, make_responder
from watchlearn.leader import load_game, solve
from watchlearn.leader.data.export.prices import write_prices
from watchlearn.leader.data.sales.table import read_rounds
from watchlearn.roads import gmns
from watchlearn.roads import tntp as tntp_files

TOWN = {
    "node.csv": "node_id,x_coord,y_coord,zone_id\n1,0,0,10\n2,1,1,\n3,1,-1,\n4,2,0,20.0\n",
    "link.csv": (
        "link_id,from_node_id,to_node_id,directed,length,lanes,free_speed,capacity\n"
        "a,1,2,true,2,2,60,500\nb,1.0,3,true,5,1,60,2000\nc,2,3,false,1,1,60,800\n"
        "d,2,4,true,6,1,60,1500\ne,3,4,true,2,2,60,450\n"
    ),
    "demand.csv": "o_zone_id,d_zone_id,volume\n10,20,2500\n10,10,5\n20,10,0\n",
}
# The same links: tail, head, capacity and minutes.
LINKS = [(1, 2, 1000, 2), (1, 3, 2000, 5), (2, 3, 800, 1), (3, 2, 800, 1), (2, 4, 1500, 6), (3, 4, 900, 2)]
TNTP_LINKS = (
    "<NUMBER OF ZONES> 4\n<NUMBER OF NODES> 4\n<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 6\n<END OF METADATA>\n"
)
TNTP_LINKS += "".join(f"{a}\t{b}\t{cap}\t1\t{time}\t0.15\t4\t0\t0\t1\t;\n" for a, b, cap, time in LINKS)
TNTP_TRIPS = "<NUMBER OF ZONES> 4\n<TOTAL OD FLOW> 2500\n<END OF METADATA>\nOrigin 1\n4 : 2500;\n"


@pytest.fixture
def town(save):
    paths = {name: str(save(text, name)) for name, text in TOWN.items()}
    return {"links": paths["link.csv"], "trips": paths["demand.csv"]}


def drivers(files):
    responder = make_responder(load_model({"model": "routing", **files}))
    return lambda toll: responder.answer(toll, "", 0)


def authority(files, **keys):
    return load_game({"kind": "tolling", "network": files | keys})


def test_across_processes_gmns_gives_the_tolls_of_tntp(town, save, tmp_path):
    files = {"links": str(save(TNTP_LINKS, "x_net.tntp")), "trips": str(save(TNTP_TRIPS, "x_trips.tntp"))}
    expected = solve(authority(files), drivers(files), max_rounds=12)
    keys = 'links = "link.csv"\ntrips = "demand.csv"\n'
    save(f'kind = "tolling"\n[network]\n{keys}value_of_time = 0.25\n', "game.toml")
    save(f'model = "routing"\n{keys}', "drivers.toml")
    save(TOWN["link.csv"].replace("capacity", "capacity,VDF_cap1,VDF_cap2"), "link.csv")
    save("link_id,lanes\na,1\n", "link_tod.csv")
    command = "solve game.toml --spawn drivers.toml --max-rounds 12 --output tolls.csv --json"
    done = subprocess.run(
        [sys.executable, "-m", "watchlearn.leader", *command.split()],
        cwd=tmp_path,
        capture_output=True,
        check=True,
        timeout=170,
    )
    result = json.loads(done.stdout)
    for note in ("link_tod.csv is not read", "and not VDF_cap2"):  # only the follower knows of the second
        assert sum(note in said for said in result["notes"]) == 1
    assert result["gain"] == pytest.approx(expected.gain, rel=1e-4)
    assert result["gain"] > 0.01 * -result["start_payoff"]
    assert result["action"] == pytest.approx(expected.action, abs=1)
    rows = list(csv.DictReader((tmp_path / "tolls.csv").read_text().splitlines()))
    assert [row["link"] for row in rows] == ["a", "b", "c", "c reverse", "d", "e"]
    assert [(int(row["from_node"]), int(row["to_node"])) for row in rows] == [link[:2] for link in LINKS]
    assert [float(row["toll"]) for row in rows] == result["price"]
    assert [float(row["toll_money"]) for row in rows] == pytest.approx([t / 4 for t in result["price"]], 1e-9)


@pytest.mark.parametrize(
    ("name", "closed", "total"), [("SiouxFalls", 0, 7_480_225.34), ("Anaheim", 38, 1_419_913.85)]
)
def test_real_networks_as_gmns_have_the_published_total_time(tntp, save, name, closed, total):
    links, trips = (tntp / name / f"{name}_{part}.tntp" for part in ("net", "trips"))
    network = tntp_files.read_network(links)
    demand, nodes = tntp_files.read_trips(trips, network), network.node_names
    rows = [line.split() for line in links.read_text().splitlines() if line.strip()[:1].isdigit()]
    text = "".join(f"{node},{'centroid' * (int(node) <= closed)}\n" for node in nodes)
    save("node_id,node_type\n" + text, "node.csv")
    text = "".join(",".join(row[:7]) + "\n" for row in rows)
    link = save("from_node_id,to_node_id,VDF_cap1,length,VDF_fftt1,VDF_alpha1,VDF_beta1\n" + text, "link.csv")
    pairs = zip(demand.origin, demand.destination, demand.volume, strict=True)
    text = "".join(f"{nodes[o]},{nodes[d]},{volume}\n" for o, d, volume in pairs)
    files = {"links": str(link), "trips": str(save("o_zone_id,d_zone_id,volume\n" + text, "demand.csv"))}
    assert authority(files).goods == network.link_names
    assert -drivers(files)(np.zeros(len(rows))).payoff == pytest.approx(total, rel=1e-5)


def test_the_leader_reads_no_secret_column(town, save):
    save(TOWN["link.csv"].replace(",60,", ",secret,"), "link.csv")
    game = authority(town)
    assert game.network.coordinates.tolist() == [[0, 0], [1, 1], [1, -1], [2, 0]]
    assert game.trips.volume.tolist() == [2500]
    with pytest.raises(InputError, match=r"row 2 \(a\): free_speed 'secret'"):
        drivers(town)


def test_vdf_columns_units_and_a_dir_flag_that_turns_no_link(town, save):
    save("long_length,speed\nm,kph\n", "config.csv")
    header = "from_node_id,to_node_id,dir_flag,length,free_speed,capacity,VDF_fftt1,VDF_cap1,VDF_beta1\n"
    path = save(header + "1,2,-1,1500,30,100,,,\n2,4,1,1500,30,100,7,250,2\n", "link.csv")
    network, (latency, _) = gmns.read_network(path), gmns.read_latency(path, gmns.Defaults())
    assert (network.tail.tolist(), network.head.tolist()) == ([0, 1], [1, 3])
    assert latency.constant.tolist() == pytest.approx([3, 7])
    assert (latency.scale.tolist(), latency.power.ravel().tolist()) == ([100, 250], [4, 2])


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("link.csv", "d,2,4", "d,2,9", r"row 5 \(d\): to_node_id 9 is not in"),
        ("link.csv", "d,2,4", "a,2,4", r"row 5 \(a\): link_id a is a duplicate of row 2"),
        ("link.csv", "false", "maybe", r"row 4 \(c\): directed 'maybe' is unknown"),
        ("link.csv", "60,500", "60,0", r"row 2 \(a\): has no capacity"),
        ("link.csv", "60,500", ",500", r"row 2 \(a\): has no free-flow time"),
        ("node.csv", "3,1,-1", "2,1,-1", r"row 4 \(2\): node_id 2 is a duplicate"),
        ("demand.csv", "10,20,", "10,30,", "d_zone_id 30 is no zone"),
        ("demand.csv", "10,10,", "10,20,", "10 to 20 is a duplicate of row 2"),
        ("demand.csv", "20,10,", "20,10,4", "node 1 is unreachable from node 4"),
    ],
)
def test_a_bad_network_is_named(town, save, name, old, new, message):
    save(TOWN[name].replace(old, new), name)
    with pytest.raises(InputError, match=message):
        drivers(town)


def test_a_row_of_totals_is_no_node(town, save):
    save(TOWN["node.csv"] + "Total,4,0,\n", "node.csv")
    assert authority(town).network.node_names == ("1", "2", "3", "4")


def test_swapped_files_are_named(town):
    with pytest.raises(InputError, match=r"links: .*demand.csv.*is a demand table.*swap"):
        authority({"links": town["trips"], "trips": town["links"]})


def test_exported_tolls_come_back_as_counts(town, tmp_path):
    game, path, tolls = authority(town, value_of_time=0.3), tmp_path / "counts.csv", np.arange(6) / 7
    write_prices(path, game, tolls, fill_in=True)
    path.write_text(path.read_text().replace(",,\n", ",100,2.5\n"))
    counts = read_rounds(path, game)[0]
    assert counts.price.tolist() == tolls.tolist()
    assert (counts.action.tolist(), counts.latency.tolist()) == ([100] * 6, [2.5] * 6)


def test_counts_by_end_nodes_with_tolls_in_money(town, save):
    rows = "".join(f"{a},{b},{capacity},1\n" for a, b, capacity, _ in reversed(LINKS))
    (counts,) = read_rounds(
        save("from_node,to_node,flow,toll_money\n" + rows), authority(town, value_of_time=0.25)
    )
    assert counts.action.tolist() == [link[2] for link in LINKS]
    assert counts.price.tolist() == [4] * 6


NUMBERED = (
    "link_id,from_node_id,to_node_id,VDF_fftt1,VDF_cap1,toll,allowed_uses\n"
    '1,1,4,,,9,"walk, bike"\n10,1,2,5,900,0,auto\n11,2,4,5,900,0.00,\n'
    '12,1,3,9,2400,,"Bike;ALL"\n2,3,4,9,2400,,sov\n'
)


def test_a_link_closed_to_cars_is_left_out_on_both_sides(town, save):
    save(NUMBERED, "link.csv")
    game = authority(town)
    assert game.goods == ("10", "11", "12", "2")
    flows = drivers(town)(np.zeros(4)).action
    assert flows[0] + flows[2] == pytest.approx(2500)
    (note,) = game.network.notes
    assert "admit no cars are left out: 1 in all" in note


@pytest.mark.parametrize(
    ("uses", "is_open"),
    [("motor", True), ("slow", False), ("HOV2;bus", False), ("none", False), ("gondola;car", True)],
)
def test_uses_and_their_groups(town, save, uses, is_open):
    save('use_group,uses\nMotor,"private,bus"\nprivate,"sov,motor"\nslow,"walk,slow"\n', "use_group.csv")
    save(NUMBERED.replace("0,auto", f"0,{uses}"), "link.csv")
    assert ("10" in authority(town).goods) == is_open


def test_uses_that_leave_cars_in_doubt_or_without_a_road(town, save):
    save(NUMBERED.replace("0,auto", "0,walk;pkw"), "link.csv")
    with pytest.raises(InputError, match=r"row 3 \(10\): allowed_uses 'walk;pkw' .*use_group.csv"):
        authority(town)
    save(NUMBERED.split("10,1,2")[0], "link.csv")
    with pytest.raises(InputError, match="no link is open to cars"):
        drivers(town)


def test_a_toll_column_is_said_to_be_unused(town, save):
    save(NUMBERED.replace("0.00", "2.5"), "link.csv")
    assert "toll column of link.csv is not used" in " ".join(authority(town).notes)


@pytest.mark.parametrize(("tollable", "position"), [([10], 0), ([2], 3), (["2"], 3)])
def test_a_number_in_tollable_is_an_id_where_links_are_numbered(town, save, tollable, position):
    save(NUMBERED, "link.csv")
    limits = authority(town, tollable=tollable).limits
    assert np.flatnonzero(limits.upper > limits.lower).tolist() == [position]


@pytest.mark.parametrize("number", [1, 3])
def test_a_number_that_is_no_open_link_is_not_taken_for_a_position(town, save, number):
    save(NUMBERED, "link.csv")
    with pytest.raises(InputError, match="is an id, not a position; use one of 10, 11, 12, 2"):
        authority(town, tollable=[number])


def ends(game):
    return list(zip(game.network.tail.tolist(), game.network.head.tolist(), strict=True))


@pytest.mark.parametrize(
    ("rows", "links", "note"),
    [
        ("1,2,,0\n2,4,,-1\n", [(0, 1), (1, 0), (1, 3)], "both ways: 1 in all"),
        ("1,2,,0\n2,1,,0\n2,4,,0\n", [(0, 1), (1, 0), (1, 3)], "one way, since"),
        ("1,2,1,0\n2,4,0,-1\n", [(0, 1), (1, 3), (3, 1)], None),
        ("1,2,NaN,NaN\n2,4,nan,1.0\n", [(0, 1), (1, 3)], None),
    ],
)
def test_directed_decides_and_a_dir_flag_of_zero_is_noted(town, save, rows, links, note):
    save("from_node_id,to_node_id,directed,dir_flag\n" + rows, "link.csv")
    game = authority(town)
    assert ends(game) == links
    assert note in game.notes[0] if note else not game.notes


def test_nan_is_an_empty_cell(town, save):
    expected = drivers(town)(np.zeros(6)).payoff
    save(TOWN["node.csv"].replace(",\n", ",NaN\n").replace("1,-1", "NaN,NaN"), "node.csv")
    links = TOWN["link.csv"].replace("\n", ",NaN,nan,NaN\n").replace(",1,60", ",NaN,60")
    save(links.replace("NaN,nan,NaN", "VDF_fftt1,allowed_uses,toll", 1), "link.csv")
    save(TOWN["demand.csv"].replace(",0\n", ",NaN\n"), "demand.csv")
    assert drivers(town)(np.zeros(6)).payoff == expected
    assert authority(town).network.zone.tolist() == [True, False, False, True]
    (note,) = authority(town).notes
    assert "without a volume" in note


def trips_of(game):
    names, trips = game.network.node_names, game.trips
    rows = zip(trips.origin, trips.destination, trips.volume.tolist(), strict=True)
    return {names[start] + names[end]: volume for start, end, volume in rows}


@pytest.mark.parametrize(
    ("nodes", "zones", "trips"),
    [
        ("1,10,\n2,10,\n3,,\n4,20,\n", "", {"14": 1250, "24": 1250}),
        ("1,10,centroid\n2,10,\n3,10,Centroid\n4,20,\n", "", {"14": 1250, "34": 1250}),
        ("1,10,\n2,20,\n3,,\n4,10,\n", "", {"12": 2500}),  # no road leaves node 4
        ("1,,\n2,,\n3,,\n4,,\n", "10,1;2\n20,4.0\n", {"14": 1250, "24": 1250}),
        ("1,10,\n2,,\n3,,\n4,,\n", "10,2\n20,3\n20,4\n", {"13": 1250, "14": 1250}),
    ],
)
def test_a_zones_trips_are_spread_over_its_nodes(town, save, nodes, zones, trips):
    save("node_id,zone_id,node_type\n" + nodes, "node.csv")
    save("zone_id,activity_nodes\n" + zones, "zone.csv")
    game = authority(town)
    assert trips_of(game) == trips
    assert "spread evenly" in game.notes[0]


def test_zones_of_very_many_nodes_keep_a_few(town, save, monkeypatch):
    monkeypatch.setattr("watchlearn.roads.zones._MOST_PAIRS", 2)
    save("node_id,zone_id\n1,10\n2,10\n3,10\n4,20\n", "node.csv")
    assert trips_of(game := authority(town)) == {"14": 1250, "24": 1250}
    assert "at most 2 of them" in game.notes[0]


def test_a_zone_table_without_nodes_or_with_wrong_ones(town, save):
    save("node_id\n1\n2\n3\n4\n", "node.csv")
    save("o_zone_id,d_zone_id,volume\n1,4,9\n", "demand.csv")
    save("zone_id,name\n1,West\n4,East\n", "zone.csv")
    assert "zone ids are taken as node ids" in authority(town).notes[0]
    save("zone_id,activity_nodes\n1,1\n4,7\n", "zone.csv")
    with pytest.raises(InputError, match=r"zone.csv, row 3 \(4\): node 7 is not in"):
        authority(town)


@pytest.mark.parametrize(
    ("name", "effect"), [("movement.csv", "no turn is"), ("link_tod.csv", "time of day")]
)
def test_tables_that_are_not_read_are_named_on_both_sides(town, save, name, effect):
    save("id,link_id\n", name)
    assert not authority(town).notes
    save("id,link_id\n1,a\n", name)
    (note,) = authority(town).notes
    assert note.startswith(f"{name} is not read") and effect in note
    assert load_model({"model": "routing", **town}).notes == (note,)


@pytest.mark.parametrize(
    ("config", "old", "new", "note"),
    [
        ("", ",60,", ",0.06,", "takes 1,500 minutes when empty.*metres"),
        ("ft,kph", "", "", "takes 0.0005 minutes"),
        ("", "capacity", "capacity,VDF_fftt1,VDF_fftt2", "first period .* not VDF_fftt2"),
    ],
)
def test_the_follower_notes_absurd_times_and_later_periods(town, save, config, old, new, note):
    save("long_length,speed\n" + (config or "km,kph"), "config.csv")
    save(TOWN["link.csv"].replace(old, new).replace(",2,2,", ",1.5,2,"), "link.csv")
    (said,) = load_model({"model": "routing", **town}).notes
    assert re.search(note, said)


def test_a_rate_by_distance_takes_the_tables_lengths(town):
    charge = {"name": "km", "links": "all", "per": "length", "start": 0.5}
    game = load_game({"kind": "tolling", "network": town, "charge": [charge]})
    assert game.start.tolist() == [1, 2.5, 0.5, 0.5, 3, 1]
