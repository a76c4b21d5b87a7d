"""A chart for each station with counted tracks: which train has which track when."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pespsat.diagrams.axis import TimeAxis
from pespsat.diagrams.labels import first_words
from pespsat.diagrams.scene import ALARM, INK, MUTED, Box, Label, Layer, Scene, Stroke, Tip, shortened, text_width
from pespsat.diagrams.styles import LineStyle
from pespsat.diagrams.trips import Service
from pespsat.values import Id

_LEFT, _RIGHT_MARGIN, _TOP = 96, 40, 40
_TRACK_HEIGHT = 30
_BAR_HEIGHT = 10
_LABEL_SIZE = 10.5
_LEAST_BAR_WIDTH = 3
_LEAST_ROOM = 66
"""For a destination that is cut short."""


class Occupation(NamedTuple):
    track: int
    event: Id
    duration: int


def occupation_charts(service: Service, styles: Sequence[LineStyle], width: float) -> list[Scene]:
    """Stations that lack tracks come first, then those with the most trains."""
    stays: defaultdict[int, list[Occupation]] = defaultdict(list)
    for use in service.operations.stations:
        for stay, track in zip(use.stays, use.choose_tracks(service.instance.period), strict=True):
            if stay.first is not None and use.station is not None and service.events[stay.first].stop == use.station:
                stays[service.station_number[use.station]].append(Occupation(track, stay.first, stay.end - stay.start))
    charts = [_Chart(service, station, stays[station], width) for station in service.by_name(stays)]
    charts.sort(key=lambda chart: (chart.count - chart.rows, -len(chart.stays)))
    return [chart.scene(styles) for chart in charts]


class _Chart:
    def __init__(self, service: Service, station: int, stays: list[Occupation], width: float) -> None:
        self.service, self.name, self.width = service, service.station_names[station], width
        self.stays = sorted(stays, key=lambda stay: service.times[stay.event])
        self.count = service.station_tracks[station]
        self.used = max(stay.track for stay in stays)
        self.rows = max(self.used, min(self.count, len(stays)))
        self.clearance = next(
            use.clearance for use in service.operations.stations if use.station == service.station_ids[station]
        )
        self.axis = TimeAxis(service.clock, service.instance.period, _LEFT, width - _RIGHT_MARGIN)
        self._label_ends: defaultdict[int, list[tuple[float, float]]] = defaultdict(list)

    def scene(self, styles: Sequence[LineStyle]) -> Scene:
        bottom = _TOP + self.rows * _TRACK_HEIGHT
        name = shortened(self.name, 13, self.width / 2)
        tracks = f"{self.count} track{'s' * (self.count > 1)}" + f", needs {self.used}" * (self.used > self.count)
        grid = Layer(
            [
                Label((0, 12), name, 13, bold=True),
                Label((self.axis.right, 12), tracks, 12, ALARM if self.used > self.count else MUTED, "end"),
                *self.axis.rules(_TOP + 2, bottom),
                *self.axis.numbers(_TOP - 10),
                *self.axis.captions(bottom + 14) * (self.service.clock.hours == 2),
            ]
        )
        for track in range(1, self.rows + 1):
            level, exists = _level(track), track <= self.count
            text = f"track {track}" if exists else "no track"
            grid.marks.append(Stroke([[(_LEFT, level), (self.axis.right, level)]], "#c9ced6" if exists else ALARM, 1))
            grid.marks.append(Label((_LEFT - 14, level), text, 12, INK if exists else ALARM, "end"))
        height = bottom + (24 if self.service.clock.hours == 2 else 10)
        return Scene(self.name, self.width, height, [grid, *(self._stay(stay, styles) for stay in self.stays)])

    def _stay(self, stay: Occupation, styles: Sequence[LineStyle]) -> Layer:
        service, axis, event = self.service, self.axis, self.service.events[stay.event]
        line, level, period = service.line_number[event.line], _level(stay.track), event.period or axis.window
        colour, start = styles[line].colour, service.times[stay.event]
        layer, end = Layer(line=line), start + stay.duration
        top, bottom = level - _BAR_HEIGHT / 2, level + _BAR_HEIGHT / 2
        for early, late, _ in axis.pieces(end, end + self.clearance, period):
            layer.marks.append(Box((axis.x(early), top), (axis.x(late), bottom), colour, 0.22))
        bars = [
            (axis.x(early), max(axis.x(late), axis.x(early) + _LEAST_BAR_WIDTH))
            for early, late, _ in axis.pieces(start, end, period)
        ]
        layer.marks += [Box((left, top), (right, bottom), colour) for left, right in bars]
        layer.marks += [label for left, _ in bars for label in self._label(stay, left, line, colour)]
        layer.marks.append(Tip([[(left, level), (right, level)] for left, right in bars], self._tip(stay, line)))
        return layer

    def _label(self, stay: Occupation, x: float, line: int, colour: str) -> Iterator[Label]:
        """Above the bar, or pushed along by the labels before it while it is still near."""
        name, start = first_words(self.service.line_names[line]), x
        width = text_width(name, _LABEL_SIZE) + 3
        for left, right in sorted(self._label_ends[stay.track]):
            if left < x + width and x < right:
                x = right
        if x - start >= width + 8 or x + width >= self.width:
            return
        level = _level(stay.track) - 12
        yield Label((x, level), name, _LABEL_SIZE, colour, bold=True)
        starts = (
            self.axis.x(self.service.times[other.event])
            for other in self.stays
            if other.track == stay.track and other is not stay
        )
        room = min((other for other in starts if other >= start), default=self.width) - x - width
        way = shortened(self._way(stay), _LABEL_SIZE, max(room, _LEAST_ROOM))
        if (more := text_width(way, _LABEL_SIZE)) <= room:
            yield Label((x + width, level), way, _LABEL_SIZE, MUTED)
            width += more
        self._label_ends[stay.track].append((x, x + width))

    def _way(self, stay: Occupation) -> str:
        trip = self.service.trip_of(self.service.events[stay.event])
        if trip and not trip.is_ring and trip.calls[-1].first.id == stay.event:
            return "turns" if stay.event in self.service.turns else "ends"
        return self.service.way(trip) if trip else ""

    def _tip(self, stay: Occupation, line: int) -> str:
        service, event = self.service, self.service.events[stay.event]
        times = service.when(event) + "  passes" * (event.role == "pass")
        if stay.duration:
            times += f" to {service.when(event, stay.duration)}, {service.clock.duration(stay.duration)}"
        return f"{service.line_names[line]} {self._way(stay)}\n{times}"


def _level(track: int) -> float:
    return _TOP + track * _TRACK_HEIGHT - 8
