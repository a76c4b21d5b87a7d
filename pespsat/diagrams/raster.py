"""A scene as a matplotlib figure, and through that as PNG or PDF."""

import io
import logging
import math
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from matplotlib.path import Path

from pespsat.diagrams.scene import Box, Label, Point, Ring, Scene, Stroke

_POINTS_PER_INCH = 72
_MOST_PIXELS = 60_000_000
_MOST_PIXELS_BY_ZOOM = 6_000_000
"""A larger picture takes too long to be made sharper than its layout."""
_STROKES_AT_ONCE = 200
"""Matplotlib is slow to make a collection, and hears no Ctrl-C while it draws one."""
_LONGEST_SIDE = 60_000
_ALIGNMENT = {"start": "left", "middle": "center", "end": "right"}
_SMALLER_TEXT = 0.94
"""Matplotlib's font runs wider than those that the layout expects."""


class _ShownFigure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook would show other figures only after an import of pyplot."""
        self.savefig(content := io.BytesIO(), format="png")
        return content.getvalue()


def to_figure(scene: Scene) -> Figure:
    with matplotlib.style.context("default"):  # The user's own settings could hand names to TeX.
        figure = _ShownFigure((scene.width / _POINTS_PER_INCH, scene.height / _POINTS_PER_INCH))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, scene.width), ylim=(scene.height, 0))
        axes.set_axis_off()
        strokes = []
        for layer in scene.layers:
            for mark in layer.marks:
                if isinstance(mark, Stroke):
                    strokes += [(mark, layer.offset)] if any(mark.paths) else []
                elif isinstance(mark, Label):
                    _label(axes, mark, layer.offset)
                elif isinstance(mark, Box):
                    _box(axes, mark, layer.offset)
                elif isinstance(mark, Ring):
                    _ring(axes, mark, layer.offset)
        for first in range(0, len(strokes), _STROKES_AT_ONCE):
            _strokes(axes, strokes[first : first + _STROKES_AT_ONCE])
    return figure


def rendered(scene: Scene, kind: str) -> bytes:
    """As `png` or `pdf`."""
    with matplotlib.style.context("default"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pixels = scene.width * scene.height
        sharp = max(1, min(2, math.sqrt(_MOST_PIXELS_BY_ZOOM / pixels)))
        zoom = min(sharp, math.sqrt(_MOST_PIXELS / pixels), _LONGEST_SIDE / scene.height)
        quickly: dict[str, Any] = {"pil_kwargs": {"compress_level": 2}} if kind == "png" else {}
        to_figure(scene).savefig(content := io.BytesIO(), format=kind, dpi=zoom * _POINTS_PER_INCH, **quickly)
    if any("missing from" in str(warning.message) for warning in caught):
        logging.getLogger(__name__).warning("matplotlib's font lacks some letters of the names; SVG shows them all")
    return content.getvalue()


def _strokes(axes: Axes, strokes: Sequence[tuple[Stroke, Point]]) -> None:
    lines = PathCollection(
        [_path(stroke, offset) for stroke, offset in strokes],
        facecolors="none",
        edgecolors=np.array([to_rgba(stroke.colour, stroke.opacity) for stroke, _ in strokes]),
        linewidths=[stroke.width for stroke, _ in strokes],
        linestyles=[_line_style(stroke) for stroke, _ in strokes],
        capstyle="round",
        joinstyle="round",
        snap=False,
        zorder=2,
    )
    axes.add_collection(lines, autolim=False)


def _path(stroke: Stroke, offset: Point) -> Path:
    # Matplotlib skips a line of no length, which stands for a dot.
    points = [(x + 0.01 * index, y) for path in stroke.paths for index, (x, y) in enumerate(path)]
    codes = [Path.LINETO if index else Path.MOVETO for path in stroke.paths for index in range(len(path))]
    return Path(np.add(points, offset), codes)


def _line_style(stroke: Stroke) -> Any:
    """Matplotlib counts dashes in line widths."""
    return (0, [length / stroke.width for length in stroke.dashes]) if stroke.dashes else "solid"


def _box(axes: Axes, box: Box, offset: Point) -> None:
    (left, top), (right, bottom) = box.start, box.end
    corner = (left + offset[0], top + offset[1])
    axes.add_artist(Rectangle(corner, right - left, bottom - top, color=box.colour, alpha=box.opacity, linewidth=0))


def _ring(axes: Axes, ring: Ring, offset: Point) -> None:
    centre = (ring.at[0] + offset[0], ring.at[1] + offset[1])
    axes.add_artist(Circle(centre, ring.radius, edgecolor=ring.colour, fill=False, linewidth=2, zorder=3))


def _label(axes: Axes, label: Label, offset: Point) -> None:
    axes.text(
        label.at[0] + offset[0],
        label.at[1] + offset[1],
        label.text,
        parse_math=False,
        fontsize=label.size * _SMALLER_TEXT,
        color=label.colour,
        fontweight="bold" if label.bold else "normal",
        horizontalalignment=_ALIGNMENT[label.anchor],
        verticalalignment="center_baseline",
        rotation=-label.angle,
        rotation_mode="anchor",
    )
