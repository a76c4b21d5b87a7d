"""Writing a feed back with new times, judged by a plain reading and by gtfs-guru."""

import datetime
import random
from pathlib import Path

import pytest
from feed_file_support import (
    CALLS,
    FEED,
    WEDNESDAY,
    WEEK,
    contents,
    counted,
    day_of,
    errors,
    runs_on,
    tables,
    times_of,
    trips_on,
    zipped,
)

from pespsat.errors import InputError
from pespsat.planning.gtfs.files.day import read_day
from pespsat.planning.gtfs.files.feed import read_feed
from pespsat.planning.gtfs.files.retiming import write_retimed

from support import data

pytestmark = pytest.mark.usefixtures("in_tmp_path")
MONTH = [datetime.date(2025, 2, 27) + datetime.timedelta(days) for days in range(26)]
FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times\n"
ONE_SERVICE = {"trips.txt": FEED["trips.txt"].replace("all", "work")}


def shifted(day, seconds):
    """By trip."""
    return {run: times_of(run, seconds[run.trip.id]) for run in day.runs if run.trip.id in seconds}


def clock(seconds):
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def random_feed(generator):
    weeks = [
        f"s{n},{','.join(generator.choices('0111', k=7))},20250301,202503{generator.randint(10, 21)}\n" for n in "012"
    ]
    exceptions = [
        f"s{n},{date:%Y%m%d},{1 if date == WEDNESDAY else generator.choice('12')}\n"
        for n in "0123"
        for date in {*generator.sample(MONTH, 3), *[WEDNESDAY] * (n != "0")}
    ]
    trips, calls, frequencies = [], [], []
    for trip in range(6):
        trips.append(f"r,s{generator.randrange(4) if trip else 1},t{trip}\n")
        time = generator.randrange(6 * 3600, 25 * 3600)
        for sequence, stop in enumerate("ABC"):
            times = f"{clock(time := time + 300)},{clock(time := time + generator.choice((0, 30)))}"
            calls.append(
                f"t{trip},{',' if stop == 'B' and generator.random() < 0.3 else times},{stop},{7 * sequence}\n"
            )
        for hour in range(7, 7 + generator.choice((0, 0, 1, 2))):
            headway, exact = generator.choice((1200, 1500, 3600)), generator.choice("1110")
            frequencies.append(f"t{trip},{hour}:00:00,{hour + 1}:00:00,{headway},{exact}\n")
    generator.shuffle(calls)
    return {
        "calendar.txt": WEEK + "".join(weeks),
        "calendar_dates.txt": "service_id,date,exception_type\n" + "".join(sorted(exceptions)),
        "trips.txt": "route_id,service_id,trip_id\n" + "".join(trips),
        "stop_times.txt": CALLS + "".join(calls),
        "frequencies.txt": FREQUENCIES + "".join(frequencies),
    }


@pytest.mark.parametrize("seed", range(40))
def test_like_dates_get_the_new_times_and_others_keep_theirs(seed):
    generator = random.Random(seed)
    day, times = day_of(random_feed(generator)), {}
    for run in (run for run in day.runs if not run.fixed):
        # Alike for a trip, for an hour of it, or for no two runs.
        own = random.Random(f"{seed} {run.trip.id} {[0, run.start // 3600, run.start][seed % 3]}")
        arrivals, departures = times[run] = times_of(run, own.choice((0, 60, -900, 900)))
        if random.Random(f"{seed} {run.trip.id}").random() < 0.5:
            arrivals[2], departures[2] = arrivals[2] + 45, departures[2] + 45
    write_retimed("new.zip", day, times)
    old, new = tables("feed.zip"), tables("new.zip")
    for date in MONTH:
        is_alike = trips_on(old, date) == trips_on(old, WEDNESDAY)
        assert runs_on(new, date) == (counted(day.runs, times) if is_alike else runs_on(old, date))
    assert not errors("new.zip") - errors("feed.zip")
    assert counted(read_day(read_feed("new.zip"), WEDNESDAY).runs) == counted(day.runs, times)


def test_only_the_moved_cells_change():
    calls = (
        b"\xef\xbb\xbfstop_sequence,trip_id,arrival_time,departure_time,stop_id,stop_headsign\r\n"
        b'1,out,8:00:00,"8:00:00",A,"Z\xfcrich, ""HB"""\r\n\r\n'
        b"1,back,8:15:00,8:15:00,C\r\n"
        b'2,out,,,B,"two\nlines"\r\n'
        b"2,back,8:25:00,8:25:00,A,,\r\n"
        b"3,out,8:10:00,,C"
    )
    day = day_of(ONE_SERVICE | {"stop_times.txt": calls, "notes/logo.png": b"\x89PNG\0", "shapes.txt": 'not " CSV'})
    write_retimed("same.zip", day, shifted(day, {"out": 0}))
    assert contents("same.zip") == contents("feed.zip")
    write_retimed("new.zip", day, {day.runs[0]: ([28800, 0, 29520], [28860, 0, 29520])})
    moved = calls.replace(b'"8:00:00"', b'"08:01:00"').replace(b"8:10:00", b"08:12:00")
    assert contents("new.zip") == contents("feed.zip") | {"stop_times.txt": moved}


def test_a_folder_in_the_zip_is_left_out_and_the_bytes_repeat():
    day = read_day(read_feed(zipped("nested.zip", FEED, "export/")), WEDNESDAY)
    for name in ("one.zip", "two.zip"):
        write_retimed(name, day, shifted(day, {"back": 60}))
    assert list(contents("one.zip")) == list(FEED)
    assert Path("one.zip").read_bytes() == Path("two.zip").read_bytes()


