"""Tiny railways, and their best slots by enumeration."""

import itertools
import random
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from operator import or_
from typing import NamedTuple

from pespsat.infrastructure import Junction, Movement, PairHeadway, Platform
from pespsat.traffic import Call, Closure, FixedTrain, Leg, Railway, Request, Slot, Station, Timing, Track


def line(*runs, headway=3, single=False, counts=None, **details):
    """Stations A, B, C and so on in a row."""
    stations = tuple(Station(name, (counts or {}).get(name)) for name in "ABCDEFGH"[: len(runs) + 1])
    tracks = tuple(Track(number, number + 1, single) for number in range(len(runs)))
    timings = tuple((Timing(run, headway),) * 2 for run in runs)
    return Railway("line", stations, tracks, {"freight": timings}, **details)


def fixed_train(name, *calls, headway=3):
    """On a `line`. A call is a station's number, arrival, departure and perhaps track."""
    legs = tuple(Leg(min(here[0], there[0]), headway) for here, there in itertools.pairwise(calls))
    return FixedTrain(name, tuple(Call(*call) for call in calls), legs)


def tiny_traffic(seed):
    """Up to four stations and five requests, with all that the model knows."""
    rng = random.Random(seed)
    size = rng.randint(2, 4)
    stations = tuple(Station("ABCD"[number], rng.choice([None, None, 1, 2])) for number in range(size))
    pairs = [(rng.randrange(number), number) for number in range(1, size)]
    pairs += [pair for pair in itertools.combinations(range(size), 2) if pair not in pairs and rng.random() < 0.3]
    tracks = tuple(Track(*rng.sample(pair, 2), rng.random() < 0.4) for pair in pairs)
    extra = rng.random() < 0.3

    def timing():
        return Timing(rng.randint(1, 4), rng.randint(1, 3), *(rng.randint(0, extra) for _ in range(3)))

    timings = {name: tuple((timing(), timing()) for _ in tracks) for name in ["slow", "fast"][: rng.randint(1, 2)]}
    trains = []
    for number in range(rng.randint(0, 2)):
        track, start = rng.randrange(len(tracks)), rng.randint(-3, 10)
        tail, head = rng.sample(tracks[track][:2], 2)
        end = start + rng.randint(1, 6)
        calls = (tail, start, start), (head, end, end + rng.randint(0, 3))
        calls = tuple(
            Call(*call, stations[call[0]].tracks and rng.randint(1, stations[call[0]].tracks)) for call in calls
        )
        trains.append(FixedTrain(f"P {number}", calls, (Leg(track, rng.randint(1, 2), rng.randint(0, extra)),)))
    railway = Railway("tiny", stations, tracks, timings, tuple(trains), 1, rng.randint(0, 2), rng.randint(1, 2))
    requests, is_weighted = [], rng.random() < 0.5
    for number in range(rng.randint(1, 5)):
        origin, destination, *others = rng.sample("ABCD"[:size], size)
        via = tuple(others[:1]) if rng.random() < 0.15 else ()
        earliest, weight = rng.randint(0, 6), rng.choice([1, 2, 3, Fraction(3, 2)]) if is_weighted else 1
        window = earliest, earliest + rng.randint(0, 4), earliest + rng.randint(4, 9)
        requests.append(Request(f"G {number}", origin, destination, *window, rng.choice(list(timings)), via, weight))
    return railway, requests


