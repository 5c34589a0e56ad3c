"""A load's rows may come in any order, and a day may have a change of the clocks."""

import random
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import pytest

import nashbed
from nashbed.readers.loads import read_load
from nashbed.readers.notes import Notes

CASES = Path(__file__).parent / "cases"


def read(header, rows, hours=24, **options):
    Path("load.csv").write_text("\n".join([header, *rows]))
    notes = Notes()
    return read_load(Path("load.csv"), hours, notes=notes, **options), notes


def shuffled(rows):
    return random.Random(1).sample(rows, len(rows))


def test_the_newest_row_first_gives_the_same_game():
    header, *rows = (CASES / "newest-first.csv").read_text().splitlines()
    Path("ordered.csv").write_text("\n".join([header, *rows[::-1]]))
    given, ordered = (
        nashbed.load_scenario(CASES / "newest-first.toml", overrides).plan
        for overrides in ({}, {"game.base_load.file": Path("ordered.csv").absolute()})
    )
    assert (given.reference.x == ordered.reference.x).all() and not given.warnings
    assert given.reference.x[0].argmax() == 3  # The load is lowest at 03:00.
    assert "spans 24 hours" in given.readings[0]


FORMS = {
    "stamps": ("time,load", "{t:%Y-%m-%d %H:%M},"),
    "day first": ("Datum;Zeit;Last", "{t:%d.%m.%Y;%H:%M};"),
    "month first, am and pm": ("time,load", "{t:%m/%d/%Y %I:%M %p},"),
    "three columns": ("year,month,day,hour,load", "{t.year},{t.month},{t.day},{t.hour},"),
    "a spreadsheet's days": ("time,load", "{serial:.5f},"),
    "periods": ("date,period,load", "{t:%Y-%m-%d},{period},"),
}


@pytest.mark.parametrize("disorder", [lambda rows: rows[::-1], shuffled])
@pytest.mark.parametrize("form", FORMS)
def test_days_in_any_order_give_the_same_load(form, disorder):
    header, pattern = FORMS[form]
    moments = [datetime(2030, 12, 31) + timedelta(minutes=30 * n) for n in range(3 * 48)]
    rows = [
        pattern.format(t=t, period=n % 48 + 1, serial=47848 + n / 48) + str(n)
        for n, t in enumerate(moments)
    ]
    for day, first in (1, 0), (3, 96), ("mean", 48):
        load, notes = read(header, disorder(rows), day=day, combine="mean")
        assert load == [first + 2 * hour + 0.5 for hour in range(24)] and not notes.warnings


@pytest.mark.parametrize("name", ["hour", "slot"])
def test_without_dates_a_day_starts_where_its_rows_do(name):
    rows = [f"{(n + 12) % 24},{n}" for n in range(24)]
    assert read(f"{name},load", rows)[0] == read(f"{name},load", rows[::-1])[0] == [*range(24)]
    assert read(f"{name},load", shuffled(rows))[0] == [*range(12, 24), *range(12)]


def test_reversed_steps_of_six_hours_are_not_taken_for_a_twelve_hour_clock():
    assert read("hour,load", ["18,4", "12,3", "6,2", "0,1"], 4, minutes=360)[0] == [1, 2, 3, 4]


def test_shuffled_days_without_dates_are_refused():
    with pytest.raises(nashbed.InputError):
        read("hour,load", shuffled([f"{n % 24},{n}" for n in range(48)]), combine="mean")


def test_days_listed_in_an_order_of_their_own_are_counted_so_with_a_warning():
    rows = [f"2031-05-0{day} {hour}:00,{day}" for day in (3, 1, 2) for hour in range(24)]
    load, notes = read("time,load", rows, day=1)
    assert load == [3] * 24 and "give a date" in notes.warnings[0]
    load, notes = read("time,load", rows, day="2031-05-01")
    assert load == [1] * 24 and not notes.warnings


@pytest.mark.parametrize("disorder", [list, lambda rows: rows[::-1], shuffled])
@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(("hours", "before", "after"), [(23, 1, 2), (25, 2, 1)])
def test_a_day_with_a_change_of_the_clocks(hours, before, after, minutes, disorder):
    change = datetime(2031, 5, 2, 1, tzinfo=UTC)
    start = datetime(2031, 5, 1, tzinfo=timezone(timedelta(hours=before)))
    rows = []
    for elapsed in range(0, (48 + hours) * 60, minutes):
        moment = start + timedelta(minutes=elapsed)
        zone = timezone(timedelta(hours=before if moment < change else after))
        rows.append(f"{moment.astimezone(zone)},{elapsed // 60}")
    rows, options = disorder(rows), {"day": "2031-05-02", "combine": "mean"}
    assert read("time,load", rows, hours, **options)[0] == [*range(24, 24 + hours)]
    game = {"kind": "charging", "energy": 5, "base_load": {"file": "load.csv", **options}}
    scenario = {"game": game, "network": {"generator": "ring", "players": 2}}
    with pytest.raises(nashbed.InputError, match=f"is {hours} hours long") as refusal:
        nashbed.load_scenario(scenario)
    key, value = str(refusal.value).rpartition(" set ")[2].split(" = ")
    cured = nashbed.load_scenario(scenario, {key: int(value)})
    assert cured.plan.game.players[0]["base_load"] == [*range(24, 24 + hours)]
    _, notes = read("time,load", rows, day="mean", combine="mean")
    assert notes.facts[-1 - (minutes < 60)].endswith(f"2031-05-02 ({hours} hours long)")


def test_a_row_that_is_missing_by_day_is_no_change_of_the_clocks():
    with pytest.raises(nashbed.InputError, match="'15:00' is not 60 minutes after line 15"):
        read("time,load", [f"{hour}:00,1" for hour in range(24) if hour != 14], 23)
