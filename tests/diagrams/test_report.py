import subprocess
import sys
from dataclasses import replace

import pytest
from diagram_support import result_of, rows, timetabled

from pespsat import Activity, Demand, Result, write_report

from support import planted_instance, tiny_instance

NASTY = '</title><script>window.ran = 1</script><img src="x" onerror="window.ran = 1"> & \'so\' on'
LINES = {
    "A": [("Ash", None, 50), ("Hub", 62, 64), ("Elm", 75, None)],
    "B": [("Oak", None, 5), ("Hub", 15, 20), ("Fir", 41, None)],
}
TRANSFERS = [
    Activity(("A", 1, "arrival"), ("B", 1, "departure"), 3, 62, 10, "quick", "change"),
    Activity(("B", 1, "arrival"), ("A", 1, "departure"), 3, 62, 7, "slow", "change"),
]
HEADWAY = Activity(("A", 1, "departure"), ("B", 1, "departure"), 20, 40, 0, "gap", "headway")


def test_a_user_hovers_filters_and_picks_a_station(browser, tmp_path):
    instance, timetable = timetabled(LINES, more=TRANSFERS)
    write_report(tmp_path / "report.html", instance, result_of(instance, timetable, lower_bound=118))
    browser.open(tmp_path / "report.html")
    assert browser.visible("#summary strong")[:4] == ["feasible", "472", "118", "none"]
    assert "The bound is too weak to say" in browser.visible("#summary p")[2]
    assert browser.visible("#tip") == []

    browser.point_at('[data-tip*="reaches Elm"]')
    assert browser.visible("#tip") == ["A to Elm\n:04  leaves Hub\n:15  reaches Elm\nruns 11 min"]
    assert browser.visible("#departures tbody tr") == [":04\tA\tElm\tElm", ":20\tB\tFir\tFir"]

    browser.click("#lines .line-1")
    assert browser.visible("#tip") == []
    assert browser.visible("#departures tbody tr") == [":20\tB\tFir\tFir"]
    opacities = "[0, 1].map(line => getComputedStyle(document.querySelector(`g[data-line='${line}']`)).opacity)"
    assert browser.evaluate(opacities) == ["0.1", "1"]

    browser.click("#all-lines")
    assert browser.evaluate(opacities) == ["1", "1"]
    browser.type_into("#station", "A")
    assert browser.visible("#departures tbody tr") == [":50\tA\tElm\tHub"]

    browser.type_into("#corridor", "A")
    assert browser.visible("figure g:first-of-type text") == ["Ash \N{EN DASH} Elm"]
    browser.click("#lines .line-1")
    assert "B" in browser.visible("figure g[data-line] text")
    assert [request["request"]["url"][:5] for request in browser.seen("Network.requestWillBeSent")] == ["file:"]
    assert browser.seen("Runtime.exceptionThrown") == browser.seen("Log.entryAdded") == []


def test_names_stay_text(browser, tmp_path):
    names = {"stop_names": {"Hub": NASTY}, "line_names": {"A": NASTY}, "name": NASTY}
    instance, timetable = timetabled(LINES, more=[*TRANSFERS, HEADWAY._replace(id=NASTY, type=NASTY)], **names)
    write_report(tmp_path / "report.html", instance, result_of(instance, timetable, "violations"))
    browser.open(tmp_path / "report.html")
    assert browser.evaluate("[document.title, document.scripts.length, document.images.length]") == [NASTY, 1, 0]
    assert browser.visible("h1") == browser.visible("#violations td:nth-child(2)") == [NASTY]
    assert browser.visible("#violations td:last-child") == [f"activity {NASTY}"]
    browser.point_at('[data-tip*="reaches Elm"]')
    assert browser.visible("#tip")[0].startswith(NASTY)


def test_transfers_rank_by_time_lost_and_violations_name_their_trains(tmp_path):
    instance, timetable = timetabled(LINES, more=[*TRANSFERS, HEADWAY])
    write_report(path := tmp_path / "report.html", instance, result_of(instance, timetable, "violations"))
    assert rows(path, "transfers") == [
        ["Hub", ":15 B from Oak", ":04 A to Elm", "", "49", "46", "7"],
        ["Hub", ":02 A from Ash", ":20 B to Fir", "", "18", "15", "10"],
    ]
    assert rows(path, "violations") == [
        ["1", "Hub", "dep :04 A to Elm dep :20 B to Fir", "4 min too close for the headway", "activity gap"]
    ]


def test_travel_time_ranks_transfers_by_the_passengers_who_take_them(tmp_path):
    instance, timetable = timetabled(LINES, more=TRANSFERS, demand=(Demand("Ash", "Fir", 33),), weighted=False)
    write_report(path := tmp_path / "report.html", instance, result_of(instance, timetable, "travel-time"))
    assert rows(path, "transfers") == [["Hub", ":02 A from Ash", ":20 B to Fir", "", "18", "15", "33"]]


def test_departures_repeat_with_their_own_period_and_count_in_minutes(tmp_path):
    instance, timetable = timetabled({"A": [("Ash", None, 25), ("Elm", 60, None)]}, 600, units_per_minute=10)
    instance = replace(instance, events=[event._replace(period=200) for event in instance.events])
    write_report(path := tmp_path / "report.html", instance, result_of(instance, timetable))
    assert rows(path, "departures") == [[":02:30 :22:30 :42:30", "A", "Elm", "Elm"]]


def test_without_stops_the_page_has_the_times_and_the_costliest_activities(tmp_path):
    instance = planted_instance(1, 30, 60)
    timetable = {event.id: 7 * event.id % 60 for event in instance.events}
    write_report(path := tmp_path / "report.html", instance, result_of(instance, timetable))
    assert {int(event): int(time) for time, events in rows(path, "times") for event in events.split(",")} == timetable
    costs = [
        item.weight * ((timetable[item[1]] - timetable[item[0]] - item.lower) % 60) for item in instance.activities
    ]
    assert rows(path, "costliest")[0][-1] == f"{max(costs):,}"


@pytest.mark.parametrize("seed", range(40))
def test_any_instance_lists_its_violations(seed, tmp_path):
    instance = tiny_instance(seed)
    result = result_of(instance, {event.id: 0 for event in instance.events}, "weighted-violations")
    write_report(tmp_path / "report.html", instance, result)
    assert [int(row[0]) for row in rows(tmp_path / "report.html", "violations")] == result.violated


def test_no_timetable_gives_a_summary_and_needs_no_extra(tmp_path):
    write_report(tmp_path / "report.html", tiny_instance(1), Result("infeasible", "slack", None, None, 0.1))
    assert "No timetable exists" in (tmp_path / "report.html").read_text()
    code = "import sys; sys.modules['matplotlib'] = None; import pespsat.diagrams.report, pespsat.diagrams.plot"
    subprocess.run([sys.executable, "-c", code], check=True)
