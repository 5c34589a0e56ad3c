"""Files from the field, each standing for a kind, and what the user is told about them."""

import gzip
import tomllib
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from nashbed.errors import InputError
from nashbed.readers.loads import read_load
from nashbed.readers.notes import Notes
from nashbed.readers.players import PlayerTable, read_players
from nashbed.readers.traces import read_trace
from nashbed.scenario.inputs import Inputs
from nashbed.scenario.resolving import resolve
from support import EXAMPLES

CASES = Path(__file__).parent / "cases"
BOTH = {"directed": False}
RING = {(1, 2), (2, 3), (3, 1)}


def plan_of(path, **network):
    document = tomllib.loads(path.read_text())
    document["network"].update(network)
    return resolve(document, path.stem, Inputs(path.parent))[0]


@pytest.fixture
def save(tmp_path):
    def write(text):
        (tmp_path / "data.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / "data.txt"

    return write


@pytest.fixture
def read(save):
    def plan(text, **options):
        document = {"network": {"file": "data.txt", **options}}
        return resolve(document, "case", Inputs(save(text).parent))[0]

    return plan


def assert_warns(plan, name, words):
    assert len(plan.warnings) == (words is not None)
    assert all(each.startswith(f"{name}: ") and words in each for each in plan.warnings)


@pytest.mark.parametrize(
    ("name", "nodes", "arcs", "warning"),
    [
        ("line-table-bus0-bus1.csv", 4, 10, "'bus0' is taken to send"),
        ("open-tie-line.csv", 4, 8, "leave_out = { in_service = false }"),
        ("tuple-nodes.edgelist", 6, 14, None),
        ("matrix-with-inf.csv", 5, 10, None),
        ("hash-names.csv", 3, 4, "line 4, 5 was skipped"),
        ("json-first-line.k7", 3, 3, None),
        ("indented-branch-rows.txt", 4, 8, None),
        ("pandas-default-edges.csv", 4, 10, None),
        ("sparse.mtx", 4, 8, None),
        ("quoted-key.gv", 3, 3, None),
        ("commas.gv", 3, 4, None),
        ("not-a-number.gml", 2, 2, None),
        ("group.gml", 2, 2, None),
    ],
)
def test_the_cases_give_their_networks(name, nodes, arcs, warning):
    plan = plan_of((CASES / name).with_suffix(".toml"))
    assert (len(plan.network.honest), len(plan.network.links)) == (nodes, arcs)
    (reading,) = plan.readings
    assert name in reading and f"{nodes} nodes, {arcs} links" in reading
    assert_warns(plan, name, warning)


def test_the_cases_give_the_right_links():
    assert plan_of(CASES / "line-table-bus0-bus1.toml").network.honest == (1, 2, 3, 4)
    assert plan_of(CASES / "quoted-key.toml").network.links == (("a", "b"), ("b", "c"), ("c", "a"))
    ring = {(n, n % 5 + 1) for n in range(1, 6)}
    assert ring < set(plan_of(CASES / "matrix-with-inf.toml").network.links)
    assert len(plan_of(CASES / "one-way-feeder.toml", **BOTH).network.links) == 8
    plan = plan_of(CASES / "open-tie-line.toml", leave_out={"in_service": False})
    assert (4, 1) not in plan.network.links and not plan.warnings
    assert "left out 1 row by in_service" in plan.readings[0]
    assert not plan_of(CASES / "open-tie-line.toml", leave_out={}).warnings


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("acyclic", "only one would be left"),
        ("one-way-feeder", "directed = false"),
        ("two-days-period-column", "span 48 hours.*day = 1.*mean"),
        ("week-with-clock", "span 7 days.*day = 1.*mean"),
    ],
)
def test_the_cases_that_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        plan_of(CASES / f"{name}.toml")


GML = "graph [ directed 1 node [ id 1 {} ] node [ id 2 ] node [ id 3 ] {} {} ]".format
EDGES = " ".join(f"edge [ source {a} target {b} ]" for a, b in RING)
K7 = '{"a": 1}\ndatetime,src,dst,pdr\n' + "".join(f"2031-05-01 10:00,{a},{b},1\n" for a, b in RING)
MARKET = "%%MatrixMarket matrix "
SENDS = {"matrix": "row-sends"}

