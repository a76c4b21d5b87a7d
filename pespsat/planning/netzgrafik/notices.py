"""What the planner should know about how a Netzgrafik was read."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby

from pespsat.formats.json_document import JsonValue
from pespsat.plan import Line, LinePlan
from pespsat.planning.netzgrafik.crowding import Cause, Pair
from pespsat.planning.netzgrafik.defaults import replacement_notices
from pespsat.planning.netzgrafik.drawing import Drawing
from pespsat.planning.netzgrafik.rules import wished_mirrors
from pespsat.planning.netzgrafik.runs import is_loop

_CROWDING: dict[Cause, str] = {
    "overtaking": "{one} overtakes {other} {places}, or comes closer than the headway, at any times; that needs a "
    "second track or a loop there",
    "frequency": "{both} run too often to keep the headway {places}; that needs a second track there",
    "locks": "{both} are locked too close together {places}; they count as coupled or on parallel tracks, which needs "
    "a second track or a loop there (unlock them to have them kept apart)",
    "crowd": "{both} may find no room {places}, so their headway is only a wish; if it is not met, they need a second "
    "track or a loop there",
}


def crowding_notices(plan: LinePlan, crowded: Sequence[tuple[Pair, Cause]]) -> Iterator[str]:
    """One for each two lines and cause, with all its places."""
    tracks: dict[tuple[Cause, Line, Line], set[Hashable]] = defaultdict(set)
    for (one, other, *_), cause in crowded:
        if cause != "overtaking" and one.route > other.route:
            one, other = other, one
        tracks[cause, one.line, other.line].add(one.leg.section)
    for (cause, line, other_line), own in tracks.items():
        both = f"the trains of {line.name}" if line is other_line else f"{line.name} and {other_line.name}"
        yield _CROWDING[cause].format(one=line.name, other=other_line.name, both=both, places=_places(plan, line, own))


def document_notices(document: JsonValue) -> Iterator[str]:
    yield from replacement_notices(document)
    for section in filter(is_loop, document["trainrunSections"]):
        yield f"{section.place} leads from a node to itself, and is left out as in the editor"


def drawing_notices(plan: LinePlan, drawings: Sequence[Drawing]) -> Iterator[str]:
    for drawing, line in zip(drawings, plan.lines, strict=True):
        ways = drawing.chain.ways
        if stands := _stands_at_passes(plan, drawing):
            yield (
                f"{line.name} spends time at {stands}, where it is marked non-stop; it stands there as long as is "
                "drawn, and nobody gets on or off"
            )
        if overruled := _overruled(drawing, line):
            yield (
                f"the travel time of {line.name} {_places(plan, line, overruled)} contradicts its locked times; the "
                "drawn times count, and the editor's warning stays until you correct or unlock one of them"
            )
        if wished := [plan.stations[ways[way][at].from_node].name for way, at in wished_mirrors(drawing)]:
            yield (
                f"locks or unequal times of {line.name} may forbid its symmetry at {', '.join(dict.fromkeys(wished))}, "
                "so that is only a wish; mend the warnings in the editor, or switch the symmetry off there"
            )
        if (drawing.offset - drawing.first_hour) % drawing.interval:
            yield f"the frequency of {line.name} has an offset that is no whole hour; only its whole hours count"


def _stands_at_passes(plan: LinePlan, drawing: Drawing) -> str:
    names = (
        plan.stations[step.from_node].name
        for way, steps in enumerate(drawing.chain.directions)
        for step, stand in zip(steps[1:], drawing.stands(way), strict=True)
        if step.passes and stand
    )
    return ", ".join(dict.fromkeys(names))


def _overruled(drawing: Drawing, line: Line) -> set[Hashable]:
    """The tracks on which a run differs from its travel time by more than the second that the editor lets pass."""
    return {
        leg.section
        for steps, route in zip(drawing.chain.directions, line.routes, strict=True)
        for step, leg in zip(steps, route.legs, strict=True)
        if abs(leg.run.least - drawing.travel_time(step)) * 60 > drawing.clock.units
    }


def _places(plan: LinePlan, line: Line, tracks: set[Hashable]) -> str:
    """Tracks that follow each other on the line make one stretch."""
    route, stretches = line.routes[0], []
    for is_meant, group in groupby(range(len(route.legs)), lambda index: route.legs[index].section in tracks):
        if is_meant:
            legs = list(group)
            first, *via, last = (plan.stations[call.stop].name for call in route.calls[legs[0] : legs[-1] + 2])
            stretches.append(f"between {first} and {last}" + f" (via {', '.join(via)})" * bool(via))
    return " and ".join(stretches)
