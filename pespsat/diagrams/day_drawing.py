"""A corridor through the day, in bands of some hours: slots in bold among the timetable's trains."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from pespsat.diagrams import legend
from pespsat.diagrams.axis import TimeAxis
from pespsat.diagrams.closures import closure_layers, closure_symbols
from pespsat.diagrams.drawn_day import DrawnDay
from pespsat.diagrams.frame import Frame, room_for_names
from pespsat.diagrams.labels import name_labels
from pespsat.diagrams.ordering.turns import station_pair
from pespsat.diagrams.scene import (
    ALARM,
    INK,
    MARGIN,
    MUTED,
    Label,
    Layer,
    Mark,
    Point,
    Scene,
    Stroke,
    Tip,
    shortened,
    text_width,
)
from pespsat.diagrams.styles import line_styles
from pespsat.diagrams.wording import printable
from pespsat.railway.trains import Call, Train

_RIGHT_MARGIN = 48
_BAND_HOURS, _MOST_BANDS = 4, 12
_MOST_DRAWN_LEGS = 6000
_MOST_LEGS_WITH_NAMES = 3500
"""Of slots in a corridor; more leave no room for names."""
WAIT_COLOUR = "#f59e0b"
_BEYOND = 9
"""How far a slot is drawn towards a station that is not shown."""

_SLOT = legend.Symbol(Stroke([[(1, 0), (22, 0)]], INK, 2.4), "slot")
_WAIT = legend.Symbol(Stroke([[(4, 0), (19, 0)]], WAIT_COLOUR, 6), "slot waits")
_END = legend.Symbol(Stroke([[(18, 0), (18, 0)]], INK, 7), "begins or ends")
_JOINS = legend.Symbol(Stroke([[(12, 5), (22, -5)]], INK, 1.2, (1, 3)), "to or from a station not shown")
_REJECTED = legend.Symbol(Stroke([[(4, 0), (19, 0)]], ALARM, 6, opacity=0.6), "rejected: its window for leaving")


class Piece(NamedTuple):
    """The calls of a train from `first` to `last`, which follow the corridor."""

    train: Train
    first: int
    last: int

    @property
    def calls(self) -> Sequence[Call]:
        return self.train.calls[self.first : self.last + 1]


class DayPainter:
    def __init__(self, day: DrawnDay) -> None:
        self.day = day
        self.styles = line_styles(day, [range(len(day.line_names))])
        self._legs_drawn = 0
        hours = (day.end - day.start) // day.clock.hour
        bands = min(_MOST_BANDS, math.ceil(hours / _BAND_HOURS))
        self._band = math.ceil(hours / bands) * day.clock.hour

    def panels(self, width: float) -> Iterator[Scene]:
        """The busiest corridors, as many as are quick to write and to open."""
        for rows in self.day.corridors():
            yield self.panel(rows, width)
            if self._legs_drawn > _MOST_DRAWN_LEGS:
                return

    def panel(self, rows: list[int], width: float) -> Scene:
        """Hours without a slot or a rejection are left out."""
        day, tracks = self.day, {station_pair(*ends) for ends in pairwise(rows)}
        fixed, slots = (
            [piece for train in trains for piece in pieces_on(train, tracks)] for trains in (day.fixed, day.slots)
        )
        self._legs_drawn += sum(piece.last - piece.first for piece in (*fixed, *slots))
        title = f"{day.short_names[rows[0]]} \N{EN DASH} {day.short_names[rows[-1]]}"
        count = f"{len({piece.train for piece in slots}):,} of the {len(day.slots):,} slots run here"
        heading = [
            Label((MARGIN, 16), shortened(title, 14, 0.7 * width), 14, bold=True),
            Label((width - MARGIN, 16), count, 12, MUTED, "end"),
        ]
        keys, top = legend.legend(self._symbols(rows, fixed, slots), width)
        layers = [Layer([*heading]), *keys]
        has_names = sum(piece.last - piece.first for piece in slots) <= _MOST_LEGS_WITH_NAMES
        for start in range(day.start, day.end, self._band):
            axis = TimeAxis(day.clock, self._band, room_for_names(day, rows), width - _RIGHT_MARGIN, start)
            frame = Frame(day, rows, day.running_times, axis, top, 1)
            new, rejections = self._layers(frame, slots), list(self._rejections(frame))
            if new or rejections or not slots:
                names = name_labels(new if has_names else [], frame)
                layers += [frame.grid(), *closure_layers(frame, day.service.closures)]
                layers += [*(layer for _, layer in (*self._layers(frame, fixed), *new)), *names]
                layers += rejections
                top = frame.bottom + 6
        return Scene(title, width, top, layers)

    def _symbols(self, rows: list[int], fixed: list[Piece], slots: list[Piece]) -> list[list[legend.Symbol]]:
        day = self.day
        signs = [
            (_SLOT, True),
            (_WAIT, any(call.arrival < call.departure for piece in slots for call in piece.calls)),
            (_END, bool(slots)),
            (_JOINS, any(len(piece.calls) < len(piece.train.calls) for piece in slots)),
            (_REJECTED, any(origin in rows for origin, _ in day.rejected)),
            (legend.SINGLE, any(station_pair(*ends) in day.single_tracks for ends in pairwise(rows))),
            (legend.WAYS, any(station_pair(*ends) in day.ways for ends in pairwise(rows))),
        ]
        lines = legend.of_lines(day, (piece.train for piece in fixed), self.styles)
        closed = closure_symbols(day, rows, day.service.closures)
        return [[*(sign for sign, is_used in signs if is_used), *closed], lines]

    def _layers(self, frame: Frame, pieces: list[Piece]) -> list[tuple[str, Layer]]:
        start, end = frame.axis.start, frame.axis.start + frame.axis.window
        visible = (
            piece
            for piece in pieces
            if piece.train.calls[piece.first].arrival < end and piece.train.calls[piece.last].departure > start
        )
        return [(self.day.name_of(piece.train), self._layer(frame, piece)) for piece in visible]

    def _layer(self, frame: Frame, piece: Piece) -> Layer:
        train, calls, is_slot = piece.train, piece.calls, self.day.is_slot(piece.train)
        rows = [frame.rows_for(one.station, other.station) or (0, 0) for one, other in pairwise(calls)]
        levels = [frame.levels[row] for row in (rows[0][0], *(last for _, last in rows))]
        if not is_slot and piece.last == len(train.calls) - 1:  # A turn would look like a wait.
            calls = [*calls[:-1], calls[-1]._replace(departure=calls[-1].arrival)]
        stays = [((call.arrival, level), (call.departure, level)) for call, level in zip(calls, levels, strict=True)]
        waits = visible_lines(frame, [stay for stay in stays if stay[0] != stay[1]])
        drives = visible_lines(frame, [(one[1], other[0]) for one, other in pairwise(stays)])
        tip = Tip(drives + waits, self._tip(train))
        if not is_slot:
            line = self.day.line_of(train)
            style = self.styles[line]
            return Layer([Stroke(drives + waits, style.colour, 1.1, style.dashes, 0.8), tip], line)
        dots, beyond = [], []
        for call, point, onward, side in (
            (piece.first, stays[0][0], levels[1], -1),
            (piece.last, stays[-1][1], levels[-2], 1),
        ):
            for (x, y), _ in visible_lines(frame, [(point, point)]):
                if call in (0, len(train.calls) - 1):
                    dots.append([(x, y), (x, y)])
                else:
                    beyond.append([(x, y), (x + side * _BEYOND / 2, y + math.copysign(_BEYOND, y - onward))])
        thickness = 2.2 if len(self.day.slots) < 100 else 1.5
        strokes = (
            Stroke(waits, WAIT_COLOUR, thickness + 4, opacity=0.9),
            Stroke(drives + waits, INK, thickness),
            Stroke(beyond, INK, 1.2, (1, 3), 0.9),
            Stroke(dots, INK, 3 * thickness),
        )
        return Layer([*(stroke for stroke in strokes if stroke.paths), tip])

    def _tip(self, train: Train) -> str:
        day, calls = self.day, train.calls
        clock, names = day.clock.time_of_day, day.short_names
        rows = [day.name_of(train), f"{clock(calls[0].departure)}  leaves {names[calls[0].station]}"]
        rows += [
            f"{clock(call.arrival)} to {clock(call.departure)}  waits at {names[call.station]}"
            for call in calls[1:-1]
            if call.arrival < call.departure and day.is_slot(train)
        ]
        return "\n".join([*rows, f"{clock(calls[-1].arrival)}  reaches {names[calls[-1].station]}"])

    def _rejections(self, frame: Frame) -> Iterator[Layer]:
        free_from: dict[int, float] = {}
        for origin, (request, _, reason, _) in sorted(self.day.rejected, key=lambda item: item[1].request.earliest):
            if origin not in frame.rows:
                continue
            level, name = frame.levels[frame.rows.index(origin)], printable(request.train)
            for bar in visible_lines(frame, [((request.earliest, level), (request.latest, level))]):
                marks: list[Mark] = [Stroke([bar], ALARM, 6, opacity=0.6), Tip([bar], f"{name}\n{printable(reason)}")]
                label = Label((bar[0][0], level - 10), shortened(name, 10.5, 90), 10.5, ALARM, bold=True)
                if bar[0][0] >= free_from.get(origin, 0):
                    free_from[origin] = right = bar[0][0] + text_width(label.text, label.size)
                    marks += [Stroke([[label.at, (right - 4, level - 10)]], "#ffffff", 11, opacity=0.92), label]
                yield Layer(marks)


def pieces_on(train: Train, tracks: set[tuple[int, int]]) -> Iterator[Piece]:
    first = 0
    for is_shown, legs in groupby(
        station_pair(one.station, other.station) in tracks for one, other in pairwise(train.calls)
    ):
        last = first + len(list(legs))
        if is_shown:
            yield Piece(train, first, last)
        first = last


def visible_lines(frame: Frame, moves: Sequence[tuple[Point, Point]]) -> list[list[Point]]:
    """From pairs of a time and a level, the lines that lie within the frame's hours."""
    axis, lines = frame.axis, []
    for (begin, first), (finish, last) in moves:
        early, late = max(begin, axis.start), min(finish, axis.start + axis.window)
        if early < late or begin == early == late == finish:
            rise = (last - first) / ((finish - begin) or 1)
            lines.append([(axis.x(at - axis.start), first + rise * (at - begin)) for at in (early, late)])
    return lines