RINGS = {
    "line names": ("name,fbus,tbus\nL1,1,2\nL2,2,3\nL3,3,1\n", {}, "'fbus' is taken"),
    "empty last column": ("name,bus0,bus1,x\n7,1,2,\n8,2,3,\n9,3,1,\n", {}, "'bus0' is taken"),
    "three candidates": ("up,down,zone\n1,2,7\n2,3,7\n3,1,8\n", {}, "'up' is taken"),
    "named ends": ("z,b,a\n9,2,1\n9,3,2\n9,1,3\n", {"columns": {"sender": "a", "receiver": "B"}}),
    "placed ends": ("7 2 1\n8 3 2\n9 1 3\n", {"columns": {"sender": 3, "receiver": 2}}),
    "plain weights": ("u,v,weight\n1,2,0.5\n2,3,1\n3,1,2\n", {}),
    "indented": ("\t\tfrom\tto\n\t\t1\t2\n\t\t2\t3\n\t\t3\t1\n", {}),
    "from cell B1": (",1,2\n,2,3\n,3,1\n", {}),
    "MATLAB rows": ("  1 2;\n  2 3;\n  3 1;\n", {}),
    "pandas weights": (",0,1,2\n0,1,2,.5\n1,2,3,.5\n2,3,1,.5\n3,3,1,.5\n", {}),
    "pandas tabs": ("\t0\t1\n0\t1\t2\n1\t2\t3\n2\t3\t1\n", {}),
    "market": (MARKET + "coordinate real general\n3 3 4\n1 2 .5\n2 3 1\n3 1 2\n2 1 0", SENDS),
    "dense market": (MARKET + "array integer general\n3 3\n" + "\n".join("001100010"), SENDS),
    "labelled Inf": (",1,2,3\n1,0,4,inf\n2,inf,0,4\n3,4,inf,0\n", SENDS),
    "infinity sign": ("0 4 ∞\n∞ 0 4\n4 ∞ 0\n", SENDS),
    "commented row": ("from,to\n1,2\n#1,3\n2,3\n3,1\n", {}, "line 3 was skipped"),
    "percent name": ("%hub,1\n1,2\n2,3\n3,1\n", {}, "line 1 was skipped"),
    "true comments": ("#from,to\n1,2\n# 1,3\n2,3\n3,1\n", {}),
    "gzipped k7": (gzip.compress(K7.encode()), {}),
    "k7 with a silent link": (K7 + "2031-05-01 10:00,2,1,0\n", {}),
    "quoted default": ('digraph { 3 -> 1; edge ["dir"=back]; 2 -> 1; 3 -> 2 }', {}),
    "reopened": ("digraph { subgraph s { edge [dir=back]; 2->1 } 2->3; subgraph s { 1->3 } }", {}),
    "node list": ("digraph { {1, 2, 3}; 1 -> 2 [a=b; c=d;]; 2 -> 3 -> 1 }", {}),
    "commas in labels": ('digraph { 1 -> 2 [label="a, b; c", x=1]; 2 -> 3 -> 1 /* a, b */ }', {}),
    "minus infinity": (GML("x -inf y 1", "", EDGES), {}),
    "nan beside text": (GML('x nan label "a nan b"', "", EDGES), {}),
    "nested groups": (GML("", "node [ id 8 isGroup 1 ] node [ id 9 isGroup 1 ]", EDGES), {}),
    "no group": (GML("isGroup 0", "", EDGES), {}),
}


@pytest.mark.parametrize("form", RINGS)
def test_each_form_gives_the_ring_and_warns_only_of_a_guess(read, form):
    text, options, *warning = RINGS[form]
    plan = read(text, **options)
    assert set(plan.network.links) == RING
    assert_warns(plan, "data.txt", *warning or [None])


