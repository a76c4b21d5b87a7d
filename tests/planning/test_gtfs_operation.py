"""New blocks, holds and other kinds of day; and that `check` finds the faults of a feed that was edited by hand."""

import importlib.util
import random
from pathlib import Path

import pytest
from case_support import command, refusal
from feed_file_support import WEDNESDAY, contents, errors, runs_on, tables, zipped
from feed_support import DATE, Line, hourly, missed_connection, random_town, town

import pespsat

from support import ROOT

pytestmark = pytest.mark.usefixtures("in_tmp_path")
_spec = importlib.util.spec_from_file_location("gtfs_audit", ROOT / "experiments/gtfs_audit.py")
gtfs_audit = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(gtfs_audit)


def audited(old, new, *terms):
    return {kind for kind, faults in gtfs_audit.audit(old, new, WEDNESDAY, *terms).items() if faults}


def retimed(feed, work_limit=15, **options):
    instance = pespsat.read(feed, **{"date": DATE} | options)
    timetable = pespsat.solve(instance, workers=1, work_limit=work_limit, time_limit=None).timetable
    pespsat.write_timetable("new.zip", instance, timetable)
    assert pespsat.check(instance, pespsat.read_timetable("new.zip", instance)).feasible
    changes = pespsat.compare_feed(instance, timetable)
    named = [dates[:2] for dates in changes.dates_behind]
    assert not audited(feed, "new.zip", named, options.get("hold", 0), "new_blocks" in options)
    assert not errors("new.zip") - errors(feed)
    return changes


def on_weekdays_only(feed, *prefixes):
    """The trips whose ids start so."""
    files = {name: content.decode() for name, content in contents(feed).items()}
    for prefix in prefixes:
        files["trips.txt"] = files["trips.txt"].replace(f"all,{prefix}", f"work,{prefix}")
    return zipped(feed, files)


def demand(*rows):
    Path("Demand.csv").write_text("\n".join(["origin;destination;passengers", *rows]))


@pytest.mark.parametrize("seed", range(9))
def test_a_plain_script_finds_no_fault_in_a_retimed_feed(seed):
    options = [{}, {"hold": 3, "new_blocks": True}, {"valid_from": "2025-03-04"}][seed % 3]
    changes = retimed(on_weekdays_only(random_town(seed), "1-", "3-A", "4-B"), 8, **options)
    assert changes.gain > 0
    assert bool(changes.dates_behind) == ("valid_from" in options)


def test_a_block_of_another_kind_of_day_limits_the_shift():
    """Only on Saturdays and Sundays, the bus of the 07:15 comes from a trip that ends at 07:10."""
    lines = [Line("1", "ABX", hourly(40)), Line("2", "XCD", hourly(15), blocks={435: "b"})]
    demand("A;D;100")
    assert [shift.minutes for shift in retimed(town(lines), only="2").shifts] == [-13]
    files = {
        name: text.decode() for name, text in contents(town([*lines, Line("9", "EX", [420], 10, {420: "b"})])).items()
    }
    files["trips.txt"] = files["trips.txt"].replace("all,9-", "rest,9-")
    files["calendar.txt"] += "rest,0,0,0,0,0,1,1,20250301,20250321\n"
    assert [shift.minutes for shift in retimed(zipped("town.zip", files), only="2").shifts] == [-2]


def test_trips_without_a_direction_id_move_with_the_way_that_they_share():
    lines = [
        Line("1", "ABX", hourly(0)),
        Line("2", "XCDE", hourly(15)),
        Line("2", "XC", [405, 1245]),
        Line("2", "CDE", [325], 12),
    ]
    demand("A;E;100")
    (shift,) = retimed(town(lines), only="2").shifts
    assert (shift.minutes, shift.runs) == (7, 17)


