"""The report's tables of how the trains share the tracks: where they meet, and which ways they take."""

from collections import defaultdict
from collections.abc import Sequence

from pespsat.diagrams.drawn_period import DrawnPeriod
from pespsat.diagrams.findings import Finding
from pespsat.diagrams.report import cells
from pespsat.diagrams.report.markup import Html, note, row, section, spaced, table, tag
from pespsat.railway.meetings import Meeting, assumptions_in_words, can_state_tracks, has_meetings, meetings
from pespsat.railway.trains import Train


def crossings_and_overtakings(service: DrawnPeriod, findings: Sequence[Finding]) -> Html:
    """None are listed for a timetable that cannot be run."""
    if not has_meetings(service.instance) or not all(finding.is_wish for finding in findings):
        return Html()
    if not (found := meetings(service.operated)):
        return Html()
    crossings = sum(meeting.kind == "crossing" for meeting in found)
    counts = f"{cells.counted(crossings, 'crossing')} and {cells.counted(len(found) - crossings, 'overtaking')}"
    explained = f"{counts} in each period. Opposite trains cross where they meet at a station beside a single track."
    notices = assumptions_in_words(service.operated, found) if can_state_tracks(service.instance) else ()
    rows = tag("tbody", *(_row(service, meeting) for meeting in found))
    return section(
        "meetings",
        "Crossings and overtakings",
        note(explained),
        *(tag("p", f"{notice}.", class_="note caution") for notice in notices),
        table(["Where", "When", "Train", "", "Other train", "Needs"], [rows]),
    )


def _row(service: DrawnPeriod, meeting: Meeting) -> Html:
    stations = (station for station in (meeting.station, meeting.next_station) if station is not None)
    content = [
        " \N{RIGHTWARDS ARROW} ".join(service.short_names[service.station_number[station]] for station in stations),
        tag("time", service.clock.time(meeting.time)),
        _train(service, meeting.first),
        meeting.verb,
        _train(service, meeting.second),
        tag("span", meeting.assumes, class_="caution") if meeting.assumes else "",
    ]
    return row(content, data_lines=" ".join(map(str, service.lines_of((meeting.first, meeting.second)))))


def _train(service: DrawnPeriod, train: Train) -> Html:
    return spaced([cells.badge(service, service.line_of(train)), tag("small", service.direction_name(train))])


def ways(service: DrawnPeriod) -> Html:
    """A row for each way that lies beside another, with its lines in each direction."""
    lines: defaultdict[tuple[int, int, str], set[int]] = defaultdict(set)
    for leg in service.leg_into.values() if service.ways else ():
        if way := service.way_of(leg):
            lines[leg.origin, leg.to_call.station, way.way].add(service.line_of(leg.train))
    rows = []
    for sections in service.ways.values():
        ends = [service.station_number[station] for station in (sections[0].first, sections[0].second)]
        stretch = " \N{EN DASH} ".join(service.short_names[station] for station in ends)
        for way in sections:
            there, back = (sorted(lines[start, end, way.way]) for start, end in (ends, ends[::-1]))
            badges = (spaced(cells.badge(service, line) for line in own) for own in (there, back))
            content = [stretch, way.way, "single" if way.single else "double", *badges]
            rows.append(row(content, data_lines=" ".join(map(str, sorted({*there, *back}))) or None))
    if not rows:
        return Html()
    return section(
        "ways", "Ways", table(["Between", "Way", "Track", "Lines there", "Lines back"], [tag("tbody", *rows)])
    )
