"""What trains claim where they have a choice, and which ways and named tracks they may get."""

from collections import Counter
from collections.abc import Collection, Hashable

from pespsat.infrastructure import Infrastructure, Key, Platform, Station

WAY = "way"
"""A route's claim to a way, at its first train's departure. The resource is the way's number."""
TURN = "turn"
"""A vehicle's claim to its next train, at its arrival. The resource is that train's place among those that leave."""
STAY, SET_DOWN, SIDING, PICK_UP = "stay", "set down", "siding", "pick up"
"""Claims to a station's track, by its number: for a whole call or turn, or for the parts of a turn in a siding."""


def way_numbers(infrastructure: Infrastructure) -> dict[Hashable, int]:
    """By section, its place from 1 among those between the same two stations."""
    counts: Counter[frozenset[Key]] = Counter()
    numbers = {}
    for key, section in infrastructure.sections.items():
        counts[ends := frozenset((section.first, section.second))] += 1
        numbers[key] = counts[ends]
    return numbers


def usable_tracks(
    station: Station, origin: Key | None, goal: Key | None, lines: Collection[Key | None], kinds: Collection[str]
) -> list[int]:
    """The numbers of the named tracks, of these kinds, for a train from the neighbour `origin` to `goal`.

    :param origin: None where the train starts there, as `goal` is where it ends.
    :param lines: as which it comes and leaves. A train of no line, such as a slot's, has None.
    """
    goes_back = station.by_direction and origin == goal

    def admits(track: Platform) -> bool:
        ends = (origin, track.origins), (goal, track.goals)
        fits = goes_back or all(end is None or not allowed or end in allowed for end, allowed in ends)
        return fits and track.kind in kinds and (not track.lines or track.lines.issuperset(lines))

    return [number for number, track in enumerate(station.platforms, 1) if admits(track)]


def kinds_for(has_passengers: bool) -> tuple[str, ...]:
    """Of the tracks on which a train can stand or pass. `has_passengers` is whether any board or alight there."""
    return ("platform",) if has_passengers else ("platform", "through")
