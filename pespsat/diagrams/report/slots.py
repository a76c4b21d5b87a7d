"""The report on slots: how many there are, the day's diagram, and tables of the trains."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from pespsat.diagrams.day_drawing import DayPainter
from pespsat.diagrams.drawn_day import DrawnDay
from pespsat.diagrams.report.cells import counted
from pespsat.diagrams.report.markup import Html, joined, note, number, row, section, table, tag
from pespsat.diagrams.report.page import diagrams
from pespsat.diagrams.report.shell import DIAGRAM_WIDTH, line_filter, write_page
from pespsat.diagrams.report.summary import card
from pespsat.formats.compression import FilePath
from pespsat.railway.closures import closed_place
from pespsat.slots.capacity import Capacity
from pespsat.traffic import Call, Slot

_MOST_ROWS = 2000


def write_slots_report(path: FilePath, painter: DayPainter, capacity: Capacity | None) -> None:
    day, scenes = painter.day, list(painter.panels(DIAGRAM_WIDTH))
    result, infrastructure = day.assignment, day.infrastructure
    sizes = [counted(len(infrastructure.stations), "station"), counted(len(infrastructure.sections), "track")]
    if day.fixed:
        sizes.append(counted(len(day.fixed), "train of the timetable", "trains of the timetable"))
    run = f"The search {'was interrupted after' if result.interrupted else 'took'} {result.seconds:,.1f} s."
    main = [
        note(f"{', '.join(sizes)}. {run}"),
        tag("div", *(_capacity_cards(capacity) if capacity else _cards(day)), *_time_cards(day), id="summary"),
        _sections(capacity) if capacity else _rejections(day),
        _closures(day),
        line_filter(day.line_names) if day.line_names and scenes else Html(),
        diagrams(scenes) if scenes else Html(),
        _slots(day, with_windows=not capacity),
    ]
    write_page(path, f"{day.name}: {'capacity' if capacity else 'slots'}", main, painter.styles)


def _cards(day: DrawnDay) -> Iterator[Html]:
    result = day.assignment
    requests = [slot.request for slot in result.slots] + [item.request for item in result.rejected]
    meaning = f"{counted(len(result.rejected), 'request is', 'requests are')} rejected."
    yield card(
        "Slots", f"{len(result.slots):,} of {len(requests):,}", meaning if result.rejected else "All requests fit."
    )
    proof = (
        "No more is possible; this is proved." if result.weight == result.upper_bound else "No result gets above this."
    )
    if any(request.weight != 1 for request in requests):
        yield card(
            "Weight", number(result.weight), f"Of {number(sum(request.weight for request in requests))} requested."
        )
    yield card("Upper bound", number(result.upper_bound), proof)


def _capacity_cards(capacity: Capacity) -> Iterator[Html]:
    proof = "No more fit; this is proved." if capacity.status == "optimal" else f"At most {capacity.upper_bound:,} do."
    if capacity.slots_without_limit is not None:
        proof = f"Under the limit on delay; without it, {capacity.slots_without_limit:,} were found."
    yield card("Slots that still fit", f"{capacity.slots:,}", proof)
    if added := capacity.added_delay:
        shares = f"Punctuality is {added.punctuality:.1%}, and {added.punctuality_before:.1%} without the slots."
        yield card("Added delay", f"{added.mean:.2f} min", f"On top of {added.mean_delay_before:.2f}. {shares}")
    yield card("Occupancy", f"{capacity.occupancy:.0%}", "Of the fullest section, without these slots.")
    tracks, _, relief, _ = capacity.bottleneck
    place = (
        ", ".join(relief.stations)
        if relief
        else " \N{EN DASH} ".join(tracks[0])
        if len(tracks) == 1
        else f"{len(tracks)} tracks"
    )
    yield card("Bottleneck", place, f"The limit is {capacity.bottleneck}.")


def _time_cards(day: DrawnDay) -> Iterator[Html]:
    if slots := day.assignment.slots:
        waits = [wait for wait in map(_waiting, slots) if wait]
        yield card("Mean travel time", f"{day.assignment.travel_time / len(slots):,.0f} min", "With waits on the way.")
        longest = f"The longest stands {day.clock.duration(max(waits))} in all." if waits else "All run through."
        yield card("Slots that wait", f"{len(waits):,}", longest)


def _waiting(slot: Slot) -> int:
    return sum(call.departure - call.arrival for call in slot.calls)


def _sections(capacity: Capacity) -> Html:
    rows = [
        row(
            [
                f"{part.stations[0]} \N{EN DASH} {part.stations[-1]}" + (f" ({part.way})" if part.way else ""),
                "single" if part.single else "double",
                part.trains,
                f"{part.occupancy:.0%}",
            ]
        )
        for part in capacity.sections
    ]
    explained = "The share of the hours that the timetable's trains need when they are pushed together, after UIC 406."
    headings = ["Section", "Track", "Trains", "Occupancy"]
    return section("sections", "Occupancy", note(explained), table(headings, [tag("tbody", *rows)], 2))


def _rejections(day: DrawnDay) -> Html:
    clock, rejected = day.clock.time_of_day, day.assignment.rejected
    rows = [
        row(
            [
                tag("time", request.train, class_="alarm"),
                f"{request.origin} \N{EN DASH} {request.destination}",
                tag("small", f"{clock(request.earliest)}\N{EN DASH}{clock(request.latest)}"),
                reason,
            ]
        )
        for request, _, reason, _ in rejected[:_MOST_ROWS]
    ]
    body = table(["Train", "Way", "Window", "Reason"], [tag("tbody", *rows)])
    return section("rejected", "Rejected requests", body, _rest(len(rejected))) if rows else Html()


def _closures(day: DrawnDay) -> Html:
    clock, closures = day.clock.time_of_day, day.assignment.railway.closures
    rows = [
        row([closed_place(closure, day.infrastructure), clock(in_units.start), clock(in_units.end)])
        for closure, in_units in zip(day.service.closures[:_MOST_ROWS], closures, strict=False)
    ]
    body = table(["Closed", "From", "Until"], [tag("tbody", *rows)], 2)
    return section("closures", "Closures", body, _rest(len(closures))) if rows else Html()


def _slots(day: DrawnDay, with_windows: bool) -> Html:
    clock, names, slots = day.clock.time_of_day, day.short_names, day.assignment.slots
    rows, has_ways = [], any(track.way for track in day.assignment.railway.tracks)
    for slot in sorted(slots, key=lambda slot: slot.calls[0].departure)[:_MOST_ROWS]:
        request, (first, *others, last) = slot.request, slot.calls
        waits = (
            f"{_place(day, call)} {day.clock.duration(call.departure - call.arrival)}"
            for call in others
            if call.arrival < call.departure
        )
        cells = [
            request.train,
            *[tag("small", f"{clock(request.earliest)}\N{EN DASH}{clock(request.latest)}")] * with_windows,
            joined([tag("time", clock(first.departure)), " ", names[first.station]]),
            joined([tag("time", clock(last.arrival)), " ", names[last.station]]),
            *([_ways(day, slot)] if has_ways else []),
            ", ".join(waits),
            day.clock.minutes(slot.travel_time),
        ]
        rows.append(row(cells))
    headings = [
        "Train",
        *["Window"] * with_windows,
        "Leaves",
        "Arrives",
        *(["Ways"] if has_ways else []),
        "Waits at",
        "Minutes",
    ]
    body = table(headings, [tag("tbody", *rows)], 1)
    return section("slots", "Slots", body, _rest(len(slots))) if rows else Html()


def _place(day: DrawnDay, call: Call) -> str:
    name, station = day.short_names[call.station], day.infrastructure.stations[call.station]
    return f"{name} (track {station.track_name(call.track)})" if call.track and station.platforms else name


def _ways(day: DrawnDay, slot: Slot) -> str:
    """Each with the station to which the slot stays on it."""
    legs = zip((day.infrastructure.sections[track].way for track in slot.tracks), slot.calls[1:], strict=True)
    last_calls = ((way, list(run)[-1][1]) for way, run in groupby(legs, key=itemgetter(0)))
    return ", ".join(f"{way} to {day.short_names[call.station]}" for way, call in last_calls if way)


def _rest(count: int) -> Html:
    return note(f"These are the first {_MOST_ROWS:,} of {count:,}.") if count > _MOST_ROWS else Html()
