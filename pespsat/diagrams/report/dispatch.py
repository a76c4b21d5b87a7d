"""The report on a dispatched day: its lateness beside that in planned order, the diagrams, and the changes."""

from itertools import islice

from pespsat.clock import Clock
from pespsat.diagrams.dispatch import DispatchPainter
from pespsat.diagrams.report.cells import counted
from pespsat.diagrams.report.markup import listing, note, tag
from pespsat.diagrams.report.page import diagrams
from pespsat.diagrams.report.shell import DIAGRAM_WIDTH, line_filter, write_page
from pespsat.diagrams.report.summary import card
from pespsat.dispatching.day.result import DispatchedDay
from pespsat.dispatching.day.summary import COLUMNS, NOT_KEPT, in_minutes, proof_of, side_by_side
from pespsat.formats.compression import FilePath

_MOST_CORRIDORS = 8
_MOST_ROWS = 5000
_SUMMED = "Summed over the arrivals at which passengers alight, and that of each train at its last station."


def write_dispatch_report(path: FilePath, day: DispatchedDay) -> None:
    painter, proof = DispatchPainter(day), proof_of(day)
    scenes = [painter.panel(rows, DIAGRAM_WIDTH) for rows in islice(painter.corridors(), _MOST_CORRIDORS)]
    run = f"The search {'was interrupted after' if day.interrupted else 'took'} {day.seconds:,.1f} s."
    cards = (
        card("Lateness", in_minutes(day.dispatched.total), _SUMMED),
        card("With the order kept", in_minutes(day.kept_order.total), "If no train changes its order or its tracks."),
        card("Status", day.status, f"No day has less than {proof}." if proof else "No lower bound above 0 is known."),
    )
    disturbances = [[text] for text in day.disturbances]
    caveats = [[text] for text in day.caveats]
    changes = [(change.time, change.kind, change.text) for change in day.changes]
    headings = "train", "last station", "planned", *COLUMNS
    main = [
        note(f"{counted(day.trains, 'train')}. {run}"),
        tag("div", *cards, id="summary"),
        listing(
            "caveats",
            "Before you act on this",
            "The answer takes this for granted.",
            ["notice"],
            caveats,
            0,
            _MOST_ROWS,
        ),
        listing(
            "disturbances", "Disturbances", "All are known in advance.", ["what happens"], disturbances, 0, _MOST_ROWS
        ),
        listing("days", "The two days", NOT_KEPT, ["", *COLUMNS], side_by_side(day), 2, _MOST_ROWS),
        line_filter(painter.line_names),
        diagrams(scenes),
        listing("changes", "Changes", "What the dispatcher does.", ["time", "kind", "change"], changes, 0, _MOST_ROWS),
        listing("trains", "Late trains", "How late each ends its run.", headings, _late_trains(day), 3, _MOST_ROWS),
    ]
    write_page(path, f"{painter.name}: a dispatched day", main, painter.styles)


def _late_trains(day: DispatchedDay) -> list[tuple[str, ...]]:
    duties, clock, rows = day.duties, Clock(day.units_per_minute), []
    for train in day.visits:
        planned, station = duties.scale * train.end, duties.infrastructure.stations[train.pattern[-1].station]
        late = [visits[train][-1].arrival - planned for visits in (day.kept_visits, day.visits)]
        if any(late):
            rows.append(
                (duties.day.name_of(train), station.name, clock.time_of_day(planned), *map(clock.duration, late))
            )
    return rows