def detailed_traffic(seed):
    """A `tiny_traffic` with ways, named tracks, junctions, signal blocks and headways by pair."""
    (railway, requests), rng = tiny_traffic(seed), random.Random(f"details {seed}")
    tracks, timings = list(railway.tracks), {name: list(both) for name, both in railway.timings.items()}
    if rng.random() < 0.4:
        number = rng.randrange(len(tracks))
        tracks.append(tracks[number]._replace(single=rng.random() < 0.5, way="other"))
        for by_track in timings.values():
            by_track.append(tuple(way._replace(run=way.run + rng.randint(0, 1)) for way in by_track[number]))
    blocks = [rng.choice([0, 0, 1, 2, 3]) for _ in tracks]

    def with_blocks(item, track, run):
        block = blocks[track] and -(-run // blocks[track])
        return item._replace(block=block, rest=run - block, release=1) if block else item

    for number, track in enumerate(tracks):
        names = ["", "slow", "fast", "p"]
        rows = (PairHeadway(rng.choice(track[:2]), *rng.choices(names, k=2), rng.randint(1, 4)) for _ in range(4))
        tracks[number] = track._replace(pair_headways=tuple(rows) if rng.random() < 0.4 else ())
        for by_track in timings.values():
            by_track[number] = tuple(with_blocks(way, number, way.run) for way in by_track[number])
    trains = []
    for train in railway.trains:
        (leg,), (here, there) = train.legs, train.calls
        leg = with_blocks(leg, leg.track, there.arrival - here.departure)
        trains.append(train._replace(legs=(leg._replace(names=("p",)),)))
    stations = [
        _detailed(rng, station, sorted({sum(track[:2]) - number for track in tracks if number in track[:2]}))
        for number, station in enumerate(railway.stations)
    ]
    timings = {name: tuple(both) for name, both in timings.items()}
    return replace(
        railway, stations=tuple(stations), tracks=tuple(tracks), timings=timings, trains=tuple(trains)
    ), requests


def closed_traffic(seed):
    """One of the two above, with closures of every kind."""
    (railway, requests), rng = (detailed_traffic if seed % 2 else tiny_traffic)(seed), random.Random(f"closed {seed}")
    return replace(railway, closures=some_closures(rng, railway)), [request._replace(via=()) for request in requests]


def some_closures(rng, railway):
    closures = []
    for _ in range(rng.randint(1, 4)):
        start = rng.randint(0, 9)
        times = start, start + rng.choice([1, 1, 2, 4, 12])
        if rng.random() < 0.65:
            section = rng.randrange(len(railway.tracks))
            track = None if railway.tracks[section].single else rng.choice([None, 1, 1, 2, 2])
            closures.append(Closure(*times, section, None, track))
        else:
            station = rng.randrange(len(railway.stations))
            closures.append(
                Closure(*times, None, station, rng.randint(0, railway.stations[station].tracks or 0) or None)
            )
    return tuple(closures)


def _detailed(rng, station, neighbours):
    def some():
        return frozenset(rng.sample(neighbours, rng.random() < 0.3))

    def movement():
        return Movement(*rng.choice(list(itertools.product([None, *neighbours], repeat=2))[1:]))

    if station.tracks and rng.random() < 0.6:
        kinds = rng.choices(["platform", "through", "siding"], [6, 3, 1], k=station.tracks)
        platforms = (Platform(kind, kind, some(), some(), frozenset([1][: rng.random() < 0.1])) for kind in kinds)
        station = station._replace(platforms=tuple(platforms), by_direction=rng.random() < 0.3)
    times = ((rng.randint(0, 3), rng.randint(1, 3)) for _ in range(rng.choice([0, 1, 1, 2])))
    return station._replace(junctions=tuple(Junction(movement(), movement(), *rng.sample(pair, 2)) for pair in times))


def all_slots(railway, request):
    """Every one that sees no station twice on its way to the next that it must reach."""
    numbers = {station.name: number for number, station in enumerate(railway.stations)}

    def with_tracks(station, arrival, departure):
        count = railway.stations[station].tracks
        return [Call(station, arrival, departure, track) for track in (range(1, count + 1) if count else [None])]

    def onward(calls, tracks, targets, seen):
        here = calls[-1]
        for number, (first, second, *_) in enumerate(railway.tracks):
            if here.station not in (first, second) or (there := first + second - here.station) in seen:
                continue
            timing = railway.timings[request.type][number][here.station == second]
            passing = here.departure + timing.run + timing.starting * (not tracks or here.arrival < here.departure)
            left, past = (targets[1:], {there}) if there == targets[0] else (targets, seen | {there})
            for arrival in range(passing, request.arrive_by + 1):
                can_stand = arrival >= passing + timing.stopping
                for departure in range(arrival, request.arrive_by if left and can_stand else arrival + 1):
                    for call in with_tracks(there, arrival, departure):
                        if left:
                            yield from onward((*calls, call), (*tracks, number), left, past)
                        elif can_stand:
                            yield Slot(request, (*calls, call), (*tracks, number))

    def is_admitted(slot):
        for before, call, after in _with_neighbours(slot):
            if (station := railway.stations[call.station]).platforms:
                _, kind, origins, goals, lines, _ = station.platforms[call.track - 1]
                is_wrong = (origins and before not in {None, *origins}) or (goals and after not in {None, *goals})
                if kind == "siding" or lines or (is_wrong and not (station.by_direction and before == after)):
                    return False
        return True

    origin, *targets = (numbers[name] for name in (request.origin, *request.via, request.destination))
    for departure in range(request.earliest, request.latest + 1):
        for call in with_tracks(origin, departure, departure):
            yield from filter(is_admitted, onward((call,), (), targets, {origin}))


def _with_neighbours(train):
    stops = [None, *(call.station for call in train.calls), None]
    return zip(stops, train.calls, stops[2:], strict=False)


class Passage(NamedTuple):
    track: int
    leg: Leg
    origin: int
    start: int
    end: int


class Crossing(NamedTuple):
    place: tuple[int, int]
    side: int
    time: int
    least: int


def passages(railway, train):
    if isinstance(train, FixedTrain):
        legs = train.legs
    else:
        legs = []
        for track, call in zip(train.tracks, train.calls, strict=False):
            way = railway.timings[train.request.type][track][call.station != railway.tracks[track].first]
            legs.append(Leg(track, way.headway, way.approach, way.block, way.rest, way.release, (train.request.type,)))
    runs = zip(legs, itertools.pairwise(train.calls), strict=True)
    return [Passage(leg.track, leg, here.station, here.departure, there.arrival) for leg, (here, there) in runs]


def crossings(railway, train):
    for before, call, after in _with_neighbours(train):
        for number, junction in enumerate(railway.stations[call.station].junctions):
            for side, movement in enumerate(junction[:2]):
                if movement.goal is not None and movement in ((before, after), (None, after)):
                    yield Crossing((call.station, number), side, call.departure, junction[2 + side])
                elif movement == (before, None):
                    yield Crossing((call.station, number), side, call.arrival, junction[2 + side])


def uses(railway, train):
    return [*passages(railway, train), *(call for call in train.calls if call.track), *crossings(railway, train)]


def side_taken(railway, passage):
    """Of a double track: 1 or 2, its own if that is open all the while; or None if neither is."""
    own = 1 if passage.origin == railway.tracks[passage.track].first else 2
    minutes = set(range(passage.start, passage.end))
    shut = [it.track for it in railway.closures if it.section == passage.track and minutes & {*range(it.start, it.end)}]
    return next((side for side in (own, 3 - own) if side not in shut and None not in shut), None)


def is_off_its_side(railway, passage):
    own = 1 if passage.origin == railway.tracks[passage.track].first else 2
    closures = tuple(closure for closure in railway.closures if closure.track == own)
    return bool(closures) and side_taken(replace(railway, closures=closures), passage) != own


def is_shut_in(railway, call):
    return any(
        it.station == call.station
        and it.track in (None, call.track)
        and it.start < call.departure
        and call.arrival < it.end
        for it in railway.closures
    )


def clash(railway, one, other):
    """Of two passages, two calls or two crossings."""

    def is_ahead(first, second):
        if isinstance(first, Call):
            return first.track != second.track or second.arrival >= first.departure + railway.clearance
        if isinstance(first, Crossing):
            return first.side == second.side or second.time >= first.time + first.least
        track, ahead, behind = railway.tracks[first.track], first.leg, second.leg
        if first.origin != second.origin:
            if second.start >= first.end + railway.crossing_time:
                return True
            return not (track.single or is_off_its_side(railway, first) or is_off_its_side(railway, second))
        gap = min(second.start - first.start, second.end - first.end)
        for origin, leader, follower, least, _ in track.pair_headways:
            if origin == first.origin and leader in ("", *ahead.names) and follower in ("", *behind.names):
                return gap >= least
        entries, exits = (second.start, second.end - behind.block), (first.end - ahead.rest, first.end)
        is_clear = all(
            enters - leaves >= ahead.release + behind.approach for enters, leaves in zip(entries, exits, strict=True)
        )
        return gap >= ahead.headway + behind.approach and (is_clear or not ahead.block)

    return type(one) is type(other) and one[0] == other[0] and not is_ahead(one, other) and not is_ahead(other, one)


def is_free(railway, slot):
    if not all(side_taken(railway, passage) for passage in passages(railway, slot)):
        return False
    if any(is_shut_in(railway, call) for call in slot.calls):
        return False
    pairs = [*itertools.combinations(passages(railway, slot), 2)]
    pairs += itertools.product(uses(railway, slot), [use for train in railway.trains for use in uses(railway, train)])
    return not any(clash(railway, *pair) for pair in pairs)


def best_by_enumeration(railway, requests):
    """The most weight, and the least travel time with it. Sets of slots are the bits of a number."""
    slots = [slot for request in requests for slot in all_slots(railway, request) if is_free(railway, slot)]
    slots.sort(key=lambda slot: slot.travel_time)
    users, offers = defaultdict(int), defaultdict(int)
    for index, slot in enumerate(slots):
        offers[slot.request] |= 1 << index
        for use in uses(railway, slot):
            users[use] |= 1 << index
    barred = {use: reduce(or_, (users[other] for other in users if clash(railway, use, other)), 0) for use in users}
    rivals = [reduce(or_, (barred[use] for use in uses(railway, slot))) for slot in slots]
    best = (0, 0)

    def extend(choices, weight, time):
        nonlocal best
        choices = sorted(filter(None, choices), key=int.bit_count)
        fastest = [slots[(own & -own).bit_length() - 1] for own in choices]
        hope = weight + sum(slot.request.weight for slot in fastest), -time - sum(slot.travel_time for slot in fastest)
        if len(choices) <= 1:
            best = max(best, hope)
        elif hope > best:
            for index in (index for index, bit in enumerate(f"{choices[0]:b}"[::-1]) if bit == "1"):
                rest = [own & ~rivals[index] for own in choices[1:]]
                extend(rest, weight + slots[index].request.weight, time + slots[index].travel_time)
            extend(choices[1:], weight, time)

    extend(offers.values(), 0, 0)
    return best[0], -best[1]
