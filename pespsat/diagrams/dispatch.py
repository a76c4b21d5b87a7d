"""A disturbed day twice, one above the other: with the trains in their planned order, and as it is dispatched."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from pespsat.clock import Clock
from pespsat.diagrams import legend
from pespsat.diagrams.axis import TimeAxis
from pespsat.diagrams.closures import closure_layers, closure_symbols
from pespsat.diagrams.corridors import BusiestCorridors, running_times
from pespsat.diagrams.day_drawing import WAIT_COLOUR, Piece, pieces_on, visible_lines
from pespsat.diagrams.drawn_service import DrawnService
from pespsat.diagrams.frame import Frame, room_for_names
from pespsat.diagrams.labels import name_labels
from pespsat.diagrams.ordering.turns import station_pair
from pespsat.diagrams.plot import write_scene
from pespsat.diagrams.scene import INK, MARGIN, Label, Layer, Point, Scene, Stroke, Tip, shortened
from pespsat.diagrams.sheet import stacked
from pespsat.diagrams.styles import line_styles
from pespsat.diagrams.wording import printable
from pespsat.dispatching.day.result import DispatchedDay
from pespsat.dispatching.day.summary import in_minutes
from pespsat.dispatching.day.visits import Visits
from pespsat.formats.compression import FilePath
from pespsat.railway.trains import Call, Train

_WIDTH, _RIGHT_MARGIN = 1240, 48
_MOST_CORRIDORS = 3
_BAND_HOURS, _MOST_BANDS = 4, 3
_MOST_GUIDES = 300
_BOLD, _HALO = 2.4, 7
_OPPOSITE_COLOUR = "#38bdf8"

_SIGNS = (
    legend.Symbol(Stroke([[(1, 0), (22, 0)]], INK, _BOLD), "late"),
    legend.Symbol(Stroke([[(1, 0), (22, 0)]], INK, 1.1, (1, 3), 0.7), "as it was planned"),
    legend.Symbol(Stroke([[(1, 0), (22, 0)]], INK, 1, opacity=0.6), "on time"),
    legend.Symbol(Stroke([[(4, 0), (19, 0)]], WAIT_COLOUR, _HALO, opacity=0.7), "stands longer"),
)
_OPPOSITE = legend.Symbol(Stroke([[(4, 0), (19, 0)]], _OPPOSITE_COLOUR, _HALO, opacity=0.6), "on the opposite track")


class _Version(NamedTuple):
    """One of the two days."""

    title: str
    visits: Visits


class DispatchPainter(DrawnService):
    """Its `trains` have their planned times, in the day's unit."""

    def __init__(self, day: DispatchedDay) -> None:
        duties = day.duties
        super().__init__(
            duties.infrastructure, list(duties.infrastructure.stations), [own.id for own in duties.plan.lines]
        )
        self.day, self.name = day, printable(duties.day.name)
        self.clock = Clock(duties.units, 24 * 60 * duties.units)
        self.short_names = [printable(station.name) for station in duties.infrastructure.stations.values()]
        self.line_names = [printable(line.name) for line in duties.plan.lines]
        self._originals = {self._numbered(train): train for train in day.visits}
        self.trains = list(self._originals)
        self.styles = line_styles(self, [range(len(self.line_names))])
        self._times = running_times(list({(train.line, train.direction): train for train in self.trains}.values()))
        self._versions = [
            _Version(
                f"Order kept: {in_minutes(day.kept_order.total)} of lateness on the whole network", day.kept_visits
            ),
            _Version(f"Dispatched: {in_minutes(day.dispatched.total)}", day.visits),
        ]
        self._closures = list(duties.closures)

    def _numbered(self, train: Train) -> Train:
        scale = self.day.duties.scale
        calls = (
            Call(self.station_number[call.station], scale * call.arrival, scale * call.departure)
            for call in train.calls
        )
        return replace(train, pattern=tuple(calls), shift=0, period=None)

    def corridors(self) -> Iterator[list[int]]:
        """Those with a closure or a primary delay first, and then by their late trains; without any, the busiest."""
        late = [train for train in self.trains if any(self._late_legs(train, own) for own in self._versions)]
        guides = late or self.trains
        forward = {
            (self.station_number.get(own.first), self.station_number.get(own.second))
            for own in self.infrastructure.sections.values()
        }
        corridors = list(BusiestCorridors(self, guides[:: 1 + len(guides) // _MOST_GUIDES]))
        for rows in sorted(corridors, key=lambda rows: not self.has_cause(rows)):
            is_forward = 2 * sum(leg in forward for leg in pairwise(rows)) >= len(rows) - 1
            yield rows if is_forward else rows[::-1]

    def has_cause(self, rows: list[int]) -> bool:
        tracks = {station_pair(*ends) for ends in pairwise(rows)}
        legs = (
            train.stations[min(position, len(train.sections) - 1) :][:2]
            for train, position, _, minutes in self.day.duties.delays
            if minutes > 0
        )
        is_late = any(station_pair(*(self.station_number[end] for end in leg)) in tracks for leg in legs)
        return is_late or bool(closure_symbols(self, rows, self._closures))

    def _late_legs(self, train: Train, version: _Version) -> list[int]:
        visits, calls = version.visits[self._originals[train]], train.pattern
        legs = range(len(calls) - 1)
        return [
            leg
            for leg in legs
            if visits[leg].departure > calls[leg].departure or visits[leg + 1].arrival > calls[leg + 1].arrival
        ]

    def panel(self, rows: list[int], width: float) -> Scene:
        tracks = {station_pair(*ends) for ends in pairwise(rows)}
        pieces = [piece for train in self.trains for piece in pieces_on(train, tracks)]
        title = f"{self.short_names[rows[0]]} \N{EN DASH} {self.short_names[rows[-1]]}"
        keys, top = legend.legend(self._symbols(rows, pieces), width)
        layers = [Layer([Label((MARGIN, 16), shortened(title, 14, 0.9 * width), 14, bold=True)]), *keys]
        hours = self._hours(pieces)
        band = math.ceil(len(hours) / min(_MOST_BANDS, math.ceil(len(hours) / _BAND_HOURS)))
        for hour in hours[::band]:
            left = room_for_names(self, rows)
            axis = TimeAxis(self.clock, band * self.clock.hour, left, width - _RIGHT_MARGIN, hour * self.clock.hour)
            for version in self._versions:
                frame = Frame(self, rows, self._times, axis, top + 18, 1)
                layers += [Layer([Label((left, top + 8), version.title, 12.5, bold=True)]), frame.grid()]
                layers += [*closure_layers(frame, self._closures), *self._trains(frame, pieces, version)]
                top = frame.bottom - 6
        return Scene(title, width, top, layers)

    def _hours(self, pieces: Sequence[Piece]) -> range:
        """Those in which a train is late here on either day; or else the first of the day."""
        times = [
            time
            for version in self._versions
            for train, first, last in pieces
            for leg in self._late_legs(train, version)
            if first <= leg < last
            for time in (train.pattern[leg].departure, version.visits[self._originals[train]][leg + 1].arrival)
        ]
        times, hour = times or [self.day.duties.hours.start], self.clock.hour
        return range(max(0, min(times)) // hour, max(0, max(times)) // hour + 1)

    def _symbols(self, rows: list[int], pieces: Sequence[Piece]) -> list[list[legend.Symbol]]:
        visits = (self.day.visits[self._originals[train]][first + 1 : last + 1] for train, first, last in pieces)
        signs = [
            (_OPPOSITE, any(visit.is_opposite for own in visits for visit in own)),
            (legend.SINGLE, any(station_pair(*ends) in self.single_tracks for ends in pairwise(rows))),
            (legend.WAYS, any(station_pair(*ends) in self.ways for ends in pairwise(rows))),
        ]
        used = [*_SIGNS, *closure_symbols(self, rows, self._closures), *(sign for sign, is_used in signs if is_used)]
        return [used, legend.of_lines(self, (piece.train for piece in pieces), self.styles)]

    def _trains(self, frame: Frame, pieces: Sequence[Piece], version: _Version) -> list[Layer]:
        """The late ones lie on top, and have their names."""
        punctual: list[tuple[str, Layer]] = []
        late: list[tuple[str, Layer]] = []
        for piece in pieces:
            is_late = any(piece.first <= leg < piece.last for leg in self._late_legs(piece.train, version))
            if layer := self._layer(frame, piece, version, is_late):
                start = self.clock.time_of_day(
                    piece.train.start // self.clock.units_per_minute * self.clock.units_per_minute
                )
                name = f"{self.line_names[self.line_of(piece.train)]} {start}"
                is_changed = any(visit.is_opposite for visit in version.visits[self._originals[piece.train]])
                (late if is_late or is_changed else punctual).append((name, layer))
        return [*(layer for _, layer in (*punctual, *late)), *name_labels(late, frame)]

    def _layer(self, frame: Frame, piece: Piece, version: _Version, is_late: bool) -> Layer | None:
        train, calls, original = piece.train, piece.calls, self._originals[piece.train]
        visits = list(version.visits[original][piece.first : piece.last + 1])
        if piece.last == len(train.pattern) - 1:  # A turn would look like a wait.
            visits[-1] = visits[-1]._replace(departure=visits[-1].arrival)
        rows = [frame.rows_for(one.station, other.station) or (0, 0) for one, other in pairwise(calls)]
        levels = [frame.levels[row] for row in (rows[0][0], *(last for _, last in rows))]
        (stays, drives), planned = (
            _moves([visit[:2] for visit in visits], levels),
            _moves([call[1:3] for call in calls], levels),
        )
        way, line = (
            visible_lines(frame, [*drives, *(stay for stay in stays if stay[0] != stay[1])]),
            self.line_of(train),
        )
        as_planned = visible_lines(
            frame, [move for moves in planned for move in moves if move[0] != move[1]] if is_late else []
        )
        if not way and not as_planned:
            return None
        longer = [
            stay
            for stay, call in zip(stays, calls, strict=True)
            if stay[1][0] - stay[0][0] > call.departure - call.arrival
        ]
        opposite = [drive for drive, visit in zip(drives, visits[1:], strict=True) if visit.is_opposite]
        colour, dashes = self.styles[line]
        strokes = (
            Stroke(visible_lines(frame, opposite), _OPPOSITE_COLOUR, _HALO + 2, opacity=0.6),
            Stroke(visible_lines(frame, longer if is_late else []), WAIT_COLOUR, _HALO, opacity=0.7),
            Stroke(as_planned, colour, 1.1, (1, 3), 0.7),
            Stroke(way, colour, _BOLD, dashes) if is_late else Stroke(way, colour, 1, dashes, 0.6),
        )
        tip = [printable(self.day.duties.day.name_of(original))]
        for call, time, planned_time, verb in (
            (calls[0], visits[0].departure, calls[0].departure, "leaves"),
            (calls[-1], visits[-1].arrival, calls[-1].arrival, "reaches"),
        ):
            lateness = f", {self.clock.duration(time - planned_time)} late" if time > planned_time else ""
            tip.append(f"{self.clock.time_of_day(time)}  {verb} {self.short_names[call.station]}{lateness}")
        return Layer([*(stroke for stroke in strokes if stroke.paths), Tip(way, "\n".join(tip))], line)


def _moves(
    times: Sequence[tuple[int, int]], levels: Sequence[float]
) -> tuple[list[tuple[Point, Point]], list[tuple[Point, Point]]]:
    """The stays and the drives, as pairs of a time and a level."""
    stays: list[tuple[Point, Point]] = [
        ((arrival, level), (departure, level)) for (arrival, departure), level in zip(times, levels, strict=True)
    ]
    return stays, [(one[1], other[0]) for one, other in pairwise(stays)]


def draw_dispatch(path: FilePath, day: DispatchedDay) -> None:
    """Of the corridors on which the disturbances lie."""
    painter = DispatchPainter(day)
    corridors = list(painter.corridors())
    shown = [corridors[0], *filter(painter.has_cause, corridors[1:_MOST_CORRIDORS])]
    scenes = [painter.panel(rows, _WIDTH) for rows in shown]
    note = "the report has more corridors" if len(corridors) > len(shown) else ""
    write_scene(path, stacked(painter.name, note, scenes, _WIDTH))