def test_a_block_of_another_date_gets_no_conflict():
    """At weekends, the vehicle goes on at once."""
    day = day_of(
        {
            "calendar.txt": FEED["calendar.txt"] + "rest,0,0,0,0,0,1,1,20250301,20250321",
            "trips.txt": FEED["trips.txt"] + "r,rest,soon,b\n",
            "stop_times.txt": FEED["stop_times.txt"] + "soon,8:11:00,8:11:00,C,1\nsoon,8:20:00,8:20:00,A,2\n",
        }
    )
    write_retimed("new.zip", day, shifted(day, {"out": 240}))
    assert not errors("new.zip")
    assert set(trips_on(tables("new.zip"), WEDNESDAY)) == {"out", "back"}
    write_retimed("overlap.zip", day, shifted(day, {"out": 600}))
    assert "block_trips_with_overlapping_stop_times" in errors("overlap.zip")


def test_rows_that_name_a_trip_follow_its_copies(caplog):
    files = {
        "trips.txt": "route_id,service_id,trip_id,trip_headsign\nr,all,out,Cole\nr,all,back,Aden\nr,work,extra,\n",
        "stop_times.txt": FEED["stop_times.txt"] + "extra,9:00:00,9:00:00,A,1\nextra,9:05:00,9:05:00,B,2\n",
        "transfers.txt": "from_stop_id,to_stop_id,transfer_type,from_trip_id,to_trip_id\nC,C,4,out,back\nB,B,3,out,\n",
        "attributions.txt": "attribution_id,trip_id,organization_name,is_operator\nx,out,Vale,1\n",
        "translations.txt": "table_name,field_name,language,translation,record_id\ntrips,trip_headsign,cy,Col,out\n",
        "feed_info.txt": "feed_publisher_name,feed_publisher_url,feed_lang\nVale,https://example.org,en\n",
        "crews.txt": "trip_id,crew\nout,7\n",
    }
    day = day_of(files)
    write_retimed("new.zip", day, shifted(day, {"out": 60, "back": 60}))
    new, out, back = tables("new.zip"), "out-not-20250305", "back-not-20250305"
    pairs = [(row["from_trip_id"], row["to_trip_id"]) for row in new["transfers"]]
    assert pairs == [("out", "back"), (out, back), ("out", ""), (out, "")]
    assert [row["trip_id"] for row in new["attributions"]] == [row["record_id"] for row in new["translations"]]
    assert [row["trip_id"] for row in new["attributions"]] == ["out", out]
    assert not errors("new.zip")
    assert "'crews.txt' is copied as it was" in caplog.text
    day = day_of(files | {"transfers.txt": files["transfers.txt"] + "C,nowhere,1,out,back\n"})
    write_retimed("new.zip", day, shifted(day, {"out": 60}))
    assert errors("new.zip") == errors("feed.zip") != {}
    day = day_of(files | {"attributions.txt": "trip_id,organization_name\nout,Vale, Ltd\n"})
    write_retimed("new.zip", day, shifted(day, {"out": 60}))
    assert "'attributions.txt', 'crews.txt' is copied as it was" in caplog.text


def test_exact_frequencies_stay_frequencies_where_they_can():
    day = day_of(ONE_SERVICE | {"frequencies.txt": FREQUENCIES + "out,6:00:00,7:00:00,1800,1\n"})
    write_retimed("new.zip", day, shifted(day, {"out": 120}))
    assert contents("new.zip")["frequencies.txt"].decode() == FREQUENCIES + "out,06:02:00,07:02:00,1800,1\n"
    write_retimed("new.zip", day, {day.runs[0]: times_of(day.runs[0], 120)})
    assert contents("new.zip")["frequencies.txt"].decode() == FREQUENCIES
    assert list(trips_on(tables("new.zip"), WEDNESDAY)) == ["out", "out-2", "back"]


def test_impossible_times_leave_the_old_file():
    day = day_of({"frequencies.txt": FREQUENCIES + "back,6:00:00,7:00:00,1800,0\n"})
    Path("new.zip").write_text("old")
    for seconds, cause in (({"out": -9 * 3600}, "negative"), ({"back": 60}, "only a headway")):
        with pytest.raises(ValueError, match=cause):
            write_retimed("new.zip", day, shifted(day, seconds))
    with pytest.raises(InputError, match="is the input"):
        write_retimed("feed.zip", day, {})
    zipped("feed.zip", FEED)
    with pytest.raises(InputError, match="has changed"):
        write_retimed("new.zip", day, {})
    assert Path("new.zip").read_text() == "old"
    assert len(list(Path().iterdir())) == 2


@pytest.mark.parametrize(("name", "date"), [("bart", "2025-01-08"), ("addison", "2016-10-19")])
def test_public_feeds_with_all_trips_a_minute_later(name, date):
    path, date = data("gtfs", f"{name}.zip"), datetime.date.fromisoformat(date)
    day = read_day(read_feed(path), date)
    times = {run: times_of(run, 60) for run in day.runs if not run.fixed}
    write_retimed("new.zip", day, times)
    old, new, sunday = tables(path), tables("new.zip"), date + datetime.timedelta(6 - date.weekday())
    assert runs_on(new, date) == counted(day.runs, times) != runs_on(old, date)
    assert runs_on(new, sunday) == runs_on(old, sunday)
    assert errors("new.zip", date) == errors(path, date)
