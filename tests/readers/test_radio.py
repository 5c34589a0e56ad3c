"""k7 traces, as a network and as losses by round."""

import gzip

import numpy as np
import pytest

from nashbed.errors import InputError
from nashbed.readers.networks import read_network
from nashbed.readers.text import decode
from nashbed.scenario.inputs import Inputs
from nashbed.scenario.radio import read_radio
from nashbed.scenario.schema.files import RadioFile
from support import public_data

TRACE = """{"location": "lab, east", "node_count": 3}
datetime,src,dst,channel,mean_rssi,pdr
2031-05-01T10:00:00.0,0,1,11,-70,1.0
2031-05-01 10:00:25,0,1,11,-70,0.5
2031-05-01T10:00:10.0,0,1,12,-70,0.5
2031-05-01T10:00:20.0,1,2,,-70,0.75
2031-05-01T10:00:30.0,1,2,12,-70,0.25
2031-05-01T10:00:30.0,2,0,11,-70,0.5
2031-05-01T10:00:30.0,2,1,11,,0
2031-05-01T10:00:40.0,,1,11,-70,0.1
"""


@pytest.fixture
def read(tmp_path):
    def save_and_read(text=TRACE, **options):
        (tmp_path / "lab.k7").write_text(text)
        inputs, table = Inputs(tmp_path), RadioFile(file="lab.k7", **options)
        radio = read_radio(table, inputs)
        assert table.file == "inputs/lab.k7"
        losses = {link: dict(zip(*pair, strict=True)) for link, pair in radio.losses.items()}
        return losses, inputs

    return save_and_read


def test_values_hold_until_the_next_row_and_channels_are_averaged(read):
    losses, inputs = read(seconds_per_round=10)
    assert losses == {
        (0, 1): {1: 0.25, 4: 0.5},
        (1, 2): {1: 0.25, 4: 0.5},
        (2, 0): {1: 0.75},
        (2, 1): {1: 1},
    }
    for fact in "k7", "ignored 'mean_rssi'", "dropped 1 row", "30 seconds", "3 nodes, 3 links":
        assert fact in inputs.readings[0]
    assert "unmeasured" in inputs.warnings[0]


def test_the_options_choose_channels_and_the_clock(read):
    assert read(channel=12)[0][1, 2] == {1: 0.25, 31: 0.75}
    assert read(channel=12)[0][2, 0] == {1: 1}
    assert read(channel=11, start=20, seconds_per_round=0.1)[0][0, 1] == {1: 0, 51: 0.5}
    assert read(channel=[11], start=26)[0][0, 1] == {1: 0.5}
    losses, inputs = read(unmeasured="ignored")
    assert losses[2, 0] == {1: 0.5}
    assert not inputs.warnings


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TRACE, {"channel": 13}, "choose from 11, 12"),
        (TRACE, {"start": 31}, "ends after 30 seconds"),
        (TRACE.replace("0.75", "75"), {}, "line 6.*ratio"),
        (TRACE.replace("2031-05-01 10", "1/5/31 10"), {}, "line 4.*no date"),
        (TRACE.replace("pdr", "prr"), {}, "columns = { pdr"),
    ],
)
def test_bad_traces_are_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_as_a_network_it_has_the_links_that_deliver(tmp_path, pack):
    (tmp_path / "trace").write_bytes(pack(TRACE.encode()))
    assert read_network(tmp_path / "trace") == ([0, 1, 2], [(0, 1), (1, 2), (2, 0)])


def test_unpacking_is_limited_and_damage_is_named(tmp_path):
    path, packed = tmp_path / "big.gz", gzip.compress(b"1,2\n" * 10_000)
    path.write_bytes(packed)
    with pytest.raises(InputError, match="unpacks to more than 1,000 bytes"):
        decode(path, limit_bytes=1000)
    path.write_bytes(packed[:-12])
    with pytest.raises(InputError, match="damaged"):
        decode(path)


def test_the_grenoble_trace_agrees_with_pandas():
    pandas = pytest.importorskip("pandas")
    path = public_data("grenoble.k7.gz")
    radio = read_radio(RadioFile(file=path.name, seconds_per_round=60), Inputs(path.parent))
    assert (len(radio.nodes), len(radio.links)) == (50, 477)
    rows = pandas.read_csv(path, skiprows=1, parse_dates=["datetime"])
    by = ["src", "dst", "channel"]
    past = rows[rows.datetime <= rows.datetime.min() + pandas.Timedelta(minutes=999)]
    held = past.groupby(by).pdr.last().combine_first(rows.groupby(by).pdr.first())
    for link, delivered in held.groupby(by[:2]).sum().items():
        rounds, chances = radio.losses[link]
        loss = chances[np.searchsorted(rounds, 1000, side="right") - 1]
        assert loss == pytest.approx(1 - delivered / 16)
