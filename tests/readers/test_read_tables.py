"""Players, traces and base loads, in the forms in which people save them."""

import numpy as np
import pytest

from nashbed.errors import InputError
from nashbed.readers import splitting
from nashbed.readers.loads import read_load
from nashbed.readers.players import PlayerTable, read_players
from nashbed.readers.traces import read_trace
from support import public_data

PARAMETERS = ["a", "x_max"]
TRACE = "round,receiver,sender,tau\n"


@pytest.fixture
def save(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


FLEETS = {
    "plain": "player,a,x_max\n1,-0.5,1500\n2,0.25,7\n",
    "semicolons": "player;a;x_max\n1;-0,5;1.500\n2;0,25;7\n",
    "tabs": "player\ta\tx_max\n1\t-0.5\t1,500\n2\t0.25\t7\n",
    "spaces": "player a x_max\n1  -0,5 1500\n2 0,25 7\n",
    "sep line": "sep=;\nplayer;a;x_max\n1;-0.5;1500\n2;0.25;7\n",
    "quotes": '"player","a","x_max"\n"1","-0,5" ,"1 500,0"\n"2", "0,25","7"\n',
    "titles": "Fleet, 2024\nYear;2024\n\nplayer;a;x_max\n1;-0,5;1500\n2;0,25;7\n",
    "comments": '# 5" disk\nplayer,a,x_max\n\n1,-0.5,1500 # big\n,,\n#3,1,1\n2,0.25,7',
    "comment with commas": "player,a,x_max\n1,-0.5,1500 # big, red\n2,0.25,7\n",
    "comment header": "# player,a,x_max\n1.0,-5e-1,1.5e3\n2.0,.25,7.\n",
    "case and padding": " PLAYER , A ,X max (kW),,\n1, \u22120.5 ,1\u00a0500,,\n2,0.25,7,,\n",
    "units": "player,a,x-max\n,EUR/kWh,[kW]\n1,-0.5,1500\n2,0.25,7\n",
    "text column": 'x_max,note,a,player\n1500,"x;\ny",-0.5,1\n7,Golf,0.25,2\n',
    "data frame": ",player,a,x_max\n0,1,-0.5,1500\n1,2,0.25,7\n",
    "joined": "player,a,x_max\n1,-0.5,1500\n\ufeffplayer,a,x_max\n2,0.25,7\n",
}


@pytest.mark.parametrize("form", FLEETS)
def test_every_form_gives_the_same_players(save, form):
    expected = PlayerTable([1, 2], {"a": [-0.5, 0.25], "x_max": [1500, 7]})
    assert read_players(save(FLEETS[form]), PARAMETERS) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no data"),
        ("a,x_max\n", "no rows"),
        ("1,2.5\n3,4.5\n", "no header"),
        ("a,x_max\n1,\n", "line 2, column 'x_max'.*empty"),
        ("a,x_max\n1,nan\n", "not a finite number"),
        ("a,x_max\n1,1e999\n", "not a finite number"),
        ("a,x_max\n1,1_0\n", "not a finite number"),
        ("a,x_max\n-,-\n1,2\n", "line 2"),
        ("a,x_max\n#N/A,1\n1,2\n", "line 2"),
        ("a,x_max\n0,5,7\n", "3 cells"),
        ('a,note\n1,"open\n2,x\n', "line 2.*quote"),
        ("a,xmax\n1,2\n", "did you mean 'x_max'"),
        ("a,xmax\n1,2 kW\n", "did you mean 'x_max'"),
        ("a,a\n1,2\n", "both give"),
        ("x_max,x_max_1\n1,2\n", "both give"),
        ("x_max_1,x_max_3\n1,2\n", "x_max_2 is missing"),
        ("player,a\n1,1\n1,2\n", "also on line 2"),
        ("a;x_max\n1;1.500\n", 'decimal = "."'),
        ('a,x_max\n1,"1,500"\n', 'decimal = ","'),
    ],
)
def test_bad_players_are_refused_with_place_and_cure(save, text, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read_players(save(text), PARAMETERS)


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("a,x_max\n22.152,1\n", None, 22.152),
        ("a\n22.152\n", None, 22.152),
        ("a;x_max\n1.500;1\n", ",", 1500),
        ("a;x_max\n1.500;1\n", ".", 1.5),
        ("a;x_max\n1,500;0,5\n", None, 1.5),
    ],
)
def test_the_decimal_mark_comes_from_option_or_evidence(save, text, decimal, value):
    assert read_players(save(text), PARAMETERS, decimal=decimal).columns["a"] == [value]


def test_a_code_page_matters_only_in_ids(save):
    assert read_players(save("name,a\nZoë,1\n", "cp1252"), PARAMETERS).columns == {"a": [1]}
    path = save("player,a\nZoë,1\n", "cp1252")
    assert read_players(path, PARAMETERS, encoding="cp1252").ids == ["Zoë"]
    with pytest.raises(InputError, match=r"line 2.*encoding ="):
        read_players(path, PARAMETERS)


