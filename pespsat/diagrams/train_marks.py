"""One train in a frame: its runs and waits, its turn, and where it joins or leaves the stations shown."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator

from pespsat.diagrams.frame import Frame
from pespsat.diagrams.scene import ALARM, Layer, Mark, Point, Stroke, Tip
from pespsat.diagrams.styles import LineStyle
from pespsat.diagrams.trips import Call, Leg, Service, Trip

_ARROW_LENGTH = 13
_MOST_ABREAST = 3
_TURN_HEIGHTS = (5, 8.5, 12)


class TrainMarks:
    def __init__(self, service: Service, frame: Frame, thickness: float, colliding: Collection[Leg]) -> None:
        self.frame, self.service, self.thickness, self.colliding = frame, service, thickness, colliding
        self._runs: Counter[tuple[int, ...]] = Counter()
        self._turns: defaultdict[tuple[int, int, float], list[tuple[float, float]]] = defaultdict(list)
        """From where to where there are brackets, by row, side and height."""

    def layer(self, trip: Trip, style: LineStyle) -> Layer:
        frame = self.frame
        along: list[list[Point]] = []
        across: list[list[Point]] = []
        broken: list[list[Point]] = []
        dots: list[list[Point]] = []
        thin: list[list[Point]] = []
        tips = []
        shown = [frame.rows_for(leg.start.station, leg.end.station) for leg in trip.legs]
        for index, (leg, rows) in enumerate(zip(trip.legs, shown, strict=True)):
            if rows is None:
                continue
            (_, start, end), (first, last) = leg, rows
            drive = frame.wrapped((start.departure, first), (end.arrival, last), trip.period)
            wait = self._wait(trip, end, last)
            if index == 0 or not shown[index - 1]:
                wait += self._wait(trip, start, first)
            aside = self._aside(leg)
            drive, wait = ([[(x, y + aside) for x, y in path] for path in paths] for paths in (drive, wait))
            (across if frame.skips_a_branch(first, last) else along).extend(drive)
            along += wait
            broken += drive + wait if end.violated else drive * (leg in self.colliding)
            tips.append(Tip(drive + wait, self._tip(leg)))
            for call, point in ((start, (start.arrival, first)), (end, (end.departure, last))):
                if not trip.is_ring and call in (trip.calls[0], trip.calls[-1]):
                    dots += frame.wrapped(point, point, trip.period)
            for tip in self._beyond(trip, index, shown):
                thin += tip.paths
                tips.append(tip)
        strokes: list[Mark] = [
            stroke
            for stroke in (
                Stroke(broken, ALARM, 7, opacity=0.35),
                Stroke(across, style.colour, 1, (4, 4), 0.6),
                Stroke(along, style.colour, self.thickness, style.dashes),
                Stroke(thin, style.colour, 1.1, opacity=0.9),
                Stroke(dots, style.colour, 3 * self.thickness),
            )
            if stroke.paths
        ]
        return Layer([*strokes, *tips], trip.line)

    def _aside(self, leg: Leg) -> float:
        """Trains that run together would hide each other."""
        run = (
            leg.start.station,
            leg.end.station,
            leg.start.departure % leg.trip.period,
            leg.end.arrival - leg.start.departure,
        )
        self._runs[run] += 1
        return (self._runs[run] - 1) % _MOST_ABREAST * 1.6 * self.thickness

    def _wait(self, trip: Trip, call: Call, row: int) -> list[list[Point]]:
        if call.arrival == call.departure:
            return []
        return self.frame.wrapped((call.arrival, row), (call.departure, row), trip.period)

    def _beyond(self, trip: Trip, index: int, shown: list[tuple[int, int] | None]) -> Iterator[Tip]:
        """What comes before and after a leg, where that is no leg in the frame."""
        leg, rows, names = trip.legs[index], shown[index], self.service.short_names
        assert rows
        heading = self._heading(leg, rows)
        before, after = index - 1, (index + 1) % len(shown)
        if (index or trip.is_ring) and not shown[before]:
            arrows = self._arrows(trip, trip.legs[before].end.arrival, rows[0], heading, -1)
            yield Tip(arrows, f"{self._name(trip)}\ncomes from {names[trip.legs[before].start.station]}")
        if (after or trip.is_ring) and not shown[after]:
            arrows = self._arrows(trip, leg.end.departure, rows[1], heading, 0)
            yield Tip(arrows, f"{self._name(trip)}\ngoes on to {names[trip.legs[after].end.station]}")
        if not after and not trip.is_ring and (turn := self.service.turns.get(leg.end.last.id)):
            brackets = self._brackets(trip, turn.duration, rows[1], 1 if heading[1] > 0 else -1)
            times = f"{self.service.when(leg.end.last)} to {self.service.when(leg.end.last, turn.duration)}"
            text = f"turns at {names[leg.end.station]} in {self.service.clock.duration(turn.duration)}, {times}"
            yield Tip(brackets, f"{self.service.line_names[trip.line]}\n{text}")

    def _heading(self, leg: Leg, rows: tuple[int, int]) -> Point:
        """The leg's direction with length 1, but steep enough to stand out from a wait."""
        down = self.frame.levels[rows[1]] - self.frame.levels[rows[0]]
        across = min(self.frame.axis.x(leg.end.arrival) - self.frame.axis.x(leg.start.departure), abs(down))
        return across / math.hypot(across, down), down / math.hypot(across, down)

    def _arrows(self, trip: Trip, time: int, row: int, heading: Point, start: int) -> list[list[Point]]:
        """One that begins at the station, or with `start` -1 ends there. Its head is away from the station."""
        (across, down), paths = heading, []
        for x in self.frame.axis.repeats(time, trip.period):
            y, reaches = self.frame.levels[row], (start, start + 1, 1 if start == 0 else -0.55)
            begin, end, head = ((x + across * _ARROW_LENGTH * at, y + down * _ARROW_LENGTH * at) for at in reaches)
            left, right = ((head[0] - 4 * across + side * down, head[1] - 4 * down - side * across) for side in (-3, 3))
            paths += [[begin, end], [left, head, right]]
        return paths

    def _brackets(self, trip: Trip, duration: int, row: int, side: int) -> list[list[Point]]:
        """From the arrival to the departure, on the far side of the station, and clear of the other turns there."""
        axis, level, arrival = self.frame.axis, self.frame.levels[row], trip.calls[-1].departure
        pieces = list(axis.pieces(arrival, arrival + duration, trip.period))

        def overlaps(height: float) -> int:
            taken = self._turns[row, side, height]
            return sum(early <= end and start <= late for early, late, _ in pieces for start, end in taken)

        height = min(_TURN_HEIGHTS, key=overlaps)
        self._turns[row, side, height] += [piece[:2] for piece in pieces]
        outer = level + side * height
        return [
            [(axis.x(early), level)] * (early == arrival + shift)
            + [(axis.x(early), outer), (axis.x(late), outer)]
            + [(axis.x(late), level)] * (late == arrival + duration + shift)
            for early, late, shift in pieces
        ]

    def _name(self, trip: Trip) -> str:
        return f"{self.service.line_names[trip.line]} {self.service.way(trip)}"

    def _tip(self, leg: Leg) -> str:
        (trip, start, end), service, clock = leg, self.service, self.service.clock
        origin, station = (service.short_names[call.station] for call in (start, end))
        rows = [
            self._name(trip),
            f"{service.when(start.last)}  {'passes' if start.passes else 'leaves'} {origin}",
            f"{service.when(end.first)}  {'passes' if end.passes else 'reaches'} {station}",
            f"runs {clock.duration(end.arrival - start.departure)}"
            + f", waits {clock.duration(end.departure - end.arrival)}" * (end.arrival < end.departure),
        ]
        return "\n".join(rows + ["breaks its bounds"] * end.violated)