@pytest.mark.parametrize(
    ("text", "name", "value"),
    [
        ("from,to,tie\n1,2,1\n2,3,1\n3,1,1\n2,1,0.0\n", "tie", 0),
        ("from,to,state\n1,2,shut\n2,3,shut\n3,1,shut\n2,1,Open\n", "state", "Open"),
        ("1 2 .5\n2 3 .5\n3 1 .5\n2 1 0\n", "3", 0),
        ("1 2 {}\n2 3 {'w': 1}\n3 1 {'w': 2}\n2 1 {'c': 'x', 'w': 0}\n", "w", 0),
        (GML("", "edge [ source 2 target 1 weight 0 ]", EDGES), "weight", 0),
        ("*Vertices 3\n*Arcs\n1 2 1\n2 3\n3 1 2\n2 1 0\n", "weight", 0),
        (
            """<graphml><key id="d" attr.name="on"/><graph edgedefault="directed">
            <node id="1"/><node id="2"/><node id="3"/><edge source="1" target="2"/>
            <edge source="2" target="1"><data key="d">false</data> </edge>
            <edge source="2" target="3"/><edge source="3" target="1"/></graph></graphml>""",
            "on",
            False,
        ),
    ],
)
def test_an_idle_link_counts_with_a_warning_until_it_is_left_out(read, text, name, value):
    plan = read(text)
    assert set(plan.network.links) == RING | {(2, 1)}
    (warning,) = plan.warnings
    cure = tomllib.loads(warning.split(" set ")[1].split(", and")[0])["network"]
    assert cure == {"leave_out": {name: value}}
    plan = read(text, **cure)
    assert set(plan.network.links) == RING and not plan.warnings


@pytest.mark.parametrize("text", ["(0, 1),(1, 1)\n", "[0, 1] [1, 1] 0.5\n", '"a, b" "c, d"\n'])
def test_a_name_may_hold_a_comma(read, text):
    assert [len(node.split(", ")) for node in read(text, **BOTH).network.honest] == [2, 2]


def test_names_that_differ_only_in_case_get_a_warning(read):
    assert_warns(read("a,b\nb,A\nb,c\n", **BOTH), "data.txt", "'A' and 'a'")


