"""Road files as they are found, and the errors for those that can't be used."""

import re

import numpy as np
import pytest

from scripts.grids import real_network
from watchlearn import InputError
from watchlearn.follower import load_model
from watchlearn.leader import load_game

LINKS = """<NUMBER OF ZONES> 2
<NUMBER OF NODES> 4
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 4
<END OF METADATA>
~\tinit\tterm\tcapacity\tlength\ttime\tb\tpower\tspeed\ttoll\ttype\t;
\t1\t3\t100\t2\t0\t0\t0\t0\t0\t1\t;
\t3\t4\t100\t5\t10\t1\t1\t0\t0\t1\t;
\t3\t4\t100\t1\t20\t1\t1\t0\t7\t1\t;
\t4\t2\t100\t2\t1\t0\t4\t0\t0\t1\t;
"""
TRIPS = """<NUMBER OF ZONES> 2
<TOTAL OD FLOW> 405
<END OF METADATA>
Origin 1
  1 : 5.0;  2 : 400.0;
Origin 2
"""


@pytest.fixture
def files(tmp_path):
    def write(links=LINKS, trips=TRIPS, encoding="utf-8"):
        for name, text in (("links", links), ("trips", trips)):
            (tmp_path / f"{name}.tntp").write_bytes(text.encode(encoding))
        return {name: str(tmp_path / f"{name}.tntp") for name in ("links", "trips")}

    return write


def flows(files, **keys):
    return load_model({"model": "routing", **files, **keys}).best_response(np.zeros(4))


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\t", "  ").replace(" : ", "\t:"),
        lambda text: text.replace("\t;", ";"),
        lambda text: text.replace(";", ""),
        lambda text: text.replace("\t100\t", "\t1.0e+002\t"),
        lambda text: text.replace("METADATA>", "METADATA> as of May\n\n~ a note"),
        lambda text: "My town\n" + text.lower(),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_spellings_of_one_network(files, change, encoding):
    assert flows(files(change(LINKS), change(TRIPS), encoding)) == pytest.approx([400, 300, 100, 400])


def test_lengths_and_existing_tolls_count_only_when_weighted(files):
    assert flows(files(), toll_weight=3 / 7)[2] == pytest.approx(90)
    assert flows(files(re.sub("~.*", "", LINKS)), toll_weight=3 / 7)[2] == pytest.approx(90)
    assert flows(files(), distance_weight=0.75)[2] == pytest.approx(110)


@pytest.mark.parametrize(
    ("links", "trips", "message"),
    [
        (TRIPS, LINKS, r"links.tntp, line 4: .*swapped"),
        (LINKS, LINKS, r"trips.tntp, line 7: .*swapped"),
        (LINKS.replace("\t10\t", "\tinf\t"), TRIPS, "line 8: free-flow time is 'inf'"),
        (LINKS.replace("\t10\t", "\t\t"), TRIPS, "line 8: free-flow time is empty"),
        (LINKS.replace("\t10\t", "\t10,5\t"), TRIPS, "line 8: .*decimal point"),
        (LINKS.replace("100\t5", "0\t5"), TRIPS, "line 8: capacity is 0"),
        (LINKS.replace("LINKS> 4", "LINKS> 5"), TRIPS, "line 4: .*has 4 rows"),
        (LINKS.replace("NODE> 3", "NODE> 4"), TRIPS, "node 2 is unreachable from node 1"),
        (LINKS, TRIPS + "1 : 3;", "node 1 is unreachable from node 2"),
        (LINKS, TRIPS + "1 : 0; 2 ;", "line 7: '2' is no entry"),
        (LINKS, TRIPS + "9 : 3;", "line 7: zone 9 is unreachable"),
        (LINKS, TRIPS.replace("400.0", "-4"), "line 5: volume is '-4'"),
        (LINKS, TRIPS.replace("400.0", "40"), "line 2: .*add up to 45"),
        ("", TRIPS, "has no rows"),
    ],
)
def test_errors_name_line_and_cause(files, links, trips, message):
    with pytest.raises(InputError, match=message):
        flows(files(links, trips))


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ({}, "has no latency"),
        ({"free_time": 1, "capacty": 2}, "capacity"),
        ({"free_time": 1, "capacity": 0}, "capacity"),
        ({"polynomial": [1, -1]}, "polynomial"),
        ({"polynomial": [1], "free_time": 1}, "keep one"),
    ],
)
def test_errors_in_written_links(link, message):
    trips = [{"from": 1, "to": 2, "volume": 1}]
    with pytest.raises(InputError, match=message):
        load_model({"model": "routing", "links": [{"from": 1, "to": 2, **link}], "trips": trips})


