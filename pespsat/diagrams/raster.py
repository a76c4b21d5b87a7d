"""A scene as a matplotlib figure, and through that as PNG or PDF."""

import io
import logging
import math
import warnings
from typing import BinaryIO

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from pespsat.diagrams.scene import Box, Label, Point, Ring, Scene, Stroke

_POINTS_PER_INCH = 72
_MOST_PIXELS = 60_000_000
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
        for layer in scene.layers:
            for mark in layer.marks:
                if isinstance(mark, Stroke):
                    _stroke(axes, mark, layer.offset)
                elif isinstance(mark, Label):
                    _label(axes, mark, layer.offset)
                elif isinstance(mark, Box):
                    _box(axes, mark, layer.offset)
                elif isinstance(mark, Ring):
                    _ring(axes, mark, layer.offset)
    return figure


def write_with_matplotlib(file: BinaryIO, scene: Scene, kind: str) -> None:
    with matplotlib.style.context("default"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        zoom = min(2, math.sqrt(_MOST_PIXELS / scene.width / scene.height), _LONGEST_SIDE / scene.height)
        to_figure(scene).savefig(file, format=kind, dpi=zoom * _POINTS_PER_INCH)
    if any("missing from" in str(warning.message) for warning in caught):
        logging.getLogger(__name__).warning("matplotlib's font lacks some letters of the names; SVG shows them all")


def _stroke(axes: Axes, stroke: Stroke, offset: Point) -> None:
    # Matplotlib skips a line of no length, which stands for a dot.
    paths = [
        [(x + offset[0] + 0.01 * index, y + offset[1]) for index, (x, y) in enumerate(path)] for path in stroke.paths
    ]
    lines = LineCollection(paths, colors=stroke.colour, linewidths=stroke.width, alpha=stroke.opacity, capstyle="round")
    # Matplotlib counts dashes in line widths.
    lines.set_linestyle((0, [length / stroke.width for length in stroke.dashes]) if stroke.dashes else "solid")
    lines.set_snap(False)
    axes.add_collection(lines, autolim=False)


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
