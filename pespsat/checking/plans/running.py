"""What each line must keep by itself, and the limits on change times."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice, product

from pespsat.checking.plans.rows import Fault
from pespsat.checking.plans.service import Service, Train
from pespsat.plan import Line, Route
from pespsat.values import Id, Span


def running_faults(service: Service) -> Iterator[Fault]:
    for train in service.trains:
        yield from _durations(service, train)
    for line in service.plan.lines:
        for route in line.routes:
            yield from _intervals(service, service.on(line, route))
            yield from _fixed_times(service, service.on(line, route))
    yield from _change_limits(service)


def _durations(service: Service, train: Train) -> Iterator[Fault]:
    route, rows, arrivals, departures = train.route, train.rows, train.arrivals, train.departures
    for index, leg in enumerate(route.legs):
        dwell, stood = route.calls[index].dwell, departures[index] - arrivals[index]
        if index and dwell and not dwell.least <= stood <= dwell.most:
            found = f"waits {service.minutes(stood)} min at {service.station(route, index)}"
            yield Fault(rows[index], rows[index], f"{service.name(train)} {found}, needs {service.span(*dwell)}")
        run = arrivals[index + 1] - departures[index]
        least, most = leg.run
        for call, extra in ((index, leg.starting), (index + 1, leg.stopping)):
            least, most = (least + extra, most) if departures[call] > arrivals[call] else (least, most - extra)
        if not least <= run <= most:
            way = f"from {service.station(route, index)} to {service.station(route, index + 1)}"
            found = f"runs {service.minutes(run)} min {way}, needs {service.span(least, most)}"
            yield Fault(rows[index], rows[index + 1], f"{service.name(train)} {found}")


def _intervals(service: Service, trains: list[Train]) -> Iterator[Fault]:
    """Each train repeats the first one's times; or only its departures, if the line states their offsets."""
    first, line = trains[0], trains[0].line
    for index, train in enumerate(trains[1:], 1):
        offset = line.departures[index] if line.departures else math.floor(index * line.interval)
        sides = [("leaves", first.departures[:-1], train.departures), ("reaches", first.arrivals, train.arrivals)]
        wrong = (
            (verb, call, gap)
            for verb, times, later in sides[: 1 if line.departures else 2]
            for call, time in enumerate(times)
            if (gap := (later[call] - time) % service.period) != offset
        )
        for verb, call, gap in islice(wrong, 1):
            found = f"{verb} {service.station(train.route, call)} {service.minutes(gap)} min after train 1"
            text = f"{service.name(train)} {found}, needs {service.minutes(offset)}"
            yield Fault(first.rows[call], train.rows[call], text)


def _fixed_times(service: Service, trains: list[Train]) -> Iterator[Fault]:
    """Any train may keep them, if all are alike."""
    first, cycle = trains[0], service.plan.fixed_cycle or service.period
    meant = trains[:1] if service.plan.fixed_cycle or first.line.interval.denominator > 1 else trains
    for index, call in enumerate(first.route.calls):
        for verb, fixed in (("reaches", call.arrival), ("leaves", call.departure)):
            if fixed is None or (verb == "leaves" and index == len(first.route.legs)):
                continue
            times = [(train.arrivals if verb == "reaches" else train.departures)[index] for train in meant]
            if all((time - fixed.least) % cycle > fixed.most - fixed.least for time in times):
                found = f"{verb} {service.station(first.route, index)} at {', '.join(map(service.clock, times))}"
                start = fixed.least % cycle
                needed = service.span(start, start + fixed.most - fixed.least)
                text = f"{service.route_name(first.line, first.route)} {found}, but is fixed at {needed}"
                yield Fault(first.rows[index], first.rows[index], text)


def _change_limits(service: Service) -> Iterator[Fault]:
    """Each arrival needs a train of each other line, in each direction, within the station's limits."""
    period = service.period
    limited = {
        stop: Span(station.change.least, station.change.most)
        for stop, station in service.plan.stations.items()
        if station.has_transfers
        and station.change.most is not None
        and station.change.most - station.change.least < period - 1
    }
    if not limited:
        return
    calls: dict[Id, list[tuple[Line, Route, int]]] = defaultdict(list)
    for line in service.plan.lines:
        for route in line.routes:
            for index, (stop, dwell, *_) in enumerate(route.calls):
                if stop in limited and (dwell or index in (0, len(route.legs))):
                    calls[stop].append((line, route, index))
    for stop, (least, most) in limited.items():
        for (line, route, call), (other, other_route, other_call) in product(calls[stop], repeat=2):
            if line is other or call == 0 or other_call == len(other_route.legs):
                continue
            leaving = service.on(other, other_route)
            for train in service.on(line, route):
                ready = train.arrivals[call] + least
                wait = least + min((onward.departures[other_call] - ready) % period for onward in leaving)
                if wait > most:
                    change = f"from {service.name(train)} to {service.route_name(other, other_route)}"
                    found = f"takes {service.minutes(wait)} min, needs {service.span(least, most)}"
                    text = f"the change at {service.station(route, call)} {change} {found}"
                    yield Fault(train.rows[call], leaving[0].rows[other_call], text)
