"""The mean delay of each recorded day, against what its season and weekday lead one to expect."""

import math
from collections.abc import Sequence

from pespsat.delays.history.findings import DayLevel
from pespsat.diagrams.scene import INK, MUTED, Box, Label, Layer, Mark, Scene, Stroke, Tip
from pespsat.diagrams.styles import PALETTE

_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 16, 14, 190
_NAMED_DAYS = 7


def day_levels(levels: Sequence[DayLevel], width: float) -> Scene:
    highest = max(max(level.mean_delay, level.trend + level.weekday, 0.1) for level in levels)
    unit = 10 ** math.floor(math.log10(highest / 2))
    tick = next(unit * factor for factor in (1, 2, 5, 10) if highest <= 5 * unit * factor)
    step, scale = (width - _LEFT - _RIGHT) / len(levels), (_BOTTOM - _TOP) / highest
    middles = [_LEFT + (number + 0.5) * step for number in range(len(levels))]
    marks: list[Mark] = []
    for minutes in (tick * number for number in range(int(highest / tick) + 1)):
        y = _BOTTOM - minutes * scale
        marks.append(Stroke([[(_LEFT, y), (width - _RIGHT, y)]], "#e5e7eb", 1))
        marks.append(Label((_LEFT - 6, y), f"{minutes:g} min", 11, MUTED, "end"))
    for x, level in zip(middles, levels, strict=True):
        top = _BOTTOM - level.mean_delay * scale
        marks.append(Box((x - 0.4 * step, top), (x + 0.4 * step, _BOTTOM), PALETTE[0], 0.45))
        marks.append(Tip([[(x, top), (x, _BOTTOM)]], f"{level.day}\n{level.mean_delay:.2f} min"))
    for with_weekday, thickness, colour in ((True, 1, MUTED), (False, 2.5, INK)):
        heights = (max(level.trend + with_weekday * level.weekday, 0) for level in levels)
        line = [(x, _BOTTOM - height * scale) for x, height in zip(middles, heights, strict=True)]
        marks.append(Stroke([line], colour, thickness))
    named = range(0, len(levels) - len(levels) // 20, 1 + len(levels) // _NAMED_DAYS)
    marks += [Label((middles[day], _BOTTOM + 14), levels[day].day, 11, MUTED, "middle") for day in named]
    return Scene("Mean delay by day", width, _BOTTOM + 28, [Layer(marks)])
