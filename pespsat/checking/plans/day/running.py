"""What each train and each vehicle must keep by itself on a day, and coupled trains between them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from pespsat.checking.plans.coupling import common_ways
from pespsat.checking.plans.day.trains import Day, Journey
from pespsat.plan import Rule


def running_faults(day: Day, journey: Journey) -> Iterator[str]:
    route, visits, extra = journey.train.route, journey.visits, journey.extra
    for call, (visit, stop) in enumerate(zip(visits, route.calls, strict=True)):
        arrival, departure = day.planned(journey, call)
        is_first, is_last, stood = call == 0, call == len(route.legs), visit.departure - visit.arrival
        causes = []
        if not is_first and visit.arrival < arrival + extra[call, "arrival"]:
            causes.append("reaches")
        if not is_last and visit.departure < departure + extra[call, "departure"]:
            causes.append("leaves")
        yield from (f"{day.name(journey)} {verb} {day.place(journey, call)} too early" for verb in causes)
        least = 0 if is_first or is_last or not stop.dwell else day.scale * stop.dwell.least + extra[call, "wait"]
        if stood < max(least, 0):
            yield f"{day.name(journey)} stops too briefly at {day.place(journey, call)}"
        may_stand = is_last or (not is_first and (stop.dwell or len(journey.company(call - 1, call)) > 1))
        if stood and not may_stand:
            yield f"{day.name(journey)} stands at {day.place(journey, call)}, where it has no stop"
    for call, (leg, (here, there)) in enumerate(zip(route.legs, pairwise(visits), strict=True)):
        stood, stands = (_has_to_brake(day, journey, at) for at in (call, call + 1))
        least = leg.run.least - leg.supplement + stood * leg.starting + stands * leg.stopping
        if there.arrival - here.departure < max(day.scale * least + extra[call, "drive"], 0):
            yield f"{day.name(journey)} is too fast from {day.place(journey, call)}"
        if there.way not in leg.ways:
            yield f"{day.name(journey)} takes a way from {day.place(journey, call)} that is not its line's"


def _has_to_brake(day: Day, journey: Journey, call: int) -> bool:
    """A half that the timetable joins or parts in no time may wait for the other without that."""
    visit, (arrival, departure) = journey.visits[call], day.planned(journey, call)
    is_excused = arrival == departure and journey.company(call - 1) != journey.company(call)
    return visit.departure > visit.arrival and not is_excused


def vehicle_faults(day: Day) -> Iterator[str]:
    duties = defaultdict(list)
    for journey in sorted(day.journeys, key=lambda journey: day.planned(journey, 0)):
        duties[journey.vehicle].append(journey)
        if journey.turn and (cause := _turn_fault(day, journey)):
            yield f"the vehicle of {day.name(journey)} {cause}"
    for journey, following in (pair for duty in duties.values() for pair in pairwise(duty)):
        if following is not journey.onward and not _may_take_over(day, journey, following):
            yield f"the vehicle of {day.name(journey)} cannot go on as {day.name(following)}"


def _may_take_over(day: Day, journey: Journey, following: Journey) -> bool:
    """A vehicle whose next train does not run at that hour is free for another from the same station."""
    pauses, last = day.circulation.successors.pauses.get(journey.train.route_key), len(journey.visits) - 1
    if journey.turn or not pauses or journey.train.route.calls[last].stop != following.train.route.calls[0].stop:
        return False
    least = day.scale * min(pause.least for pause in pauses.values()) + journey.extra[last, "wait"]
    return following.visits[0].departure - journey.visits[last].arrival >= least


def _turn_fault(day: Day, journey: Journey) -> str | None:
    assert journey.turn
    last, (_, leaving, wait), call = journey.visits[-1], journey.turn, len(journey.visits) - 1
    pause = day.circulation.successors.pause(journey.train.route_key, leaving.route_key)
    if pause is None or last.departure - last.arrival < day.scale * pause.least + journey.extra[call, "wait"]:
        return "turns too quickly"
    if last.departure < day.planned(journey, call)[0] + day.scale * wait:
        return "leaves its track too early"
    if onward := journey.onward:
        first, track = onward.visits[0], last.siding[3] if last.siding else last.track
        if (onward.vehicle, first.departure, first.track) != (journey.vehicle, last.departure, track):
            return f"does not leave as {day.name(onward)}"
    return None


def coupling_faults(day: Day) -> Iterator[str]:
    for rule in (rule for rule in day.plan.rules if rule.kind == "couple"):
        for way in common_ways(day.service, rule):
            start, other_start = way.calls[0]
            for train, other in way.pairs(day.plan.period):
                offset = train.departures[start] - other.departures[other_start]
                for journey in (journey for journey in day.journeys if journey.train is train):
                    if partner := day.journey(other, journey.shift + offset):
                        names = f"{day.name(journey)} and {day.name(partner)}"
                        yield from (f"{names} {own}" for own in _pair_faults(day, rule, way.calls, journey, partner))


def _pair_faults(day: Day, rule: Rule, calls: list[tuple[int, int]], *pair: Journey) -> Iterator[str]:
    one, other = pair
    for index, (call, other_call) in enumerate(calls):
        visit, its = one.visits[call], other.visits[other_call]
        comes_apart = index > 0 and (visit.arrival, *visit[3:5]) != (its.arrival, *its[3:5])
        if comes_apart or (index < len(calls) - 1 and visit.departure != its.departure):
            yield f"are coupled, but not together at {day.place(one, call)}"
        is_named = day.plan.stations[one.train.route.calls[call].stop].platforms
        if is_named and (index or (call and other_call)) and visit.track != its.track:
            yield f"are coupled, but have different tracks at {day.place(one, call)}"
    sections = day.plan.infrastructure.sections
    for ends, back in ((calls[0], 1), (calls[-1], 0)):
        if other in one.company(ends[0] - back):
            continue
        halves = [(half, call) for half, call in zip(pair, ends, strict=True) if 0 < call < len(half.visits) - 1]
        visits, place = [half.visits[call] for half, call in halves], day.place(one, ends[0])
        if any(visit.departure - visit.arrival < day.scale * (rule.least or 0) for visit in visits):
            yield f"have too little time to join or part at {place}"
        if len(halves) == 2:
            legs = [half.train.route.legs[call - back] for half, call in halves]
            headway = max(max(leg.headway, sections[way].headway) for leg in legs for way in leg.ways)
            first, second = (visit.arrival if back else visit.departure for visit in visits)
            if abs(first - second) < day.scale * headway:
                yield f"do not keep their headway at {place}"
