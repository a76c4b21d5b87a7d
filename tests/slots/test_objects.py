"""`assign_slots` and `capacity` take the objects of the steps before them."""

from dataclasses import replace
from pathlib import Path

import pytest
from feed_support import missed_connection

import pespsat
from pespsat.slots import room
from pespsat.slots.views import service_of, view_of

from support import ROOT

pytestmark = pytest.mark.usefixtures("in_tmp_path")

OPTIONS = {"hours": "6-8", "workers": 1, "work_limit": 2}
ROWS = [
    {"train": "G 1", "origin": "A", "destination": "C", "earliest": "6:00", "latest": "6:40", "via": ["B"]},
    {"train": "G 2", "origin": "c", "destination": "A", "earliest": "6:10", "latest": "7:00", "weight": 2.5},
]


@pytest.fixture
def solved():
    Path("Lines.csv").write_text("line;every;station;run;dwell;track\nS;60;A;;5\nS;;B;8;2;single\nS;;C;6;5\n")
    Path("Stations.csv").write_text("station;tracks\nB;2\n")
    instance = pespsat.read("Lines.csv")
    result = pespsat.solve(instance, workers=1)
    pespsat.write_timetable("times.tim", instance, result.timetable)
    return instance, result


def test_objects_give_the_slots_that_their_files_give(solved):
    instance, result = solved
    header = "train;origin;destination;earliest;latest;via;weight"
    Path("Requests.csv").write_text(f"{header}\nG 1;A;C;6:00;6:40;B\nG 2;c;A;6:10;7:00;;2.5\n")
    from_files = pespsat.assign_slots("Lines.csv", "Requests.csv", timetable="times.tim", **OPTIONS)
    assert len(from_files.slots) == 2
    for timetable in (result, result.timetable):
        found = pespsat.assign_slots(instance, ROWS, timetable=timetable, **OPTIONS)
        assert (found.slots, found.railway) == (from_files.slots, from_files.railway)
    assert view_of(service_of(found.railway)) == found.railway


def test_capacity_takes_an_instance(solved):
    instance, result = solved
    one = pespsat.capacity(instance, ("A", "C"), timetable=result, **OPTIONS)
    other = pespsat.capacity("Lines.csv", "A,C", timetable="times.tim", **OPTIONS)
    assert (one.slots, one.upper_bound, one.sections) == (other.slots, other.upper_bound, other.sections)
    assert one.slots > 0


def test_what_has_no_tracks_or_rows_is_refused(solved):
    instance, result = solved
    for network, message in (
        (replace(instance, plan=None), "has no line plan"),
        (pespsat.read(missed_connection()), "has no trains on"),
        (missed_connection(), "has no trains on"),
        (result, "not Result"),
    ):
        with pytest.raises(pespsat.InputError, match=message):
            pespsat.capacity(network, "A,C")
    for requests, message in (([], "list of rows"), ([("G", "A")], "list of rows"), ([{"train": "G"}], "origin")):
        with pytest.raises(pespsat.InputError, match=message):
            pespsat.assign_slots(instance, requests, timetable=result)
    with pytest.raises(pespsat.InputError, match="the timetable cannot be run as it is"):
        pespsat.capacity(instance, "A,C", timetable=dict.fromkeys(result.timetable, 0))


def test_too_many_slots_are_refused_without_counting_each(monkeypatch):
    steps, exits = [], room._Lane.exits

    def counted(*arguments):
        for times in exits(*arguments):
            steps.append(times)
            yield times

    monkeypatch.setattr(room._Lane, "exits", counted)
    with pytest.raises(pespsat.TooLargeError, match="up to 864,000 slots may fit, past the limit of 20,000"):
        pespsat.capacity(ROOT / "tests/cases/late-capacity-refusal/net", "A,C", hours="0-240")
    assert len(steps) < 2 * room.MAX_SLOTS
