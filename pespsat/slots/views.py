"""Between the railway model and the released view of it in `traffic.py`, which results hold and the checker reads."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import Any

from pespsat import traffic
from pespsat.infrastructure import Infrastructure, Section, Station, Timing
from pespsat.railway.closures import Closure
from pespsat.railway.separations import Blocking, slot_blocking
from pespsat.railway.service import Service
from pespsat.railway.trains import Call, Train


def view_of(service: Service) -> traffic.Railway:
    """Stations and sections must go by their position."""
    infrastructure = service.infrastructure
    return traffic.Railway(
        service.name,
        tuple(traffic.Station(*_shared_fields(item, traffic.Station)) for item in infrastructure.stations.values()),
        tuple(traffic.Track(*_shared_fields(item, traffic.Track)) for item in infrastructure.sections.values()),
        {name: tuple(timings.values()) for name, timings in infrastructure.timings.items()},
        tuple(_fixed_train(service, train) for train in service.trains),
        infrastructure.units_per_minute,
        infrastructure.crossing_time,
        infrastructure.clearance,
        closures_in_units(service),
    )


def closures_in_units(service: Service) -> tuple[traffic.Closure, ...]:
    """The service's unit must make their times whole."""
    units = service.infrastructure.units_per_minute
    return tuple(traffic.Closure(int(it.start * units), int(it.end * units), *it[2:]) for it in service.closures)


def service_of(railway: traffic.Railway) -> Service:
    infrastructure = Infrastructure(
        {number: Station(**station._asdict()) for number, station in enumerate(railway.stations)},
        {number: Section(**track._asdict()) for number, track in enumerate(railway.tracks)},
        railway.units_per_minute,
        railway.crossing_time,
        railway.clearance,
        timings={name: dict(enumerate(timings)) for name, timings in railway.timings.items()},
    )
    trains = [
        Train(
            pattern=tuple(Call(*call) for call in train.calls),
            sections=tuple(leg.track for leg in train.legs),
            blocking=tuple(
                Blocking(leg.headway, leg.approach, 0, leg.names, leg.block, leg.rest, leg.release)
                for leg in train.legs
            ),
            line=train.line,
            line_name=train.line,
            is_ring=train.is_ring,
            title=train.name,
        )
        for train in railway.trains
    ]
    units = railway.units_per_minute
    closures = [Closure(Fraction(it.start, units), Fraction(it.end, units), *it[2:]) for it in railway.closures]
    return Service(railway.name, infrastructure, trains, closures=closures)


def train_of(slot: traffic.Slot, infrastructure: Infrastructure) -> Train:
    train_type = _type_of(slot, infrastructure)
    return Train(
        pattern=tuple(Call(*call) for call in slot.calls),
        sections=slot.tracks,
        blocking=tuple(slot_blocking(timing, train_type) for timing in _timings(slot, infrastructure)),
        type=slot.request.type,
        title=slot.request.train,
    )


def least_timings(slot: traffic.Slot, infrastructure: Infrastructure) -> Iterator[Timing]:
    """By leg. `run` includes starting and stopping where the slot stands."""
    stands = [True, *(call.departure > call.arrival for call in slot.calls[1:-1]), True]
    for timing, (starts, stops) in zip(_timings(slot, infrastructure), pairwise(stands), strict=True):
        yield timing._replace(run=timing.run + timing.starting * starts + timing.stopping * stops)


def _shared_fields(item: Station | Section, view: type[traffic.Station | traffic.Track]) -> list[Any]:
    return [getattr(item, name) for name in view._fields]


def _type_of(slot: traffic.Slot, infrastructure: Infrastructure) -> str:
    return slot.request.type or next(iter(infrastructure.timings))


def _timings(slot: traffic.Slot, infrastructure: Infrastructure) -> Iterator[Timing]:
    timings = infrastructure.timings[_type_of(slot, infrastructure)]
    for section, call in zip(slot.tracks, slot.calls, strict=False):
        yield timings[section][call.station != infrastructure.sections[section].first]


def _fixed_train(service: Service, train: Train) -> traffic.FixedTrain:
    calls = tuple(traffic.Call(call.station, call.arrival, call.departure, call.track) for call in train.calls)
    legs = zip(train.sections, train.blocking, strict=True)
    return traffic.FixedTrain(
        service.name_of(train),
        calls,
        tuple(
            traffic.Leg(section, it.headway, it.approach, it.block, it.rest, it.release, it.names)
            for section, it in legs
        ),
        str(train.line_name),
        train.is_ring,
    )
