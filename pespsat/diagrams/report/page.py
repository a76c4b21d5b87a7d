"""Puts the page together: summary, diagrams and tables, with the style and script inside it."""

import base64
import hashlib
from collections.abc import Iterator, Sequence
from fractions import Fraction
from importlib.resources import files
from itertools import accumulate, pairwise
from os import PathLike

import numpy as np

from pespsat.clock import Clock
from pespsat.diagrams.corridors import BusiestCorridors
from pespsat.diagrams.drawing import Painter
from pespsat.diagrams.drawn_period import DrawnPeriod
from pespsat.diagrams.findings import Finding, findings
from pespsat.diagrams.occupation import occupation_charts
from pespsat.diagrams.panels import Panel, corridor_panel, fits_one_panel, network_panel
from pespsat.diagrams.report import activities, faults, passengers, tracks, works
from pespsat.diagrams.report.feed import feed_cards, feed_sections
from pespsat.diagrams.report.markup import Html, joined, note, section, tag
from pespsat.diagrams.report.summary import size, summary
from pespsat.diagrams.report.vehicles import vehicles
from pespsat.diagrams.scene import Scene
from pespsat.diagrams.styles import LineStyle
from pespsat.diagrams.svg import to_svg
from pespsat.errors import InputError
from pespsat.formats.compression import write_bytes
from pespsat.formats.endings import require_ending
from pespsat.instance import Instance, require_instance
from pespsat.passengers.routing import PassengerNetwork
from pespsat.planning.attached import day_of
from pespsat.planning.gtfs.changes import compare_feed
from pespsat.result import Result
from pespsat.runtime.budget import Budget
from pespsat.values import Rational

_MOST_DRAWN_LEGS = 1200
"""Keeps the page quick to write and to open."""
_MOST_STATIONS_AT_ONCE = 60
DIAGRAM_WIDTH = 1120


def write_report(path: str | PathLike[str], instance: Instance, result: Result) -> None:
    """One HTML page about a result of `solve`. It needs no extra. Without a timetable it has only the summary."""
    require_instance(instance, "write_report")
    if not isinstance(result, Result):
        raise InputError("write_report takes a Result; for a timetable of your own, solve with start= and time_limit=0")
    require_ending(path, "the report is HTML; name an .html file", ".html", ".htm")
    service = None if result.timetable is None else DrawnPeriod(instance, result.timetable)
    clock = service.clock if service else Clock.of(instance)
    found = findings(service, result.violations, result.unmet) if service else []
    details, styles = timetable_sections(service, result.objective, found) if service else ([], [])
    head = [size(instance, clock, service, result), summary(instance, clock, service, result, found)]
    if service and result.timetable and day_of(instance):
        changes = compare_feed(instance, result.timetable)
        head[1:] = [
            summary(instance, clock, service, result, found, feed_cards(changes)),
            *feed_sections(changes, service),
        ]
    write_page(path, instance.name or "Timetable", [*head, works.cancelled(instance), *details], styles)


def timetable_sections(
    service: DrawnPeriod, objective: str, found: list[Finding]
) -> tuple[list[Html], list[LineStyle]]:
    loads = _loads(service, objective)
    if not service.trains:
        return _without_trains(service, found, loads), []
    painter = Painter(service, service.trains, list(_panels(service)), found)
    return _with_trains(painter, loads), painter.styles


def write_page(path: str | PathLike[str], title: str, main: Sequence[Html], styles: Sequence[LineStyle]) -> None:
    script, style = (files(__package__).joinpath(name).read_text("utf-8") for name in ("page.js", "page.css"))
    style += "".join(_badge_style(line, own) for line, own in enumerate(styles))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    head = [
        Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'),
        Html(
            '<meta http-equiv="Content-Security-Policy" '
            f"content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'\">"
        ),
        tag("title", title),
        tag("style", Html(style)),
    ]
    content = tag("main", tag("h1", title), *main)
    body = tag("body", content, tag("div", id="tip", hidden=True), tag("script", Html(script)))
    write_bytes(path, f"<!doctype html>\n{tag('html', tag('head', *head), body, lang='en')}\n".encode())


