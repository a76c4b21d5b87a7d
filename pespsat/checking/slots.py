"""Replays slots on the railway, with its fixed trains. Those are not judged among themselves."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pespsat.traffic import Call, Railway, Slot


class _TrackUse(NamedTuple):
    """Of a track, which the train enters from `origin`; or of a station track."""

    start: int
    end: int
    train: int
    origin: int = -1
    headway: int = 0
    approach: int = 0


def slot_faults(railway: Railway, slots: Sequence[Slot]) -> list[str]:
    faults = [f"{slot.request.train} {fault}" for slot in slots for fault in _own_faults(railway, slot)]
    return faults or list(_meetings(railway, slots))


def _type(railway: Railway, slot: Slot) -> str:
    return next(iter(railway.timings)) if slot.request.type is None else slot.request.type


def _own_faults(railway: Railway, slot: Slot) -> Iterator[str]:
    request, calls, stations = slot.request, slot.calls, railway.stations
    names = [stations[call.station].name for call in calls]
    if len(calls) < 2 or len(slot.tracks) != len(calls) - 1 or (names[0], names[-1]) != request[1:3]:
        yield f"does not run from {request.origin} to {request.destination}"
        return
    rest = iter(names)
    if not all(name in rest for name, _ in itertools.groupby(request.via)):
        yield f"does not run by {', '.join(request.via)}"
    if not request.earliest <= calls[0].departure <= request.latest:
        yield f"leaves at {railway.clock(calls[0].departure)}, outside its window"
    if request.arrive_by is not None and calls[-1].arrival > request.arrive_by:
        yield f"arrives only at {railway.clock(calls[-1].arrival)}"
    for name, (station, arrival, departure, track) in zip(names, calls, strict=True):
        if departure < arrival:
            yield f"leaves {name} before it arrives"
        if (count := stations[station].tracks) is not None and not 1 <= (track or 0) <= count:
            yield f"has none of the tracks of {name}"
    timings = railway.timings[_type(railway, slot)]
    for index, number in enumerate(slot.tracks):
        here, there, (first, second, _) = calls[index], calls[index + 1], railway.tracks[number]
        timing = timings[number][here.station != first]
        least = timing.run
        if index == 0 or here.departure > here.arrival:
            least += timing.starting
        if index + 2 == len(calls) or there.departure > there.arrival:
            least += timing.stopping
        if (here.station, there.station) not in ((first, second), (second, first)):
            yield f"takes no track from {names[index]} to {names[index + 1]}"
        elif there.arrival - here.departure < least:
            yield f"is too fast from {names[index]} to {names[index + 1]}"


def _meetings(railway: Railway, slots: Sequence[Slot]) -> Iterator[str]:
    on_track: dict[int, list[_TrackUse]] = defaultdict(list)
    in_station: dict[tuple[int, int], list[_TrackUse]] = defaultdict(list)

    def stand(train: int, calls: Sequence[Call]) -> None:
        for station, arrival, departure, track in calls:
            if track is not None and railway.stations[station].tracks is not None:
                in_station[station, track].append(_TrackUse(arrival, departure, train))

    for train, slot in enumerate(slots):
        stand(train, slot.calls)
        timings = railway.timings[_type(railway, slot)]
        for (here, there), track in zip(itertools.pairwise(slot.calls), slot.tracks, strict=True):
            _, headway, approach, _, _ = timings[track][here.station != railway.tracks[track].first]
            on_track[track].append(_TrackUse(here.departure, there.arrival, train, here.station, headway, approach))
    for train, fixed in enumerate(railway.trains, len(slots)):
        stand(train, fixed.calls)
        for (here, there), (track, headway, approach) in zip(itertools.pairwise(fixed.calls), fixed.legs, strict=True):
            on_track[track].append(_TrackUse(here.departure, there.arrival, train, here.station, headway, approach))

    names = [slot.request.train for slot in slots] + [fixed.name for fixed in railway.trains]

    def fault(first: _TrackUse, second: _TrackUse, what: str) -> str:
        return f"{names[second.train]} and {names[first.train]} {what} at {railway.clock(second.start)}"

    for number, visits in on_track.items():
        one_end, other_end, is_single = railway.tracks[number]
        between = f"between {railway.stations[one_end].name} and {railway.stations[other_end].name}"
        reach = max(railway.crossing_time, max(v.headway for v in visits) + max(v.approach for v in visits))
        for first, second in _close_pairs(visits, reach, len(slots)):
            if first.origin != second.origin:
                if is_single and second.start < first.end + railway.crossing_time:
                    yield fault(first, second, f"meet on the single track {between}")
            elif min(second.start - first.start, second.end - first.end) < first.headway + second.approach:
                yield fault(first, second, f"do not keep their headway and order {between}")
    for (station, track), visits in in_station.items():
        for first, second in _close_pairs(visits, railway.clearance, len(slots)):
            if first.train != second.train:
                yield fault(first, second, f"share track {track} of {railway.stations[station].name}")


def _close_pairs(visits: list[_TrackUse], reach: int, first_fixed: int) -> Iterator[tuple[_TrackUse, _TrackUse]]:
    """Those in which the second starts less than `reach` after the first has ended, and one is a slot's."""
    visits.sort()
    recent: list[_TrackUse] = []
    for second in visits:
        recent = [first for first in recent if second.start < first.end + reach]
        for first in recent:
            if first.train < first_fixed or second.train < first_fixed:
                yield first, second
        recent.append(second)
