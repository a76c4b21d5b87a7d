"""Puts the page together: summary, diagrams and tables, with the style and script inside it."""

import base64
import hashlib
from collections.abc import Iterator
from fractions import Fraction
from importlib.resources import files
from os import PathLike

import numpy as np

from pespsat.diagrams.corridors import BusiestCorridors
from pespsat.diagrams.drawing import Painter, line_colours
from pespsat.diagrams.panels import corridor_panel, fits_one_panel, network_panel
from pespsat.diagrams.report.markup import Html, joined, note, number, section, tag
from pespsat.diagrams.report.tables import Tables
from pespsat.diagrams.scene import Scene
from pespsat.diagrams.svg import to_svg
from pespsat.diagrams.trips import Service
from pespsat.errors import InputError
from pespsat.formats.compression import write_bytes
from pespsat.formats.endings import require_ending
from pespsat.instance import Instance, Rational, require_instance
from pespsat.passengers.routing import PassengerNetwork
from pespsat.result import Result
from pespsat.runtime.budget import Budget

_MOST_DRAWN_MARKS = 4000
"""Keeps the page quick to write and to open."""
_MOST_STATIONS_AT_ONCE = 60
_DIAGRAM_WIDTH = 1120
_MEANINGS = {
    "optimal": "No timetable is better; this is proved.",
    "feasible": "A better timetable may exist.",
    "infeasible": "No timetable exists; this is proved. pespsat explain says why.",
    "unknown": "No timetable was found in the time. There may still be one.",
}
_VALUE_NAMES = {
    "slack": "Weighted slack",
    "violations": "Violations",
    "weighted-violations": "Weight of violations",
    "travel-time": "Total travel time",
}


def write_report(path: str | PathLike[str], instance: Instance, result: Result) -> None:
    """One HTML page about a result of `solve`. It needs no extra. Without a timetable it has only the summary."""
    require_instance(instance, "write_report")
    if not isinstance(result, Result):
        raise InputError("write_report takes a Result; for a timetable of your own, solve with start= and time_limit=0")
    require_ending(path, "the report is HTML; name an .html file", ".html", ".htm")
    service = None if result.timetable is None else Service(instance, result.timetable)
    script, style = (files(__package__).joinpath(name).read_text("utf-8") for name in ("page.js", "page.css"))
    if service:
        style += "".join(f".line-{line}{{--line:{colour}}}" for line, colour in enumerate(line_colours(service)))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    title = instance.name or "Timetable"
    head = [
        Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'),
        Html(
            '<meta http-equiv="Content-Security-Policy" '
            f"content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'\">"
        ),
        tag("title", title),
        tag("style", Html(style)),
    ]
    main = [tag("h1", title), note(_size(instance, service)), _summary(result)]
    if service:
        main += _details(service, result)
    body = tag("body", tag("main", *main), tag("div", id="tip", hidden=True), tag("script", Html(script)))
    write_bytes(path, f"<!doctype html>\n{tag('html', tag('head', *head), body, lang='en')}\n".encode())


def _size(instance: Instance, service: Service | None) -> str:
    counts = {"events": len(instance.events), "activities": len(instance.activities)}
    if service and service.trips:
        counts = {"lines": len(service.line_ids), "stations": len(service.station_ids)} | counts
    unit = f" ({instance.units_per_minute} to the minute)" * (instance.units_per_minute > 1)
    return ", ".join([*(f"{count:,} {name}" for name, count in counts.items()), f"period {instance.period}{unit}"])


def _summary(result: Result) -> Html:
    cards = [_card("Status", result.status, _MEANINGS[result.status])]
    if result.objective in _VALUE_NAMES:
        if result.value is not None:
            cards.append(_card(_VALUE_NAMES[result.objective], number(result.value), "Less is better."))
        if result.lower_bound is not None:
            cards.append(_card("Lower bound", number(result.lower_bound), "No timetable gets below this."))
        if result.gap is not None:
            cards.append(_card("Gap", f"{result.gap:.2%}", "The most that could still be saved."))
    cards.append(_card("Time", f"{result.seconds:,.1f} s", "The run was interrupted." * result.interrupted))
    return tag("div", *cards, id="summary", class_=result.status)


def _card(name: str, value: str, meaning: str) -> Html:
    return tag("div", tag("h2", name), tag("strong", value), note(meaning))


def _details(service: Service, result: Result) -> list[Html]:
    tables = Tables(service, _loads(service, result.objective))
    if service.trips:
        side_by_side = tag("div", tables.departures(), tables.transfers(), class_="columns")
        parts = [_line_filter(service), _diagrams(service), side_by_side, tables.slack_by_type()]
    else:
        parts = [tables.slack_by_type(), tables.costliest(), tables.times()]
        parts.append(note("There is no diagram, since the instance does not tell its stops and lines."))
    parts.insert(bool(service.trips) if result.violations else len(parts), tables.violations(result.violations))
    return parts


def _loads(service: Service, objective: str) -> list[Rational]:
    """The weights, unless the passengers choose their routes by this timetable."""
    if objective != "travel-time":
        return [activity.weight for activity in service.instance.activities]
    network = PassengerNetwork(service.instance)
    loads = np.zeros(len(service.slacks))
    loads[network.activities] = network.route(np.array(service.slacks)[network.activities]).loads
    return [Fraction(round(load), network.scale) if load else 0 for load in loads.tolist()]


def _line_filter(service: Service) -> Html:
    buttons = [
        tag("button", name, class_=f"badge line-{line}", value=line, aria_pressed="false")
        for line, name in enumerate(service.line_names)
    ]
    return tag("nav", tag("button", "All lines", id="all-lines"), *buttons, id="lines", aria_label="Line filter")


def _diagrams(service: Service) -> Html:
    scenes = list(_scenes(service))
    choice = tag("select", *(tag("option", scene.title) for scene in scenes), id="corridor", aria_label="Corridor")
    figures = joined(tag("figure", Html(to_svg(scene)), hidden=index > 0) for index, scene in enumerate(scenes))
    absent = note(
        "The chosen lines are on none of these corridors; pespsat plot --lines draws them.", id="absent", hidden=True
    )
    return section("diagram", "Time-space diagram", absent, figures, control=choice)


def _scenes(service: Service) -> Iterator[Scene]:
    """The most readable comes first."""
    painter, trips = Painter(service, service.trips), service.trips
    whole = []
    if len(service.station_ids) <= _MOST_STATIONS_AT_ONCE:
        whole.append(painter.panel(network_panel(service, trips, "auto", Budget(0)), _DIAGRAM_WIDTH))
    if fits_one_panel(trips) and whole:
        yield whole.pop()
    marks = 0
    for rows in BusiestCorridors(service, trips):
        yield (scene := painter.panel(corridor_panel(service, rows), _DIAGRAM_WIDTH))
        if (marks := marks + sum(len(layer.marks) for layer in scene.layers)) > _MOST_DRAWN_MARKS:
            break
    yield from whole