def test_vectors_exact_case_and_open_ended_columns(save):
    path = save("A,a,X_max_2,X_max_1,w_1,w_2,cost 2030,name\n1,2,4,3,5,6,7,Golf\n")
    assert read_players(path, ["a", "A", "x_max"], open_ended=True) == PlayerTable(
        None, {"A": [1], "a": [2], "x_max": [[3, 4]], "w": [[5, 6]], "cost_2030": [7]}
    )
    assert read_players(save("Fleet\nu,v\n1,2\n"), [], open_ended=True).columns["v"] == [2]


def test_too_many_rows_are_refused(save, monkeypatch):
    monkeypatch.setattr(splitting, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="more than 2 lines"):
        read_players(save("a\n1\n2\n"), PARAMETERS)


def test_a_trace_is_keyed_by_sender_then_receiver(save):
    trace = read_trace(save("Tau;Sender;Round;Receiver\n0,5;1;3;b\n1;1;1;b\n1;1;1;b\n0;b;1;1\n"))
    np.testing.assert_equal(trace, {(1, "b"): [1, np.nan, 0.5], ("b", 1): [0, np.nan, np.nan]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,1,0.5\n", "no header"),
        ("round,receiver,tau\n1,2,0.5\n", "'sender'"),
        (TRACE + "0,2,1,0.5\n", "count rounds"),
        (TRACE + "1.5,2,1,0.5\n", "count rounds"),
        (TRACE + "1e30,2,1,0.5\n", "end by round"),
        (TRACE + "1,2,1,1.5\n", "between 0 and 1"),
        (TRACE + "1,,1,0.5\n", "expected an id"),
        (TRACE + "1,2,1,0.5\n1,2,1,0.6\n", "line 2: line 3"),
    ],
)
def test_bad_traces_are_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_trace(save(text))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("1.5\n7\n2.5\n", {}),
        ("Base load (kW)\n1,5\n7\n2,5\n", {}),
        ("1,5\n7,0\n2,5\n", {"decimal": ","}),
        ("hour,load\n23,1.5\n0,7\n1,2.5\n", {}),
        ("hour,load\n3.0,2.5\n2.0,7\n1.0,1.5\n", {}),
        ("0 1.5\n1 7\n2 2.5\n", {}),
        ("Year;2024\n\nZeit;Last\n00:00;1,5\n01:00;7\n02:00;2,5\n", {}),
        ("hour,2023,2024\n1,0,1.5\n2,0,7\n3,0,2.5\n", {"column": "2024"}),
        ("u,v\n0,1.5\n0,7\n0,2.5\n", {"column": 2}),
        (",May,,June,\n,SA,WT,SA,WT\n1,0,0,0,1.5\n2,0,0,0,7\n3,0,0,0,2.5", {"column": "june wt"}),
        ("kWh\n1\n0.5\n3\n4\n2\n0.5\n", {"combine": "sum"}),
        ("kW\n1\n2\n7\n7\n2\n3\n", {"combine": "mean"}),
    ],
)
def test_every_form_gives_the_same_load(save, text, options):
    assert read_load(save(text), 3, **options) == [1.5, 7, 2.5]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1\n2\n3\n", {}, "3 rows"),
        ("1\n2\n3\n4\n", {}, 'combine = "sum"'),
        ("1,5\n2,5\n", {}, "one number or two"),
        ("u,v\n5,1\n5,2\n", {}, "'u', 'v'"),
        ("u,load\n5,1\n5,2\n", {"column": "laod"}, "did you mean 'load'"),
        ("u,v\n5,1\n5,2\n", {"column": 0}, "count from 1"),
        ("hour,load\n1,n/a\n2,5\n", {}, "line 2"),
        ("time,load\n0:00,\n1:00,5\n2:00,5\n", {}, "line 2.*empty"),
        ("hour,load\n1,\n2,\n", {}, "no column of values"),
        ("hour,load\n1,4\n2,5\n3,5\n5,5\n", {}, "line 5.*none missing"),
        ("hour,load\n5.0,4\n3.0,5\n2.0,5\n1.0,5\n", {}, "line 2.*none missing"),
        ("time,load\n0:00,4\n1:00,5\n2:00,4\n3:00,5\n", {"combine": "sum"}, "span 4 hours"),
    ],
)
def test_bad_loads_are_refused(save, text, options, message):
    with pytest.raises(InputError, match=message):
        read_load(save(text), 2, **options)


@pytest.mark.parametrize(
    ("text", "decimal"),
    [
        ("load\n1,234\n1,500\n", "."),
        ("Base load\n1\u00a0234,0\n1\u00a0500,0\n", None),
        ("load\n1\u202f234\n1\u202f500\n", None),
    ],
)
def test_thousands_do_not_split_a_single_column(save, text, decimal):
    assert read_load(save(text), 2, decimal=decimal) == [1234, 1500]


def test_the_household_profile_sums_to_hours():
    load = read_load(public_data("h25.csv"), 24, column="Januar WT", combine="sum")
    quarters = np.loadtxt(
        public_data("h25.csv"), delimiter=",", skiprows=2, usecols=3, encoding="utf-8"
    )
    assert load == pytest.approx(quarters.reshape(24, 4).sum(axis=1))
