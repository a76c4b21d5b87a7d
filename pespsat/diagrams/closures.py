"""Closures in a time-space diagram of a day: a shaded area over a section, and a bar along a station."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from pespsat.diagrams.drawn_service import DrawnService
from pespsat.diagrams.frame import Frame
from pespsat.diagrams.legend import Symbol
from pespsat.diagrams.scene import INK, Box, Layer, Stroke, Tip
from pespsat.diagrams.wording import printable
from pespsat.railway.closures import Closure, closure_name

_WHOLE_OPACITY, _PART_OPACITY = 0.36, 0.14
_HALF_BAR = 5

_CLOSED = Symbol(Box((4, -6), (22, 6), INK, _WHOLE_OPACITY), "closed")
_PARTLY_CLOSED = Symbol(Box((4, -6), (22, 6), INK, _PART_OPACITY), "one track or way closed")


def closure_layers(frame: Frame, closures: Iterable[Closure]) -> Iterator[Layer]:
    """Of those within the frame's stations and hours. They belong between the grid and the trains.

    The closures must name the stations and sections of the infrastructure of `frame.service`.
    """
    service, axis, closures = frame.service, frame.axis, list(closures)
    units = service.clock.units_per_minute
    for closure in closures:
        start = max(float(closure.start * units) - axis.start, 0)
        end = min(float(closure.end * units) - axis.start, axis.window)
        if start >= end:
            continue
        left, right = axis.x(start), axis.x(end)
        opacity = _WHOLE_OPACITY if _is_whole(service, closure, closures) else _PART_OPACITY
        for first, last in _rows_of(service, frame.rows, closure):
            margin = _HALF_BAR if first == last else 0
            top, bottom = frame.levels[first] - margin, frame.levels[last] + margin
            outline = [[(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]]
            name = printable(closure_name(closure, service.infrastructure))
            box = Box((left, top), (right, bottom), INK, opacity)
            yield Layer([box, Stroke(outline, INK, 0.7, opacity=0.6), Tip(outline, name)])


def closure_symbols(service: DrawnService, rows: list[int], closures: Iterable[Closure]) -> list[Symbol]:
    """For the legend of a diagram of these stations."""
    closures = list(closures)
    kinds = {_is_whole(service, closure, closures) for closure in closures if _rows_of(service, rows, closure)}
    return [symbol for symbol, is_whole in ((_CLOSED, True), (_PARTLY_CLOSED, False)) if is_whole in kinds]


def _rows_of(service: DrawnService, rows: list[int], closure: Closure) -> list[tuple[int, int]]:
    """The first and the last row of each place at which it shows."""
    if closure.section is None:
        return [(row, row) for row, station in enumerate(rows) if service.station_ids[station] == closure.station]
    section = service.infrastructure.sections[closure.section]
    pairs = enumerate(pairwise(service.station_ids[station] for station in rows))
    return [(row, row + 1) for row, ends in pairs if set(ends) == {section.first, section.second}]


def _is_whole(service: DrawnService, closure: Closure, closures: list[Closure]) -> bool:
    """Whether it leaves no way through. The ways of a section have a closure each."""
    if closure.track or closure.section is None:
        return not closure.track
    sections = service.infrastructure.sections
    ends = {sections[closure.section].first, sections[closure.section].second}
    ways = (key for key, section in sections.items() if {section.first, section.second} == ends)
    return all(closure._replace(section=key) in closures for key in ways)