def test_a_hold_mends_a_connection_that_no_shift_can():
    """Line 2 takes over from line 1 at X, and leaves Y two minutes before line 3 comes."""
    lines = [Line("1", "AX", hourly(0)), Line("2", "XYZ", hourly(12)), Line("3", "BY", hourly(13))]
    Path("Rules.csv").write_text("rule;line;station;min\ndeparture;2;Xton;12\n")
    demand("A;Z;10", "B;Z;100")
    assert retimed(town(lines), only="2").unchanged
    changes = retimed("town.zip", only="2", hold=3)
    assert [tuple(hold) for hold in changes.holds] == [("2", "Zton", "Yton", 3)]
    calls = next(run for run in runs_on(tables("new.zip"), WEDNESDAY) if run[0][0] == "X")
    assert [(came // 60 % 60, left // 60 % 60) for _, came, left in calls] == [(12, 12), (22, 25), (35, 35)]
    assert command(f"check town.zip new.zip --date {DATE} --only 2").code == 1


def interlined():
    """Two buses each run line 2 and then line 3, from H. Line 3 should leave 20 minutes earlier, to meet line 1."""

    def blocks(starts, names):
        return {start: names[number % 2] for number, start in enumerate(starts)}

    lines = [Line("1", "AH", hourly(58), type=2), Line("2", "HBH", hourly(2), 13, blocks(hourly(2), "xy"))]
    return town([*lines, Line("3", "HCH", hourly(31), 18, blocks(hourly(31), "xy"))])


def test_new_blocks_free_a_line_with_the_same_vehicles():
    demand("A;C;100")
    assert retimed(interlined(), only="3").unchanged
    changes = retimed("town.zip", only="3", new_blocks=True)
    assert ([shift.minutes for shift in changes.shifts], changes.vehicles) == ([-21], changes.vehicles_before)
    trips = tables("new.zip")["trips"]
    assert changes.trips_in_new_blocks == sum(
        old != new for old, new in zip(tables("town.zip")["trips"], trips, strict=True)
    )
    assert {trip["block_id"] for trip in trips} == {"", "x", "y"}
    assert "only for the objective journey-time" in refusal("solve town.zip --new-blocks --objective slack")


def test_a_rule_that_takes_another_vehicle_is_not_met():
    """The one bus runs as line 1 and then as line 2."""
    feed = town([Line("1", "AB", hourly(0)), Line("2", "BA", hourly(25), 15)])
    Path("Rules.csv").write_text("rule;line;min;max\nkeep;1\nshift;2;25;25\n")
    ended = command(f"solve {feed} --json")
    assert ended["status"] == "unknown"
    assert "need more vehicles than today" in ended.notices


TRAINS = [Line("1", "ABC", hourly(0), type=2), Line("1", "CBA", hourly(0), type=2)]


@pytest.mark.parametrize(
    ("lines", "edited", "words", "kind"),
    [
        (TRAINS[:1], [TRAINS[0]._replace(starts=[365, *hourly(0)[1:]])], "does not move as a whole", "torn routes"),
        (TRAINS, [TRAINS[0], TRAINS[1]._replace(starts=hourly(5))], "where no trains meet today", "new meets"),
        (
            [Line("1", "AB", hourly(0)), Line("1", "BA", hourly(15))],
            [Line("1", "AB", hourly(0)), Line("1", "BA", hourly(5))],
            "2 vehicles are needed",
            "more vehicles",
        ),
        (
            [Line("1", "AB", hourly(0), blocks={360: "b"}), Line("2", "BC", hourly(15), blocks={375: "b"})],
            [Line("1", "AB", hourly(0), blocks={360: "b"}), Line("2", "BC", hourly(11), blocks={371: "b"})],
            "a block has 1 min",
            "layovers cut",
        ),
    ],
)
def test_check_and_the_script_find_the_faults_of_an_edited_feed(lines, edited, words, kind):
    old, other = contents(town(lines)), contents(town(edited, name="other.zip"))
    rows = zip(*(files["stop_times.txt"].decode().splitlines(True) for files in (old, other)), strict=True)
    calls = "".join(was.partition(",")[0] + "," + now.partition(",")[2] for was, now in rows)
    zipped("edited.zip", old | {"stop_times.txt": calls})
    ended = command(f"check town.zip edited.zip --date {DATE}")
    assert (ended.code, words in ended.notices) == (1, True)
    assert audited("town.zip", "edited.zip") == {kind}


def test_dates_that_stay_behind_unasked_are_a_fault():
    retimed(missed_connection(), valid_from="2025-03-04")
    assert audited("town.zip", "new.zip") == {"dates behind"}
    assert command(f"check town.zip new.zip --date {DATE}").code == 1


@pytest.mark.parametrize(
    ("options", "rule", "words"),
    [
        ("--hold 1.5", "", "whole minutes"),
        ("--walk -1", "", "give 0 to 1,000 metres"),
        ("--layover nan", "", "give 0 to 360 minutes"),
        ("--only 77", "", "no route or line '77'"),
        ("--valid-from 2030-01-01", "", "has no service from 2030-01-01"),
        ("--valid-from 2025-03-10 --date 2025-03-05", "", "is before the new times are valid"),
        ("", "shift;2;;;5;-5", "line 2: min is above max"),
        ("", "layover;2;Cton;;5", "line 2: no such trip ends at Cton"),
        ("", "meet;;Cton", "line 2: the rule meet takes both ends"),
        ("--only 1", "shift;2;;;3;5", "but 2 stays"),
    ],
)
def test_bad_terms_are_refused(options, rule, words):
    Path("Rules.csv").write_text(f"rule;line;station;other;min;max\n{rule}\n")
    assert words in refusal(f"solve {missed_connection()} {options}")


def town_with_blocks(seed):
    """Lines out of a hub and back, whose trips are chained at random. Some vehicles run empty to the hub."""
    rng, lines, trips = random.Random(seed), [], []
    for route, stops in zip("123", ("HAB", "HCD", "HEF"), strict=True):
        run, every = rng.choice((5, 8, 11)), rng.choice((30, 60))
        for way in (stops, stops[::-1]):
            lines.append(Line(route, way, range(480 + rng.randrange(every), 840, every), run, {}))
            trips += [(start, start + 2 * run, lines[-1]) for start in lines[-1].starts]
    vehicles = {}
    for start, end, line in sorted(trips, key=lambda trip: trip[0]):
        ready = [
            block
            for block, (since, stop) in vehicles.items()
            if since <= start and (stop == line.stops[0] or (since + 40 <= start and line.stops[0] == "H"))
        ]
        line.blocks[start] = rng.choice(ready) if ready and rng.random() < 0.95 else f"b{len(vehicles)}"
        vehicles[line.blocks[start]] = end, line.stops[-1]
    return town(lines)


@pytest.mark.parametrize("seed", range(6))
def test_whatever_new_blocks_the_search_may_form_pass_both_checkers(seed):
    instance, rng = pespsat.read(town_with_blocks(seed), date=DATE, new_blocks=True), random.Random(seed)
    today = instance.plan.today
    shifts, with_new_blocks = 0 * today.nodes.intervals, []
    for _ in range(150):
        moved = today.kept.dragged(shifts, rng.randrange(1, len(shifts)), rng.choice((-9, -4, -1, 1, 4, 9)))
        if moved is not None and today.has_vehicles_for(moved):
            shifts, timetable = moved, today.timetable(instance, moved)
            assert not today.faults(timetable)
            with_new_blocks += [timetable] if today.revision(shifts).blocks else []
    pespsat.write_timetable("new.zip", instance, with_new_blocks[-1])
    assert not audited("town.zip", "new.zip", (), 0, True)
    assert not errors("new.zip")


def test_a_season_outside_feed_info_keeps_its_trips_and_is_named():
    lines = [Line("1", "ABX", hourly(0)), Line("2", "XCD", hourly(15)), Line("2", "XCD", hourly(16))]
    files = {name: content.decode() for name, content in contents(town(lines)).items()}
    for start in hourly(16):
        files["trips.txt"] = files["trips.txt"].replace(f"all,2-X-{start},", f"winter,2-X-{start},")
    files["calendar.txt"] += "winter,1,1,1,1,1,1,1,20250201,20250228\n"
    files["feed_info.txt"] = "feed_publisher_name,feed_publisher_url,feed_lang,feed_start_date,feed_end_date\n"
    files["feed_info.txt"] += "Vale,https://example.org,en,20250301,20250321\n"
    changes = retimed(zipped("town.zip", files), only="2")
    assert changes.dates_behind == (("2025-02-01", "2025-02-28", 28, "before the dates of feed_info.txt"),)
    assert changes.dates == 21


@pytest.mark.parametrize("separator", [";", "\t"])
def test_dates_of_feed_info_that_cannot_be_read_get_a_notice(separator, caplog):
    files = {name: content.decode() for name, content in contents(town([Line("1", "ABX", hourly(0))])).items()}
    files["feed_info.txt"] = "feed_lang,feed_start_date,feed_end_date\nen,20250301,20250321\n".replace(",", separator)
    pespsat.read(zipped("town.zip", files), date=DATE)
    assert "a feed has commas between its cells" in caplog.text
    assert "taking the feed to hold on all its dates" in caplog.text


@pytest.mark.parametrize(
    ("row", "later"),
    [
        ("X,X,0,300,r1,r2,,", 10),
        ("X,X,2,420,,r2,,", 12),
        ("X,X,2,420,r2,r1,,", 8),
        ("X,X,2,0,r1,r2,,", 5),
        ("X,X,1,240,r1,,,", 9),
    ],
)
def test_the_most_specific_transfer_holds_whatever_its_type(row, later):
    demand("A;D;100")
    (shift,) = retimed(missed_connection(transfers=f"X,X,2,180,,,,\n{row}\n"), 5, only="2").shifts
    assert shift.minutes == later
