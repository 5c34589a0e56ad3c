"""What a reader's warning advises does what it says, and ends the warning."""

import re
import tomllib
from pathlib import Path

import pytest

import nashbed
from nashbed.readers.loads import read_load
from nashbed.readers.networks import read_network
from nashbed.readers.notes import Notes

CASES = Path(__file__).parent / "cases"


def advised_option(warning):
    return tomllib.loads(re.search(r"set network\.(.*), and to keep", warning)[1])["leave_out"]


def names_offered(warning):
    return re.findall(r'"([^"]*)"', warning)


def test_a_number_that_is_a_position_and_a_name_gets_a_warning():
    (warning,) = nashbed.load_scenario(CASES / "numeric-column.toml").plan.warnings
    notes = Notes()
    by_name, by_position = (
        read_load(CASES / "numeric-column.csv", 24, column=name, notes=notes)
        for name in names_offered(warning)
    )
    assert (by_name[0], by_position[0], notes.warnings) == (100, 330, [])


@pytest.mark.parametrize(
    ("text", "offered"),
    [
        (",Feeder,\nhour,3,2\n1,5,7\n2,5,7\n", ["2", "Feeder 3"]),
        ("hour,2,3\n1,5,7\n2,5,7\n", None),
        ("hour,2030,2031\n1,5,7\n2,5,7\n", None),
    ],
)
def test_only_a_name_in_another_column_gets_that_warning(text, offered):
    Path("load.csv").write_text(text)
    notes = Notes()
    assert read_load(Path("load.csv"), 2, column=2, notes=notes) == [5, 5]
    assert list(map(names_offered, notes.warnings)) == ([offered] if offered else [])


def test_the_ends_of_links_get_that_warning_too():
    Path("links.csv").write_text(",0,1,2\n0,7,8,9\n1,8,9,7\n2,9,7,8\n3,7,9,8\n")
    notes, options = Notes(), {"format": "edges", "leave_out": {}}
    _, links = read_network(
        Path("links.csv"), columns={"sender": 2, "receiver": 3}, notes=notes, **options
    )
    (warning,) = notes.warnings
    columns = {"sender": names_offered(warning)[1], "receiver": 3}
    assert read_network(Path("links.csv"), columns=columns, notes=notes, **options)[1] == links
    assert len(notes.warnings) == 1


def test_an_index_column_is_not_taken_for_a_links_state():
    (warning,) = nashbed.load_scenario(CASES / "index-column.toml").plan.warnings
    assert advised_option(warning) == {"in_service": False}
    overrides = {"network.leave_out": advised_option(warning)}
    plan = nashbed.load_scenario(CASES / "index-column.toml", overrides).plan
    assert (len(plan.network.nodes), len(plan.network.links), plan.warnings) == (5, 8, ())


@pytest.mark.parametrize(
    "text",
    [
        "Unnamed: 0,from,to,on\n4,1,2,1\n0,2,3,1\n9,3,1,1\n2,2,1,0\n",
        "from,to,on,\n1,2,1,4\n2,3,1,0\n3,1,1,9\n2,1,0,2\n",
        "line no,from,to,on\n4,1,2,1\n0,2,3,1\n9,3,1,1\n2,2,1,0\n",
        "from,to,state\n1,2,on\n2,3,on\n3,1,on\n2,1,open\n1,3,off\n3,2,0\n",
        "from,to,built,closed\n1,2,1,1\n2,3,1,1\n3,1,1,1\n2,1,0,1\n1,3,1,0\n",
        "from,to,on,on\n1,2,1,1\n2,3,1,1\n3,1,1,1\n2,1,1,0\n",
    ],
    ids=[
        "saved twice",
        "index last",
        "numbered lines",
        "three words",
        "two columns",
        "one name twice",
    ],
)
def test_the_advice_drops_all_idle_links_and_no_other(text):
    Path("links.csv").write_text(text)
    notes = Notes()
    read_network(Path("links.csv"), notes=notes)
    option = advised_option(notes.warnings.pop())
    _, links = read_network(Path("links.csv"), leave_out=option, notes=notes)
    assert (links, notes.warnings) == ([(1, 2), (2, 3), (3, 1)], [])
