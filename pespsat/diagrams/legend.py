"""The legend above a diagram: its lines, and the signs that it uses."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pespsat.diagrams.frame import SINGLE_TRACK
from pespsat.diagrams.scene import (
    ALARM,
    CAUTION,
    INK,
    MUTED,
    Box,
    Label,
    Layer,
    Mark,
    Ring,
    Stroke,
    shortened,
    text_width,
)
from pespsat.diagrams.styles import LineStyle

_SIZE = 11
_SAMPLE_WIDTH = 26
_ROW_HEIGHT = 17


class Entry(NamedTuple):
    """The sample lies to the right of the origin."""

    sample: Mark
    text: str
    line: int | None = None


TURN = Entry(Stroke([[(8, 4), (8, -3), (22, -3), (22, 4)]], MUTED, 1.1), "vehicle turns")
ARROW = Entry(
    Stroke([[(12, 5), (22, -5)], [(17, -4), (22, -5), (21, 0)]], MUTED, 1.1), "to or from a station not shown"
)
SINGLE = Entry(Box((4, -6), (22, 6), SINGLE_TRACK), "single track")
CONFLICT = Entry(Ring((16, 0), 5, ALARM), "conflict")
WISH = Entry(Ring((16, 0), 5, CAUTION), "wish not met")


def line_entry(line: int, name: str, style: LineStyle) -> Entry:
    return Entry(Stroke([[(1, 0), (22, 0)]], style.colour, 2.2, style.dashes), shortened(name, _SIZE, 220), line)


def legend(groups: Iterable[Sequence[Entry]], left: float, top: float, width: float) -> tuple[list[Layer], float]:
    """Each group begins a row. Returns the level below the last."""
    layers, y = [], top
    for entries in filter(None, groups):
        x = left
        for sample, text, line in entries:
            needed = _SAMPLE_WIDTH + 14 + text_width(text, _SIZE)
            if x + needed > width:
                x, y = left, y + _ROW_HEIGHT
            label = Label((_SAMPLE_WIDTH + 2, 0), text, _SIZE, MUTED if line is None else INK)
            layers.append(Layer([sample, label], line, (x, y)))
            x += needed
        y += _ROW_HEIGHT
    return layers, y
