"""Trains in the stations that count their tracks: when each stands there, and on which track."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pespsat.constraints import Tracks
from pespsat.railway.vehicles import Turn
from pespsat.structure.circular_arcs import colour_arcs
from pespsat.timetable import GapTimes
from pespsat.values import Id


class Stay(NamedTuple):
    """A train on a station track, from the event `first` at the time `start` to the event `last` at the time `end`."""

    first: Any
    last: Any
    """With `first`, an event's id; or on a day with slots, the number of a node."""
    start: int
    end: int

    def later(self, shift: int) -> "Stay":
        return Stay(self.first, self.last, self.start + shift, self.end + shift)


class StationUse(NamedTuple):
    """The stays of one period at a station."""

    station: Id
    tracks: int
    clearance: int
    stays: list[Stay]
    claims: list[int]
    """For each stay, how long the instance keeps the next train off its track."""
    coupled: list[tuple[int, int]]
    """The pairs of stays, by position, whose trains are coupled and may share a track."""
    taken: Sequence[int] = ()
    """After `on_tracks`, the track of each stay, from 1. It is 0 where a timetable states only those of the others."""

    @classmethod
    def of(
        cls, station: Id, limit: Tracks, times: Mapping[Id, int], gaps: GapTimes, turns: Mapping[Id, Turn]
    ) -> "StationUse":
        stays, claims = [], []
        for gap in limit.stays:
            last, duration = gap.to_event, gaps.duration(gap)
            claims.append(duration + limit.clearance)
            if gap.upper is None and gap.from_event in turns:
                _, last, duration = turns[gap.from_event]
            stays.append(Stay(gap.from_event, last, times[gap.from_event], times[gap.from_event] + duration))
        coupled = [(one, other) for one, other, gap in limit.shared if gaps.holds(gap)]
        return cls(station, limit.count, limit.clearance, stays, claims, coupled)

    def is_in(self, stated: Mapping[Id, int]) -> bool:
        """Whether any of the tracks that a timetable states, by event, is at this station."""
        return any(stay.first in stated or stay.last in stated for stay in self.stays)

    def on_tracks(self, period: int, stated: Mapping[Id, int]) -> "StationUse":
        """With the stated tracks, or else with our own choice."""
        if self.is_in(stated):
            return self._replace(taken=[stated.get(stay.first, stated.get(stay.last, 0)) for stay in self.stays])
        return self._replace(taken=self.choose_tracks(period))

    def choose_tracks(self, period: int) -> list[int]:
        """For each stay, from 1. They go past the station's tracks where those are too few."""
        arcs = [(stay.start, claim) for stay, claim in zip(self.stays, self.claims, strict=True)]
        counts = range(self.tracks, max(self.tracks, len(arcs)) + 1)
        colourings = (colour_arcs(arcs, count, period, self.coupled) for count in counts)
        return [colour + 1 for colour in next(filter(None, colourings), range(len(arcs)))]

    def groups(self, period: int) -> list[list[Stay]]:
        """Those that share a track. Coupled trains come or leave together, and their times are shifted to show it."""
        groups = {index: {index: stay} for index, stay in enumerate(self.stays)}
        for one, other in self.coupled:
            if groups[one] is not groups[other]:
                stay, partner = groups[one][one], groups[other][other]
                shifts = (stay.start - partner.start, stay.end - partner.end, 0)
                shift = next(shift for shift in shifts if shift % period == 0)
                for index, member in groups[other].items():
                    groups[one][index], groups[index] = member.later(shift), groups[one]
        return [list(group.values()) for index, group in groups.items() if index == min(group)]
