"""Slots over a day, as pictures and in the report."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import pespsat
from pespsat.diagrams.day_drawing import DayPainter
from pespsat.diagrams.drawn_day import DrawnDay
from pespsat.diagrams.scene import INK, Label, Stroke
from pespsat.traffic import Assignment, Call, FixedTrain, Leg, Railway, Rejection, Request, Slot, Station, Timing, Track

NAME = "<b>G & 1"
STATIONS = tuple(map(Station, ("Aden", "Brock", "Carden", "Dale")))
TRACKS = Track(0, 1), Track(1, 2, True), Track(1, 3)
PASSENGERS = FixedTrain("S 1 towards Brock", (Call(0, 400, 400), Call(1, 410, 415)), (Leg(0, 3),), "S 1")
RAILWAY = Railway("vale", STATIONS, TRACKS, {"standard": ((Timing(20, 3),) * 2,) * 3}, (PASSENGERS,))


def slot(name, start, end=2):
    calls = Call(0, start, start), Call(1, start + 20, start + 30), Call(end, start + 50, start + 50)
    return Slot(Request(name, "Aden", STATIONS[end].name, start, start), calls, (0, end - 1))


REJECTED = (
    Rejection(Request("G 8", "Brock", "Aden", 420, 430), "timetable", "S 1 is in its way"),
    Rejection(Request("G 9", "Nowhere", "Aden", 0, 9), "request", "there is no station 'Nowhere'"),
)
RESULT = Assignment("feasible", RAILWAY, (slot(NAME, 370), slot("G 2", 570), slot("G 3", 1270, 3)), REJECTED, 4, 0)


def test_a_slot_lies_at_its_times_and_goes_on_in_the_next_band():
    marks = [mark for layer in DayPainter(DrawnDay(RESULT)).panel([0, 1, 2], 1200).layers for mark in layer.marks]
    labels = [mark for mark in marks if isinstance(mark, Label)]
    assert {label.text for label in labels} >= {NAME, "G 2", "G 3", "G 8", "S 1", "single track", "slot waits"}
    assert not [label for label in labels if label.text in ("15:00", "G 9")]
    ticks = {label.text: label.at[0] for label in reversed(labels)}
    levels = {label.text: label.at[1] for label in reversed(labels)}
    bold = [mark.paths for mark in marks if isinstance(mark, Stroke) and (mark.colour, mark.width) == (INK, 2.2)]
    assert bold[0][0][1] == pytest.approx((ticks["06:30"], levels["Brock"]))
    assert bold[0][1][1] == pytest.approx((ticks["07:00"], levels["Carden"]))
    assert len(bold) == 3 + 1


def test_picture_and_report_keep_names_as_text(tmp_path):
    for ending in ("svg", "html", "png"):
        pespsat.draw_slots(tmp_path / f"day.{ending}", RESULT)
    texts = set(ElementTree.parse(tmp_path / "day.svg").getroot().itertext())
    assert {NAME, "Dale", "3 of 5 requests have a slot"} <= texts
    page = (tmp_path / "day.html").read_text("utf-8")
    assert "<b>" not in page
    assert all(text in page for text in ("3 of 5", "S 1 is in its way", "no station 'Nowhere'", "Brock 10 min"))
    assert len(re.findall("<figure", page)) == 2


@pytest.mark.parametrize("trains", [(), (PASSENGERS,)])
@pytest.mark.parametrize("ending", ["svg", "html"])
def test_without_any_slot_the_rejections_are_still_shown(tmp_path, trains, ending):
    pespsat.draw_slots(tmp_path / f"day.{ending}", replace(RESULT, slots=(), railway=replace(RAILWAY, trains=trains)))
    text = (tmp_path / f"day.{ending}").read_text("utf-8")
    assert "0 of 2" in text
    assert "S 1 is in its way" in text or (ending, trains) == ("svg", ())


def test_other_results_and_endings_are_refused(tmp_path):
    with pytest.raises(pespsat.InputError, match="takes the result"):
        pespsat.draw_slots(tmp_path / "day.svg", RAILWAY)
    with pytest.raises(pespsat.InputError, match="no picture's name"):
        pespsat.draw_slots(tmp_path / "day.txt", RESULT)
