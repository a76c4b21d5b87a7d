"""The transmission network: trains on a circle, and an arrow wherever delay passes from one to another."""

import cmath
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx

from pespsat.delays.history.findings import RecordedCall, Transmission
from pespsat.diagrams.scene import INK, MUTED, Label, Layer, Mark, Point, Scene, Stroke, Tip, shortened
from pespsat.diagrams.styles import PALETTE
from pespsat.diagrams.wording import printable
from pespsat.railway.names import short_route_name

_MOST_NODES = 40
_MOST_ARROWS = 80
_MOST_LISTED = 14
_HEIGHT = 620
_RADIUS = 200
_LIST_WIDTH = 390
_NAME_WIDTH = 150
_CENTRE = complex(_RADIUS + _NAME_WIDTH + 20, _HEIGHT / 2 - 8)
_STEPS = 24


class CircleNode(NamedTuple):
    """A line in one direction, or a train where the records name no lines."""

    name: str
    towards: str

    def __str__(self) -> str:
        return printable(short_route_name(self.name, self.towards or None))


class Arrow(NamedTuple):
    source: CircleNode
    target: CircleNode
    rules: list[Transmission]

    @property
    def minutes(self) -> float:
        return sum(rule.minutes_per_day or 0 for rule in self.rules)

    @property
    def stations(self) -> str:
        return printable(", ".join(dict.fromkeys(rule.station for rule in self.rules)))

    @property
    def amount(self) -> str:
        return f"{self.minutes:.2f} min a day at " if self.minutes else "at "


