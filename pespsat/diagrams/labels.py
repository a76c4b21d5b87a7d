"""The names of lines along their trains."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from pespsat.diagrams.frame import Frame
from pespsat.diagrams.scene import INK, Label, Layer, Point, Ring, Stroke, shortened, text_width

_LABEL_SIZE = 10.5
_LABELS_PER_LINE = 2
_CELL, _DOT = 6, 3
_ASIDE = 9


def train_labels(trains: Sequence[Layer], findings: Sequence[Layer], frame: Frame) -> Iterator[Layer]:
    """Each train's line name along its longest free stretch. A lone line needs none."""
    marks = [mark for layer in (*trains, *findings) for mark in layer.marks]
    dots = [path[0] for mark in marks if isinstance(mark, Stroke) for path in mark.paths if path[0] == path[-1]]
    taken = {(int(x / _CELL), int(y / _CELL)) for x, y in dots}
    taken |= _around(mark.at for mark in marks if isinstance(mark, Ring))
    named: Counter[int] = Counter()
    for train in trains if len({train.line for train in trains}) > 1 else ():
        if train.line is None or named[train.line] >= _LABELS_PER_LINE:
            continue
        name = first_words(frame.service.line_names[train.line])
        plain = [mark for mark in train.marks if isinstance(mark, Stroke) and mark.opacity == 1]
        slopes = [(start, end, mark.colour) for mark in plain for start, end in mark.paths if start[1] != end[1]]
        for start, end, colour in sorted(slopes, key=lambda slope: -math.dist(*slope[:2]))[:8]:
            label = _label_along(start, end, name, colour)
            cells = _cells(label, frame)
            if cells and taken.isdisjoint(cells):
                taken |= cells
                named[train.line] += 1
                yield Layer([Stroke([_axis(label, (-0.8, 0.8))], "#ffffff", 11, opacity=0.92), label], train.line)
                break


def name_labels(trains: Sequence[tuple[str, Layer]], frame: Frame) -> Iterator[Layer]:
    """Each train's own name beside its way, where no other name or bold train is."""
    ways = [
        [path for mark in train.marks if isinstance(mark, Stroke) and mark.opacity == 1 for path in mark.paths]
        for _, train in trains
    ]
    inked = {_dot(point) for way in ways for start, end in way for point in _between(start, end)}
    taken: set[tuple[int, int]] = set()
    for (name, _), way in zip(trains, ways, strict=True):
        text, slopes = shortened(name, _LABEL_SIZE, 90), [path for path in way if path[0][1] != path[1][1]]
        places = (
            _label_along(start, end, text, INK) for start, end in sorted(slopes, key=lambda path: -math.dist(*path))[:8]
        )
        for label in (_moved_aside(place, side * _ASIDE) for place in places for side in (1, -1)):
            edges = (_between(*_axis(_moved_aside(label, aside), (-1, 1))) for aside in (0, -3, 3))
            is_clear = inked.isdisjoint(_dot(point) for edge in edges for point in edge)
            if is_clear and (cells := _cells(label, frame)) and taken.isdisjoint(cells):
                taken |= cells
                yield Layer([Stroke([_axis(label, (-0.8, 0.8))], "#ffffff", 10, opacity=0.85), label])
                break


def _moved_aside(label: Label, distance: float) -> Label:
    (x, y), angle = label.at, math.radians(label.angle)
    return label._replace(at=(x + distance * math.sin(angle), y - distance * math.cos(angle)))


def _between(start: Point, end: Point) -> list[Point]:
    steps = 1 + int(math.dist(start, end) / _DOT)
    across, down = (end[0] - start[0]) / steps, (end[1] - start[1]) / steps
    return [(start[0] + across * step, start[1] + down * step) for step in range(steps + 1)]


def _dot(point: Point) -> tuple[int, int]:
    return int(point[0] / _DOT), int(point[1] / _DOT)


def first_words(name: str) -> str:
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
    if not all(frame.axis.left < x < frame.axis.right and frame.levels[0] < y < frame.levels[-1] for x, y in points):
        return set()
    return _around(points)


def _around(points: Iterable[Point]) -> set[tuple[int, int]]:
    return {(int(x / _CELL) + dx, int(y / _CELL) + dy) for x, y in points for dx in (-1, 0, 1) for dy in (-1, 0, 1)}
