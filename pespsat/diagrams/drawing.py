"""Panels to scenes: trains, their labels, titles and legends."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from pespsat.diagrams.corridors import running_times
from pespsat.diagrams.frame import Frame, room_for_names
from pespsat.diagrams.panels import Panel
from pespsat.diagrams.scene import ALARM, MUTED, Label, Layer, Point, Scene, Stroke, Tip, shortened, text_width
from pespsat.diagrams.trips import Call, Service, Trip

_PALETTE = (
    *("#1f6fd0", "#e0701a", "#1a9a52", "#8b45c9", "#0f9bab", "#c2358f", "#8a5a2b"),
    *("#a89400", "#2b3a8f", "#b3261e", "#5f8f12", "#59636e", "#e77fb3", "#0b5d4f"),
)
_MARGIN = 16
_WIDTH = 1000
_COLUMN_WIDTH = 820
_MOST_REPEATS = 120
_MOST_LEGEND_ENTRIES = 36
_LABEL_SIZE = 10.5
_LABELS_PER_LINE = 2
_CELL = 6


class _Leg(NamedTuple):
    start: Call
    end: Call
    rows: tuple[int, int]


class Painter:
    """Draws the given trips. A line keeps its colour in all panels."""

    def __init__(self, service: Service, trips: Sequence[Trip], periods: int = 1) -> None:
        self.service, self.trips = service, trips
        self.colours = line_colours(service)
        self._times = running_times(trips)
        self._window = min(periods * service.instance.period, _MOST_REPEATS * min(trip.period for trip in trips))

    def sheet(self, panels: Sequence[Panel]) -> Scene:
        """All panels in one picture, under the instance's name."""
        columns = 2 if len(panels) > 3 else 1
        width = _COLUMN_WIDTH if columns > 1 else _WIDTH
        title = shortened(self.service.name, 18, width / 2)
        note = f"period {self.service.duration(self.service.instance.period)}"
        if len(panels) > 1:
            shown = {station for panel in panels for station in panel.rows}
            if len(shown) < (stations := len(self.service.station_ids)):
                note += f"; the {len(panels)} busiest corridors, with {len(shown)} of {stations} stations"
        heading = [
            Label((_MARGIN, 26), title, 18, bold=True),
            Label((columns * width - _MARGIN, 26), note, 12, MUTED, "end"),
        ]
        layers, bottoms = [Layer([*heading])], [40.0] * columns
        left = max(room_for_names(self.service, panel.rows) for panel in panels)
        for panel in panels:
            column = bottoms.index(min(bottoms))
            scene = self.panel(panel, width, left)
            layers += [replace(layer, offset=(column * width, bottoms[column])) for layer in scene.layers]
            bottoms[column] += scene.height + 8
        return Scene(title, columns * width, max(bottoms), layers)

    def panel(self, panel: Panel, width: float, left: float = 0) -> Scene:
        shown = set(panel.rows)
        trips = [trip for trip in self.trips if any(a in shown and b in shown for a, b in pairwise(trip.route))]
        legend, top = self._legend(sorted({trip.line for trip in trips}), width)
        corner = (left or room_for_names(self.service, panel.rows), top)
        frame = Frame(self.service, panel.rows, self._times, self._window, corner, width)
        title = Layer([Label((_MARGIN, 16), shortened(panel.title, 14, 0.85 * width), 14, bold=True)])
        legs = [list(_legs(trip, frame)) for trip in trips]
        pieces = sum(len(own) * self._window // trip.period for trip, own in zip(trips, legs, strict=True))
        thickness = 1.8 if pieces < 12 * len(panel.rows) else 1.3
        trains = [self._train(trip, own, frame, thickness) for trip, own in zip(trips, legs, strict=True)]
        return Scene(
            panel.title, width, frame.bottom, [title, *legend, frame.grid(), *trains, *self._labels(trains, frame)]
        )

    def _legend(self, lines: list[int], width: float) -> tuple[list[Layer], float]:
        layers = []
        x, y = _MARGIN + 0.0, 38.0
        for line in lines if len(lines) <= _MOST_LEGEND_ENTRIES else ():
            name = shortened(self.service.line_names[line], 11, 220)
            needed = 32 + text_width(name, 11)
            if x + needed > width:
                x, y = _MARGIN, y + 17
            layers.append(
                Layer([Stroke([[(x + 1, y), (x + 15, y)]], self.colours[line], 3), Label((x + 21, y), name, 11)], line)
            )
            x += needed
        return layers, y + 16

    def _train(self, trip: Trip, legs: list[_Leg], frame: Frame, thickness: float) -> Layer:
        colour = self.colours[trip.line]
        along: list[list[Point]] = []
        across: list[list[Point]] = []
        broken: list[list[Point]] = []
        ends: list[list[Point]] = []
        tips = []
        for index, (start, end, (first, last)) in enumerate(legs):
            drive = frame.wrapped((start.departure, first), (end.arrival, last), trip.period)
            waits = [(end, last)] + [(start, first)] * (index == 0 or legs[index - 1].end is not start)
            wait = [
                piece
                for call, row in waits
                if call.arrival < call.departure
                for piece in frame.wrapped((call.arrival, row), (call.departure, row), trip.period)
            ]
            (across if frame.skips_a_branch(first, last) else along).extend(drive)
            along += wait
            broken += (drive + wait) * end.violated
            for call, point in ((start, (start.arrival, first)), (end, (end.departure, last))):
                if not trip.is_ring and call in (trip.calls[0], trip.calls[-1]):
                    ends += frame.wrapped(point, point, trip.period)
            tips.append(Tip(drive + wait, self._tip(trip, start, end)))
        strokes = [
            Stroke(broken, ALARM, 7, opacity=0.35),
            Stroke(across, colour, 1, dashed=True, opacity=0.6),
            Stroke(along, colour, thickness),
            Stroke(ends, colour, 3 * thickness),
        ]
        return Layer([*(stroke for stroke in strokes if stroke.paths), *tips], trip.line)

    def _tip(self, trip: Trip, start: Call, end: Call) -> str:
        service = self.service
        origin, station, terminus = (service.short_names[call.station] for call in (start, end, trip.calls[-1]))
        rows = [
            f"{service.line_names[trip.line]} {'(ring)' if trip.is_ring else f'to {terminus}'}",
            f"{service.clock(start.departure)}  {'passes' if start.passes else 'leaves'} {origin}",
            f"{service.clock(end.arrival)}  {'passes' if end.passes else 'reaches'} {station}",
            f"runs {service.duration(end.arrival - start.departure)}"
            + f", waits {service.duration(end.departure - end.arrival)}" * (end.arrival < end.departure),
        ]
        return "\n".join(rows + ["breaks its bounds"] * end.violated)

    def _labels(self, trains: list[Layer], frame: Frame) -> Iterator[Layer]:
        """Each train's line name along its longest free stretch. A lone line needs none."""
        strokes = [mark for train in trains for mark in train.marks if isinstance(mark, Stroke)]
        dots = [start for stroke in strokes for start, end in stroke.paths if start == end]
        taken = {(int(x / _CELL), int(y / _CELL)) for x, y in dots}
        named: Counter[int] = Counter()
        for train in trains if len({train.line for train in trains}) > 1 else ():
            if train.line is None or named[train.line] >= _LABELS_PER_LINE:
                continue
            name, colour = _first_words(self.service.line_names[train.line]), self.colours[train.line]
            solid = [mark for mark in train.marks if isinstance(mark, Stroke) and mark.opacity == 1]
            slopes = [path for mark in solid for path in mark.paths if path[0][1] != path[1][1]]
            for start, end in sorted(slopes, key=lambda path: -math.dist(*path))[:8]:
                label = _label_along(start, end, name, colour)
                cells = _cells(label, frame)
                if cells and taken.isdisjoint(cells):
                    taken |= cells
                    named[train.line] += 1
                    yield Layer([Stroke([_axis(label, (-0.8, 0.8))], "#ffffff", 11, opacity=0.92), label], train.line)
                    break


def _legs(trip: Trip, frame: Frame) -> Iterator[_Leg]:
    for start, end in pairwise(trip.calls):
        if rows := frame.rows_for(start.station, end.station):
            yield _Leg(start, end, rows)


def _first_words(name: str) -> str:
    """The legend has the full name."""
    return shortened(name if len(name) <= 10 else " ".join(name.split()[:2]), _LABEL_SIZE, 90)


def _label_along(start: Point, end: Point, text: str, colour: str) -> Label:
    """On the stretch and off its middle, where trains of the two directions tend to cross."""
    angle = math.degrees(math.atan2(end[1] - start[1], end[0] - start[0]))
    at = (0.6 * start[0] + 0.4 * end[0], 0.6 * start[1] + 0.4 * end[1])
    return Label(at, text, _LABEL_SIZE, colour, "middle", bold=True, angle=angle)


def _axis(label: Label, shares: Iterable[float]) -> list[Point]:
    """Points along the text, from its start at -1 to its end at 1."""
    reach = text_width(label.text, label.size) / 2
    across, down = reach * math.cos(math.radians(label.angle)), reach * math.sin(math.radians(label.angle))
    return [(label.at[0] + across * share, label.at[1] + down * share) for share in shares]


def _cells(label: Label, frame: Frame) -> set[tuple[int, int]]:
    """The squares of a coarse grid that the label covers; none if it would stick out of the frame."""
    points = _axis(label, (step / 4 for step in range(-5, 6)))
    if not all(frame.left < x < frame.right and frame.levels[0] < y < frame.levels[-1] for x, y in points):
        return set()
    return {(int(x / _CELL) + dx, int(y / _CELL) + dy) for x, y in points for dx in (-1, 0, 1) for dy in (-1, 0, 1)}


def line_colours(service: Service) -> list[str]:
    """Lines that share many stations get different colours."""
    stations: defaultdict[int, set[int]] = defaultdict(set)
    for trip in service.trips:
        stations[trip.line].update(trip.route)
    uses: dict[str, Counter[int]] = {colour: Counter() for colour in _PALETTE}
    colours = []
    for line in range(len(service.line_ids)):
        own = stations[line]
        colours.append(min(uses, key=lambda colour: (sum(uses[colour][at] for at in own), len(uses[colour]))))
        uses[colours[-1]].update(own)
    return colours