def test_a_comma_in_dot_lists_nodes(read):
    assert set(read("digraph { 1, 2 -> 3; 3 -> 1, 2 }").network.links) == {
        (1, 3), (2, 3), (3, 1), (3, 2),
    }  # fmt: skip


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("(1, 2)\n(2, 1)\n", {}, "cut in two"),
        ("0,1,x,x\n1,0,1,x\nx,1,0,1\nx,x,1,0\n", BOTH, "write 0 for no link"),
        ("from,to\n-,-\n1,2\n", BOTH, "line 2.*expected an id"),
        ("1 2\n1 3\n", {"largest_component": True}, "only one.*directed = false"),
        ("1 2\n3 4\n", {"largest_component": True}, "only one would be left. Add links"),
        ("2 1\n3 1\n", {}, "directed = false"),
        ("1 2\n2 1\n3 4\n", {}, r"cannot reach 3, 4\. Add links"),
        ("a,b\n1,2\n", {"columns": {"sender": "a"}}, "both ends"),
        ("a,b\n1,2\n", {"columns": {"sendr": "a"}}, "did you mean 'sender'"),
        ("a,b\n1,2\n", {"columns": {"sender": "a", "receiver": 1}}, "twice"),
        ("from,to,state\n1,2,0\n", {"leave_out": {"stat": 0}}, "did you mean 'state'"),
        ("graph { 1 -- 2 }", {"leave_out": {"weight": 0}}, "no link has that"),
        ("graph { 1 -- 2 }", {"columns": {"sender": 1}}, "remove `columns`"),
        (MARKET + "coordinate real general\n2 2 1\n1 2 1\n", {}, "row-sends"),
        (MARKET + "coordinate real general\n2 2 2\n1 2 1\n", {}, "Matrix Market"),
        (MARKET + "array real general\n99999 99999\n", {}, "limits"),
    ],
)
def test_refusals_name_the_cure(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_what_the_largest_component_drops_is_said_without_a_file_too():
    network = {"edges": [[1, 2], [2, 1], [2, 3]], "largest_component": True}
    (reading,) = resolve({"network": network}, "case", Inputs(CASES))[0].readings
    assert "kept 2 of 3 honest players; dropped 3, with 1 of 3 links" in reading


@pytest.mark.parametrize("name", ["charging", "own-game"])
def test_the_examples_need_no_guess(name):
    plan = plan_of(EXAMPLES / f"{name}.toml")
    assert plan.readings and not plan.warnings


def three_days(header, row, minutes=60):
    """The load is the hour, plus 100 for each day before."""
    moments = (datetime(2031, 5, 1) + timedelta(minutes=m) for m in range(0, 3 * 1440, minutes))
    return header + "".join(f"\n{row(t)}{100 * (t.day - 1) + t.hour}" for t in moments)


HOUR = timedelta(hours=1)
DAYS = {
    "stamps": (three_days("time,load", lambda t: f"{t},", 15), "2031-05-02"),
    "interval ends": (three_days("time,load", lambda t: f"{t + HOUR},"), "2031-5-2"),
    "German": (three_days("Datum;Zeit;Last", lambda t: f"{t:%d.%m.%Y;%H:%M};", 30), "2.5.2031"),
    "12-hour clock": (three_days("time,load", lambda t: f"{t:%I:%M %p},"), 2),
    "dates only": (three_days("date,load", lambda t: f"{t:%m/%d/%Y},"), "05/02/2031"),
    "weekdays": (three_days("day,hour,load", lambda t: f"{t:%a},{t.hour + 1},", 30), "fri"),
    "periods": (three_days("period,load", lambda t: f"{t.hour + 1},"), 2),
    "running hours": (three_days("hour,load", lambda t: f"{24 * t.day + t.hour},"), 2),
    "Unix": (
        three_days("timestamp,load", lambda t: f"{(t - datetime(1970, 1, 1)) // HOUR * 3600},"),
        "2031-05-02",
    ),
}


@pytest.mark.parametrize("form", DAYS)
def test_several_days_are_refused_until_one_is_picked(save, form):
    text, second = DAYS[form]
    path, notes = save(text), Notes()
    with pytest.raises(InputError, match=r"span 3 days.*day = "):
        read_load(path, 24, combine="mean")
    for day, offset in (second, 100), (3, 200), ("mean", 100):
        load = read_load(path, 24, combine="mean", day=day, notes=notes)
        assert load == pytest.approx([offset + hour for hour in range(24)])
    assert "spans 3 days" in notes.facts and not notes.warnings
    with pytest.raises(InputError, match="no whole day"):
        read_load(path, 24, combine="mean", day=4)


def test_the_mean_day_leaves_out_a_partial_day(save):
    header, *rows = three_days("time,load", lambda t: f"{t},").split("\n")
    notes = Notes()
    assert read_load(save("\n".join([header, *rows[5:]])), 24, day="mean", notes=notes)[1] == 151
    assert "took the mean of 2 whole days, without 2031-05-01" in notes.facts


def test_a_day_from_noon_to_noon_is_one_day(save):
    header, *rows = three_days("time,load", lambda t: f"{t},", 30).split("\n")
    notes = Notes()
    load = read_load(save("\n".join([header, *rows[24:72]])), 24, combine="mean", notes=notes)
    assert load == [*range(12, 24), *range(100, 112)] and not notes.warnings


def test_rows_without_times_get_a_warning_until_their_length_is_given(save):
    path, notes = save(three_days("load", lambda _: "")), Notes()
    read_load(path, 24, combine="mean", notes=notes)
    assert "set minutes = 20" in notes.warnings.pop()
    read_load(path, 24, combine="mean", minutes=20, notes=notes)
    assert read_load(path, 24, minutes=60, day=2, notes=notes)[0] == 100
    assert not notes.warnings


def test_the_user_names_the_columns_of_players_and_traces(save):
    path, notes = save("Fleet\nid,year,kWh,a,sold\n7,2030,50,1,0\n8,2031,60,2,1\n"), Notes()
    options = {"columns": {"player": "id", "energy": 3}, "leave_out": {"sold": True}}
    found = read_players(path, ["a", "energy"], notes=notes, **options)
    assert found == PlayerTable([7], {"energy": [50], "a": [1]})
    assert "used 'id' as player, 'kWh' as energy, 'a'" in notes.facts
    assert "ignored 'year', 'sold'" in notes.facts
    path = save("round,rx,tx,score\n1,2,3,0.5\n")
    trace = read_trace(path, columns={"receiver": "rx", "sender": "tx", "tau": "score"})
    assert {link: list(taus) for link, taus in trace.items()} == {(3, 2): [0.5]}
