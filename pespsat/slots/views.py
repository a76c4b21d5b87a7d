"""Between the railway model and the released view of it in `traffic.py`, which results hold and the checker reads."""

from collections.abc import Iterator
from itertools import pairwise

from pespsat import traffic
from pespsat.infrastructure import Infrastructure, Section, Station, Timing
from pespsat.railway.separations import Blocking
from pespsat.railway.service import Service
from pespsat.railway.trains import Call, Train


def view_of(service: Service) -> traffic.Railway:
    """Stations and sections must go by their position."""
    infrastructure = service.infrastructure
    return traffic.Railway(
        service.name,
        tuple(traffic.Station(station.name, station.tracks) for station in infrastructure.stations.values()),
        tuple(traffic.Track(item.first, item.second, item.single) for item in infrastructure.sections.values()),
        {name: tuple(timings.values()) for name, timings in infrastructure.timings.items()},
        tuple(_fixed_train(service, train) for train in service.trains),
        infrastructure.units_per_minute,
        infrastructure.crossing_time,
        infrastructure.clearance,
    )


def service_of(railway: traffic.Railway) -> Service:
    infrastructure = Infrastructure(
        {number: Station(name, tracks=tracks) for number, (name, tracks) in enumerate(railway.stations)},
        {number: Section(*track) for number, track in enumerate(railway.tracks)},
        railway.units_per_minute,
        railway.crossing_time,
        railway.clearance,
        timings={name: dict(enumerate(timings)) for name, timings in railway.timings.items()},
    )
    trains = [
        Train(
            pattern=tuple(Call(*call) for call in train.calls),
            sections=tuple(leg.track for leg in train.legs),
            blocking=tuple(Blocking(leg.headway, leg.approach) for leg in train.legs),
            line=train.line,
            line_name=train.line,
            title=train.name,
        )
        for train in railway.trains
    ]
    return Service(railway.name, infrastructure, trains)


def train_of(slot: traffic.Slot, infrastructure: Infrastructure) -> Train:
    return Train(
        pattern=tuple(Call(*call) for call in slot.calls),
        sections=slot.tracks,
        blocking=tuple(Blocking(timing.headway, timing.approach) for timing in _timings(slot, infrastructure)),
        type=slot.request.type,
        title=slot.request.train,
    )


def least_timings(slot: traffic.Slot, infrastructure: Infrastructure) -> Iterator[Timing]:
    """By leg. `run` includes starting and stopping where the slot stands."""
    stands = [True, *(call.departure > call.arrival for call in slot.calls[1:-1]), True]
    for timing, (starts, stops) in zip(_timings(slot, infrastructure), pairwise(stands), strict=True):
        yield timing._replace(run=timing.run + timing.starting * starts + timing.stopping * stops)


def _timings(slot: traffic.Slot, infrastructure: Infrastructure) -> Iterator[Timing]:
    timings = infrastructure.timings[slot.request.type or next(iter(infrastructure.timings))]
    for section, call in zip(slot.tracks, slot.calls, strict=False):
        yield timings[section][call.station != infrastructure.sections[section].first]


def _fixed_train(service: Service, train: Train) -> traffic.FixedTrain:
    calls = tuple(traffic.Call(call.station, call.arrival, call.departure, call.track) for call in train.calls)
    legs = zip(train.sections, train.blocking, strict=True)
    return traffic.FixedTrain(
        service.name_of(train),
        calls,
        tuple(traffic.Leg(section, blocking.headway, blocking.approach) for section, blocking in legs),
        str(train.line_name),
    )
