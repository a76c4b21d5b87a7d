"""Tracks for a feed's trains at the stations that count theirs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pespsat.formats.leftovers import listed, notify
from pespsat.infrastructure import Infrastructure
from pespsat.railway.claims import kinds_for, usable_tracks
from pespsat.railway.trains import Train


def on_station_tracks(
    trains: Sequence[Train], turns: Mapping[int, int], infrastructure: Infrastructure, feed: Path
) -> Iterator[Train]:
    """As they come, trains take the first track that is free. One that turns keeps its track until it leaves.

    :param turns: by a train's position, that of the train which its vehicle was before.
    """
    patterns = [list(train.pattern) for train in trains]
    leaves_as: dict[tuple[int, int], int] = {}
    for later, earlier in turns.items():
        last, first = patterns[earlier][-1], patterns[later][0]
        if last.station == first.station and last.departure <= first.departure and len(patterns[later]) > 1:
            patterns[earlier][-1] = last._replace(departure=first.departure)
            leaves_as[earlier, len(patterns[earlier]) - 1] = later
    stays = sorted(
        (call.arrival, train, position)
        for train, calls in enumerate(patterns)
        for position, call in enumerate(calls)
        if infrastructure.stations[call.station].tracks
    )
    free_from: dict[int, dict[int, int]] = defaultdict(dict)
    overfull: dict[str, None] = {}
    turned = set(leaves_as.values())
    for arrival, train, position in (stay for stay in stays if stay[2] or stay[1] not in turned):
        calls, call = patterns[train], patterns[train][position]
        station, taken = infrastructure.stations[call.station], free_from[call.station]
        before, _, after = [None, *(own.station for own in calls), None][position : position + 3]
        kinds = kinds_for(has_passengers=call.departure > call.arrival or None in (before, after))
        tracks = usable_tracks(station, before, after, [None], kinds) or range(1, (station.tracks or 0) + 1)
        free = (track for track in tracks if taken.get(track, arrival) <= arrival)
        if (track := next(free, None)) is None:
            track, overfull[station.name] = min(tracks, key=taken.__getitem__), None
        taken[track] = max(call.departure + infrastructure.clearance, taken.get(track, arrival))
        calls[position] = call._replace(track=track)
        if (train, position) in leaves_as:
            onward = patterns[leaves_as[train, position]]
            onward[0] = onward[0]._replace(track=track)
    if overfull:
        cause = f"at times has more trains at {listed(overfull)} than the table gives them tracks"
        notify(feed, None, f"{cause}; those share a track, and slots keep clear of them all")
    return (replace(train, pattern=tuple(calls)) for train, calls in zip(trains, patterns, strict=True))