def _with_trains(painter: Painter, loads: list[Rational]) -> list[Html]:
    service, found = painter.service, painter.findings
    scenes = [painter.panel(panel, DIAGRAM_WIDTH) for panel in painter.panels]
    drawn = {layer.finding for scene in scenes for layer in scene.layers if layer.finding}
    return [
        faults.conflicts(service, found, drawn),
        faults.unmet_wishes(service, found, drawn),
        line_filter(service.line_names),
        diagrams(scenes),
        tag("div", passengers.departures(service), vehicles(service), class_="columns"),
        tracks.crossings_and_overtakings(service, found),
        tracks.ways(service),
        _station_tracks(occupation_charts(service, painter.styles, DIAGRAM_WIDTH)),
        passengers.gaps(service),
        passengers.transfers(service, loads),
        activities.slack_by_type(service, loads),
    ]


def _without_trains(service: DrawnPeriod, found: list[Finding], loads: list[Rational]) -> list[Html]:
    return [
        faults.conflicts(service, found, ()),
        faults.unmet_wishes(service, found, ()),
        activities.slack_by_type(service, loads),
        activities.costliest(service),
        activities.event_times(service),
        note("There is no diagram, since the instance does not tell its stops and lines."),
    ]


def _badge_style(line: int, style: LineStyle) -> str:
    """A stripe with the line's dashes."""
    colour, dashes = style
    ends = list(accumulate((length + (-1) ** index * 1.5 for index, length in enumerate(dashes)), initial=0.0))
    stops = (f"{'#0000' if index % 2 else colour} {a:g}px {b:g}px" for index, (a, b) in enumerate(pairwise(ends)))
    fill = f"repeating-linear-gradient(90deg,{','.join(stops)})" if dashes else colour
    return f".line-{line}{{--line:{fill}}}"


def _loads(service: DrawnPeriod, objective: str) -> list[Rational]:
    """The weights, unless the passengers choose their routes by this timetable."""
    if objective not in ("travel-time", "journey-time"):
        return [activity.weight for activity in service.instance.activities]
    network = PassengerNetwork(service.instance)
    loads = np.zeros(len(service.slacks))
    loads[network.activities] = network.route(np.array(service.slacks)[network.activities]).loads
    return [Fraction(round(load), network.scale) if load else 0 for load in loads.tolist()]


def line_filter(names: Sequence[str]) -> Html:
    buttons = [
        tag("button", name, class_=f"badge line-{line}", value=line, aria_pressed="false")
        for line, name in enumerate(names)
    ]
    return tag("nav", tag("button", "All lines", id="all-lines"), *buttons, id="lines", aria_label="Line filter")


def diagrams(scenes: list[Scene]) -> Html:
    choice = tag("select", *(tag("option", scene.title) for scene in scenes), id="corridor", aria_label="Corridor")
    figures = joined(tag("figure", Html(to_svg(scene)), hidden=index > 0) for index, scene in enumerate(scenes))
    absent = note(
        "The chosen lines are on none of these corridors; pespsat plot --lines draws them.", id="absent", hidden=True
    )
    return section("diagram", "Time-space diagram", absent, figures, control=choice)


def _station_tracks(charts: list[Scene]) -> Html:
    if not charts:
        return Html()
    figures = tag("div", *(tag("figure", Html(to_svg(chart))) for chart in charts), class_="scroll")
    explained = "A bar is a train that stands, turns or passes; the pale end is the clearance before the next one."
    options = (
        tag("option", name, value=at) for name, at in sorted((chart.title, at) for at, chart in enumerate(charts))
    )
    choice = tag("select", tag("option", "All stations", value=""), *options, id="chart", aria_label="Station")
    return section("tracks", "Station tracks", note(explained), figures, control=choice)


def _panels(service: DrawnPeriod) -> Iterator[Panel]:
    """The most readable comes first."""
    trains = service.trains
    whole = []
    if len(service.station_ids) <= _MOST_STATIONS_AT_ONCE:
        whole.append(network_panel(service, trains, "auto", Budget(0)))
    if fits_one_panel(trains) and whole:
        yield whole.pop()
    legs = 0
    for rows in BusiestCorridors(service, trains):
        yield corridor_panel(service, rows)
        if (legs := legs + len(service.legs_among(rows, trains))) > _MOST_DRAWN_LEGS:
            break
    yield from whole