LANES = LINKS.replace("type", "lanes").replace("100\t5\t10\t1\t1\t0\t0\t1", "25\t5\t10\t1\t1\t0\t0\t4")


@pytest.mark.parametrize(
    ("links", "keys", "flow", "note"),
    [
        ("~ capacity per\xa0lane\n" + LANES, {}, 300, "multiplied by the lanes"),
        ("~ capacity (veh/h/lane)\n" + LANES, {}, 300, "multiplied by the lanes"),
        (LANES.replace("capacity", "capacity_per_lane"), {}, 300, "multiplied by the lanes"),
        (LANES, {}, 150, "set capacity_per_lane = true"),
        (LANES, {"capacity_per_lane": True}, 300, None),
        ("~ capacity per lane\n" + LANES, {"capacity_per_lane": False}, 150, None),
        ("~ capacity per lane\n" + LINKS, {}, 300, "names no lanes column"),
    ],
)
def test_capacity_by_lane(files, links, keys, flow, note):
    model = load_model({"model": "routing", **files(links.replace("\t7\t", "\t0\t")), **keys})
    assert model.best_response(np.zeros(4))[1] == pytest.approx(flow)
    assert note in model.notes[0] if note else not model.notes


def test_tolls_in_the_file_and_times_that_are_zero_or_absurd_are_noted(files):
    (note,) = load_game({"kind": "tolling", "network": files()}).notes
    assert "not used for today's tolls, though it has 7 on link 3->4 (2)" in note
    assert not load_game({"kind": "tolling", "network": files(LINKS.replace("toll", "limit"))}).notes
    for time, said in (("0", "Every link time in links.tntp is 0"), ("5e4", "free-flow time of 50,000")):
        links = re.sub(r"(\t100\t\d\t)\d+", rf"\g<1>{time}", LINKS)
        assert said in load_model({"model": "routing", **files(links)}).notes[-1]


def test_the_leader_reads_no_capacity(files):
    secret = files(LINKS.replace("\t100\t", "\tsecret\t"))
    game = load_game({"kind": "tolling", "network": {**secret, "tollable": ["3->4 (2)", 1]}})
    assert game.goods == ("1->3", "3->4", "3->4 (2)", "4->2")
    assert list(game.limits.upper) == [np.inf, 0, np.inf, 0]


@pytest.mark.parametrize(
    ("tollable", "message"), [(["3->5"], "3->4"), ([0], "from 1 to 4"), ([], "must list")]
)
def test_errors_in_tollable(files, tollable, message):
    with pytest.raises(InputError, match=message):
        load_game({"kind": "tolling", "network": {**files(), "tollable": tollable}})


@pytest.mark.parametrize(
    ("name", "links"), [("Braess-Example", 5), ("Berlin-Friedrichshain", 523), ("Terrassa-Asymmetric", 3264)]
)
def test_real_files_with_quirks(tntp, name, links):
    assert real_network(tntp, name).model().size == links


def test_munichs_faults_are_named(tntp):
    with pytest.raises(InputError, match=r"munich_net.tntp, line \d+: .*line 1418"):
        real_network(tntp, "Munich").model()
