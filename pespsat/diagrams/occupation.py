"""A chart for each station with counted or named tracks: which train has which track when."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from pespsat.diagrams.axis import TimeAxis
from pespsat.diagrams.drawn_period import DrawnPeriod, drawable
from pespsat.diagrams.labels import first_words
from pespsat.diagrams.scene import ALARM, INK, MUTED, Box, Label, Layer, Scene, Stroke, Tip, shortened, text_width
from pespsat.diagrams.styles import LineStyle
from pespsat.diagrams.wording import printable
from pespsat.railway.stays import StationUse, Stay

_LEFT, _RIGHT_MARGIN, _TOP = 96, 40, 40
_TRACK_HEIGHT = 30
_BAR_HEIGHT = 10
_LABEL_SIZE = 10.5
_LEAST_BAR_WIDTH = 3
_LEAST_ROOM = 66
"""For a destination that is cut short."""
_LONGEST_CODE = 4


def occupation_charts(service: DrawnPeriod, styles: Sequence[LineStyle], width: float) -> list[Scene]:
    """Stations that lack tracks come first, then those with the most trains."""
    uses: defaultdict[int, list[StationUse]] = defaultdict(list)
    for use in service.operated.stations:
        if use.station is not None:
            uses[service.station_number[use.station]].append(use)
    charts = [_Chart(service, use, width) for station in service.by_name(uses) for use in uses[station]]
    charts.sort(key=lambda chart: (chart.count - chart.rows, -len(chart.stays)))
    return [chart.scene(styles) for chart in charts if chart.stays]


class _Chart:
    def __init__(self, service: DrawnPeriod, use: StationUse, width: float) -> None:
        self.service, self.width, self.count, self.clearance = service, width, use.tracks, use.clearance
        self.name = service.station_names[service.station_number[use.station]]
        self.station = service.operated.infrastructure.stations[use.station]
        self.stays = [
            (stay, track)
            for stay, track in sorted(
                zip(use.stays, use.taken, strict=True), key=lambda pair: pair[0].start % service.clock.period
            )
            if stay.first is not None and service.events[stay.first].stop == use.station
        ]
        self.used = max(use.taken, default=0)
        self.rows = max(self.used, self.count if use.is_named else min(self.count, len(self.stays)))
        self.axis = TimeAxis(service.clock, service.instance.period, _LEFT, width - _RIGHT_MARGIN)
        self._label_ends: defaultdict[int, list[tuple[float, float]]] = defaultdict(list)

    def scene(self, styles: Sequence[LineStyle]) -> Scene:
        bottom = _TOP + self.rows * _TRACK_HEIGHT
        name = shortened(self.name, 13, self.width / 2)
        tracks = "1 track" if self.count == 1 else f"{self.count} tracks"
        if self.used > self.count:
            tracks += f", needs {self.used}"
        captions = self.axis.captions(bottom + 14) if self.service.clock.hours == 2 else []
        grid = Layer(
            [
                Label((0, 12), name, 13, bold=True),
                Label((self.axis.right, 12), tracks, 12, ALARM if self.used > self.count else MUTED, "end"),
                *self.axis.rules(_TOP + 2, bottom),
                *self.axis.numbers(_TOP - 10),
                *captions,
            ]
        )
        for track in range(1, self.rows + 1):
            level, exists = _level(track), track <= self.count
            text = self._track_name(track) if exists else "no track"
            grid.marks.append(Stroke([[(_LEFT, level), (self.axis.right, level)]], "#c9ced6" if exists else ALARM, 1))
            grid.marks.append(Label((_LEFT - 14, level), text, 12, INK if exists else ALARM, "end"))
        height = bottom + (24 if self.service.clock.hours == 2 else 10)
        bars = [self._stay(stay, track, styles) for stay, track in self.stays]
        return Scene(self.name, self.width, height, [grid, *bars])

    def _track_name(self, track: int) -> str:
        """`track 2`, `through 3` or `siding W`; a name that is a word stands alone."""
        name = printable(self.station.track_name(track))
        kind = self.station.platforms[track - 1].kind if self.station.platforms else "platform"
        text = name if len(name) > _LONGEST_CODE else f"{'track' if kind == 'platform' else kind} {name}"
        return shortened(text, 12, _LEFT - 16)

    def _stay(self, stay: Stay, track: int, styles: Sequence[LineStyle]) -> Layer:
        service, axis, event = self.service, self.axis, self.service.events[stay.first]
        line, level, period = service.line_number[event.line], _level(track), event.period or axis.window
        layer, colour = Layer(line=line), styles[line].colour
        end = stay.start + drawable(stay.end - stay.start, period)
        top, bottom = level - _BAR_HEIGHT / 2, level + _BAR_HEIGHT / 2
        for early, late, _ in axis.pieces(end, end + self.clearance, period):
            layer.marks.append(Box((axis.x(early), top), (axis.x(late), bottom), colour, 0.22))
        bars = [
            (axis.x(early), max(axis.x(late), axis.x(early) + _LEAST_BAR_WIDTH))
            for early, late, _ in axis.pieces(stay.start, end, period)
        ]
        layer.marks += [Box((left, top), (right, bottom), colour) for left, right in bars]
        layer.marks += [label for left, _ in bars for label in self._label(stay, track, left, line, colour)]
        layer.marks.append(Tip([[(left, level), (right, level)] for left, right in bars], self._tip(stay, line)))
        return layer

    def _label(self, stay: Stay, track: int, x: float, line: int, colour: str) -> Iterator[Label]:
        """Above the bar, or pushed along by the labels before it while it is still near."""
        name, start = first_words(self.service.line_names[line]), x
        width = text_width(name, _LABEL_SIZE) + 3
        for left, right in sorted(self._label_ends[track]):
            if left < x + width and x < right:
                x = right
        if x - start >= width + 8 or x + width >= self.width:
            return
        level = _level(track) - 12
        yield Label((x, level), name, _LABEL_SIZE, colour, bold=True)
        starts = (
            self.axis.x(other.start % self.axis.window)
            for other, taken in self.stays
            if taken == track and other is not stay
        )
        room = min((other for other in starts if other >= start), default=self.width) - x - width
        doing = shortened(self._doing(stay), _LABEL_SIZE, max(room, _LEAST_ROOM))
        if (more := text_width(doing, _LABEL_SIZE)) <= room:
            yield Label((x + width, level), doing, _LABEL_SIZE, MUTED)
            width += more
        self._label_ends[track].append((x, x + width))

    def _doing(self, stay: Stay) -> str:
        train = self.service.train_of(self.service.events[stay.first])
        if train and not train.is_ring and train.calls[-1].first_event.id == stay.first:
            if stay.lag > 0:
                return "sets down"
            if stay.first not in self.service.turns:
                return "ends"
            onward = self.service.onward_train(stay.first)
            return f"goes on as {onward.line_name}" if onward else "turns"
        return self.service.direction_name(train) if train else ""

    def _tip(self, stay: Stay, line: int) -> str:
        service, event = self.service, self.service.events[stay.first]
        times = service.when(event, stay.lead)
        if event.role == "pass":
            times += "  passes"
        if duration := stay.end - stay.start:
            times += f" to {service.when(event, stay.lead + duration)}, {service.clock.duration(duration)}"
        return f"{service.line_names[line]} {self._doing(stay)}\n{times}"


def _level(track: int) -> float:
    return _TOP + track * _TRACK_HEIGHT - 8
