"""A picture as strokes and labels, which SVG and matplotlib draw alike. Units are pixels, and y grows downward."""

import unicodedata
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Point = tuple[float, float]

MARGIN = 16

INK = "#1f2937"
MUTED = "#6b7280"
ALARM = "#e11d48"
CAUTION = "#b45309"


class Stroke(NamedTuple):
    """Polylines with round ends; one whose two points are equal is a dot."""

    paths: list[list[Point]]
    colour: str
    width: float
    dashes: tuple[float, ...] = ()
    """The lengths of dashes and gaps by turns."""
    opacity: float = 1


class Box(NamedTuple):
    """A filled rectangle between two corners: top left and bottom right."""

    start: Point
    end: Point
    colour: str
    opacity: float = 1


class Ring(NamedTuple):
    """A circle that draws the eye to a place, with a text for the pointer."""

    at: Point
    radius: float
    colour: str
    text: str = ""


class Label(NamedTuple):
    """`at` is level with the middle of the text. The angle is in degrees, clockwise."""

    at: Point
    text: str
    size: float
    colour: str = INK
    anchor: Literal["start", "middle", "end"] = "start"
    bold: bool = False
    angle: float = 0


class Tip(NamedTuple):
    """Text that shows while the pointer is near the paths."""

    paths: list[list[Point]]
    text: str


Mark = Stroke | Box | Ring | Label | Tip


@dataclass
class Layer:
    """Marks that belong together, such as those of one train of `line`."""

    marks: list[Mark] = field(default_factory=list)
    line: int | None = None
    offset: Point = (0, 0)
    finding: int | None = None
    """The number of the conflict or wish that the marks point out."""


class Scene(NamedTuple):
    title: str
    width: float
    height: float
    layers: list[Layer]


def text_width(text: str, size: float) -> float:
    """A generous estimate: the reader's font is not known."""
    return size * sum(
        1 if unicodedata.east_asian_width(letter) in "WF" else 0.72 if letter.isupper() else 0.58 for letter in text
    )


def shortened(text: str, size: float, width: float) -> str:
    if text_width(text, size) <= width:
        return text
    text = text[: int(2 * width / size)]
    while text and text_width(text, size) > width - size:
        text = text[:-1]
    return text + "\N{HORIZONTAL ELLIPSIS}"