def transmission_network(rules: Sequence[Transmission], width: float) -> Scene:
    every = _arrows(rules)
    arrows, nodes = [], set[CircleNode]()
    for arrow in every[:_MOST_ARROWS]:
        if len(nodes | {arrow.source, arrow.target}) <= _MOST_NODES:
            arrows.append(arrow)
            nodes |= {arrow.source, arrow.target}
    places = _places(arrows)
    names = dict.fromkeys(node.name for node in places)
    colours = {name: PALETTE[number % len(PALETTE)] for number, name in enumerate(names)}
    heaviest = max((arrow.minutes for arrow in arrows), default=0) or 1
    curves = [_curve(places[arrow.source], places[arrow.target]) for arrow in arrows]
    layers = [
        Layer(list(_arrow(arrow, curve, colours[arrow.source.name], 1.2 + 6 * arrow.minutes / heaviest)))
        for arrow, curve in zip(reversed(arrows), reversed(curves), strict=True)
    ]
    marks = [mark for node, at in places.items() for mark in _node(node, at, colours[node.name], len(places) > 14)]
    taken: list[complex] = []
    for number, (arrow, curve) in enumerate(zip(arrows[:_MOST_LISTED], curves, strict=False), 1):
        middle = sorted(curve[4:-4], key=lambda point: abs(point - curve[_STEPS // 2]))
        taken.append(next((at for at in middle if all(abs(at - other) > 19 for other in taken)), middle[0]))
        row = complex(width - _LIST_WIDTH, 40 * number - 8)
        marks += [mark for at in (taken[-1], row) for mark in _badge(at, number, colours[arrow.source.name])]
        marks += _entry(arrow, row)
    explained = "An arrow points to the train that suffers; the wider, the more minutes it passes on."
    explained += f" These are the strongest {len(arrows)} of {len(every):,}." * (len(arrows) < len(every))
    marks.append(Label((20, _HEIGHT - 10), explained if arrows else "No transmission rule was found.", 12, MUTED))
    return Scene("Transmission network", width, _HEIGHT, [*layers, Layer(marks)])


def _arrows(rules: Sequence[Transmission]) -> list[Arrow]:
    """The heaviest first."""
    lines = Counter(call.line for rule in rules for call in (rule.source, rule.target))

    def node(call: RecordedCall) -> CircleNode:
        return CircleNode(call.line, call.towards) if call.line and len(lines) > 2 else CircleNode(call.train, "")

    grouped: defaultdict[tuple[CircleNode, CircleNode], list[Transmission]] = defaultdict(list)
    for rule in rules:
        grouped[node(rule.source), node(rule.target)].append(rule)
    return sorted((Arrow(*ends, group) for ends, group in grouped.items()), key=lambda arrow: -arrow.minutes)


def _places(arrows: Sequence[Arrow]) -> dict[CircleNode, complex]:
    """A walk along the heaviest arrows puts their ends side by side."""
    order = list(nx.dfs_preorder_nodes(nx.Graph([(arrow.source, arrow.target) for arrow in arrows])))
    angles = (math.tau * (place + 0.5) / len(order) - math.pi / 2 for place in range(len(order)))
    return {node: _CENTRE + cmath.rect(_RADIUS, angle) for node, angle in zip(order, angles, strict=True)}


def _curve(start: complex, end: complex) -> list[complex]:
    """Bent inwards, and to its right, so that the arrow back has room."""
    inwards = [(_CENTRE - point) / _RADIUS for point in (start, end)]
    if start == end:
        pulls = [start + inwards[0] * complex(75, side) for side in (55, -55)]
    else:
        depth = 30 + abs(end - start) / 4 + 22 * (((start - _CENTRE).conjugate() * (end - _CENTRE)).imag > 0)
        right = 22j * (end - start) / (2 * _RADIUS)
        pulls = [point + way * depth + right for point, way in zip((start, end), inwards, strict=True)]
    first, last = (at + 13 * (pull - at) / abs(pull - at) for at, pull in zip((start, end), pulls, strict=True))
    shares = (step / _STEPS for step in range(_STEPS + 1))
    return [(1 - t) ** 3 * first + 3 * t * (1 - t) * ((1 - t) * pulls[0] + t * pulls[1]) + t**3 * last for t in shares]


def _arrow(arrow: Arrow, curve: list[complex], colour: str, width: float) -> Iterator[Mark]:
    back = (curve[-3] - curve[-1]) / abs(curve[-3] - curve[-1]) * (7 + width)
    paths = [list(map(_point, curve)), [_point(curve[-1] + back * turn) for turn in (0.9 + 0.5j, 0, 0.9 - 0.5j)]]
    yield Stroke(paths, colour, round(width, 1), opacity=0.75)
    yield Tip(paths, f"{arrow.source} \N{RIGHTWARDS ARROW} {arrow.target}\n{arrow.amount}{arrow.stations}")


def _node(node: CircleNode, at: complex, colour: str, crowded: bool) -> Iterator[Mark]:
    way = (at - _CENTRE) / _RADIUS
    yield Stroke([[_point(at)] * 2], colour, 15)
    yield Tip([[_point(at)] * 2], str(node))
    # Among many, the names point outwards, and those at the top and the bottom have less room.
    room = min(_NAME_WIDTH, (_HEIGHT / 2 - 42 - _RADIUS * abs(way.imag)) / max(abs(way.imag), 0.1)) if crowded else 0
    angle = math.degrees(cmath.phase(way if way.real >= 0 else -way)) if crowded else 0
    text = shortened(str(node), 11, room + 14) if crowded else shortened(str(node), 12, _NAME_WIDTH + 14)
    yield Label(_point(at + 16 * way), text, 12 - crowded, anchor="start" if way.real >= 0 else "end", angle=angle)


def _badge(at: complex, number: int, colour: str) -> Iterator[Mark]:
    yield Stroke([[_point(at)] * 2], colour, 19)
    yield Stroke([[_point(at)] * 2], "#ffffff", 16)
    yield Label(_point(at), str(number), 10, INK, "middle", bold=True)


def _entry(arrow: Arrow, at: complex) -> Iterator[Mark]:
    room = _LIST_WIDTH - 20
    ends = (shortened(str(node), 12, room / 2) for node in (arrow.source, arrow.target))
    yield Label(_point(at + complex(18, -7)), " \N{RIGHTWARDS ARROW} ".join(ends), 12)
    yield Label(_point(at + complex(18, 8)), shortened(arrow.amount + arrow.stations, 12, room), 12, MUTED)


def _point(at: complex) -> Point:
    return at.real, at.imag
