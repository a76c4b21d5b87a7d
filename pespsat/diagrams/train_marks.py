"""One train in a frame: its runs and waits, its turn, and where it joins or leaves the stations shown."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator

from pespsat.diagrams.drawn_period import DrawnPeriod, drawable, is_operating
from pespsat.diagrams.frame import Frame
from pespsat.diagrams.scene import ALARM, Layer, Mark, Point, Stroke, Tip
from pespsat.diagrams.styles import LineStyle
from pespsat.diagrams.wording import printable
from pespsat.railway.service import Passage
from pespsat.railway.trains import Call, Train

_ARROW_LENGTH = 13
_MOST_ABREAST = 3
_TURN_HEIGHTS = (5, 8.5, 12)


class TrainMarks:
    def __init__(self, service: DrawnPeriod, frame: Frame, thickness: float, colliding: Collection[Passage]) -> None:
        self.frame, self.service, self.thickness, self.colliding = frame, service, thickness, colliding
        self._runs: Counter[tuple[int, ...]] = Counter()
        self._turns: defaultdict[tuple[int, int, float], list[tuple[float, float]]] = defaultdict(list)
        """From where to where there are brackets, by row, side and height."""

    def layer(self, train: Train, style: LineStyle) -> Layer:
        frame, legs, period = self.frame, self.service.legs[train], self.service.period_of(train)
        along: list[list[Point]] = []
        across: list[list[Point]] = []
        broken: list[list[Point]] = []
        dots: list[list[Point]] = []
        thin: list[list[Point]] = []
        tips = []
        shown = [frame.rows_for(leg.origin, leg.to_call.station) for leg in legs]
        for leg, rows in zip(legs, shown, strict=True):
            if rows is None:
                continue
            start, end, (first, last) = leg.from_call, leg.to_call, rows
            drive = frame.wrapped((leg.entry, first), (leg.exit, last), period)
            wait = self._wait(end, last, period)
            if leg.position == 0 or not shown[leg.position - 1]:
                wait += self._wait(start, first, period)
            aside = self._aside(leg)
            drive, wait = ([[(x, y + aside) for x, y in path] for path in paths] for paths in (drive, wait))
            if frame.skips_a_branch(first, last):
                across += drive
            else:
                along += drive
            along += wait
            if leg in self.service.violated_legs:
                broken += drive + wait
            elif leg in self.colliding:
                broken += drive
            tips.append(Tip(drive + wait, self._tip(leg)))
            for call, point in ((start, (start.arrival, first)), (end, (end.departure, last))):
                if not train.is_ring and call in (train.calls[0], train.calls[-1]):
                    dots += frame.wrapped(point, point, period)
            for tip in self._beyond(leg, shown):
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
        return Layer([*strokes, *tips], self.service.line_of(train))

    def _aside(self, leg: Passage) -> float:
        """Trains that run together would hide each other."""
        run = leg.origin, leg.to_call.station, leg.entry % self.service.period_of(leg.train), leg.exit - leg.entry
        self._runs[run] += 1
        return (self._runs[run] - 1) % _MOST_ABREAST * 1.6 * self.thickness

    def _wait(self, call: Call, row: int, period: int) -> list[list[Point]]:
        if call.arrival == call.departure:
            return []
        return self.frame.wrapped((call.arrival, row), (call.departure, row), period)

    def _beyond(self, leg: Passage, shown: list[tuple[int, int] | None]) -> Iterator[Tip]:
        """What comes before and after a leg, where that is no leg in the frame."""
        service, train, rows = self.service, leg.train, shown[leg.position]
        assert rows
        legs, names, heading = service.legs[train], service.short_names, self._heading(leg, rows)
        before, after = leg.position - 1, (leg.position + 1) % len(legs)
        if (leg.position or train.is_ring) and not shown[before]:
            arrows = self._arrows(train, legs[before].exit, rows[0], heading, -1)
            yield Tip(arrows, f"{service.route_name(train)}\ncomes from {names[legs[before].origin]}")
        if (after or train.is_ring) and not shown[after]:
            arrows = self._arrows(train, leg.to_call.departure, rows[1], heading, 0)
            yield Tip(arrows, f"{service.route_name(train)}\ngoes on to {names[legs[after].to_call.station]}")
        arrival = leg.to_call.last_event
        if not after and not train.is_ring and (turn := service.turns.get(arrival.id)):
            brackets = self._brackets(train, turn.duration, rows[1], 1 if heading[1] > 0 else -1)
            times = f"{service.when(arrival)} to {service.when(arrival, turn.duration)}"
            text = f"turns at {names[leg.to_call.station]} in {service.clock.duration(turn.duration)}, {times}"
            if onward := service.onward_train(arrival.id):
                text += f"\ngoes on as {service.route_name(onward)}"
            yield Tip(brackets, f"{train.line_name}\n{text}")

    def _heading(self, leg: Passage, rows: tuple[int, int]) -> Point:
        """The leg's direction with length 1, but steep enough to stand out from a wait."""
        down = self.frame.levels[rows[1]] - self.frame.levels[rows[0]]
        across = min(self.frame.axis.x(leg.exit) - self.frame.axis.x(leg.entry), abs(down))
        return across / math.hypot(across, down), down / math.hypot(across, down)

    def _arrows(self, train: Train, time: int, row: int, heading: Point, start: int) -> list[list[Point]]:
        """One that begins at the station, or with `start` -1 ends there. Its head is away from the station."""
        (across, down), paths = heading, []
        for x in self.frame.axis.repeats(time, self.service.period_of(train)):
            y, reaches = self.frame.levels[row], (start, start + 1, 1 if start == 0 else -0.55)
            begin, end, head = ((x + across * _ARROW_LENGTH * at, y + down * _ARROW_LENGTH * at) for at in reaches)
            left, right = ((head[0] - 4 * across + side * down, head[1] - 4 * down - side * across) for side in (-3, 3))
            paths += [[begin, end], [left, head, right]]
        return paths

    def _brackets(self, train: Train, duration: int, row: int, side: int) -> list[list[Point]]:
        """From the arrival to the departure, on the far side of the station, and clear of the other turns there."""
        axis, level, period = self.frame.axis, self.frame.levels[row], self.service.period_of(train)
        arrival = train.calls[-1].departure
        departure = arrival + drawable(duration, period)
        pieces = list(axis.pieces(arrival, departure, period))

        def overlaps(height: float) -> int:
            taken = self._turns[row, side, height]
            return sum(early <= end and start <= late for early, late, _ in pieces for start, end in taken)

        height = min(_TURN_HEIGHTS, key=overlaps)
        outer, brackets = level + side * height, []
        for early, late, shift in pieces:
            self._turns[row, side, height].append((early, late))
            bracket = [(axis.x(early), outer), (axis.x(late), outer)]
            if early == arrival + shift:
                bracket.insert(0, (axis.x(early), level))
            if late == departure + shift:
                bracket.append((axis.x(late), level))
            brackets.append(bracket)
        return brackets

    def _tip(self, leg: Passage) -> str:
        service, clock, start, end = self.service, self.service.clock, leg.from_call, leg.to_call
        origin, station = (service.short_names[call.station] for call in (start, end))
        wait = f", waits {clock.duration(end.departure - end.arrival)}" if end.arrival < end.departure else ""
        rows = [
            service.route_name(leg.train),
            f"{service.when(start.last_event)}  {'passes' if start.passes else 'leaves'} {origin}",
            f"{service.when(end.first_event)}  {'passes' if end.passes else 'reaches'} {station}",
            f"runs {clock.duration(leg.exit - leg.entry)}{wait}",
        ]
        if way := service.way_of(leg):
            rows.append(f"on the way {printable(way.way)}")
        if is_operating(end):
            rows.append(f"nobody boards or alights at {station}")
        if leg in service.violated_legs:
            rows.append("breaks its bounds")
        return "\n".join(rows)
