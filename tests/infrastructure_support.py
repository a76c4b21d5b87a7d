"""Seeded tiny plans with ways, platforms, junctions, fleets and works, and their optimum by enumeration.

Only the plan's own checker judges the timetables and all that can be chosen beside them.
"""

import logging
import math
from collections import Counter, defaultdict
from itertools import pairwise, permutations, product
from random import Random

from plan_support import Comparison, Time, draw_tables, has_clock, is_valid, solved, timings, value_of, write_tables

from pespsat import InputError
from pespsat.checking.plans.junctions import junction_faults
from pespsat.checking.plans.running import running_faults
from pespsat.checking.plans.service import Service
from pespsat.checking.plans.stations import Place, platform_faults, stays_by_station
from pespsat.checking.plans.successors import Successors
from pespsat.checking.plans.tracks import fixed_ways
from pespsat.checking.plans.verdict import Verdict
from pespsat.planning.loading import from_plan, read_line_plan
from pespsat.planning.works import with_cuts

MOST_TIMETABLES = 2500


def tiny_railway(seed, folder, most_timetables=MOST_TIMETABLES):
    """Writes the tables into the folder, and reads them. Those that are refused, or too large, are drawn again."""
    rng = Random(f"railway {seed}")
    while True:
        _, lines, tables = draw_tables(rng, max(most_timetables, MOST_TIMETABLES))
        tables |= {name: [] for name in ("Tracks", "Platforms", "Junctions", "Headways", "Trains")}
        tables["Rules"] = [rule for rule in tables["Rules"] if rule["rule"] == "couple" or rng.random() < 0.4]
        for add in rng.sample(_ITEMS, rng.choice([1, 2, 2, 3, 4])):
            add(rng, lines, tables)
        # In stated units, computed times are rounded up to the unit, and so the period stays short.
        tables["Config"].append({"setting": "time_units_per_minute", "value": 2})
        write_tables(folder, tables, halves=False)
        level = logging.root.manager.disable
        logging.disable(logging.WARNING)
        try:
            from_plan(plan := read_line_plan(folder))
            if _size(plan) <= most_timetables:
                return plan
        except InputError:
            continue
        finally:
            logging.disable(level)


def _size(plan):
    """About how many timetables and pairings of trains there are to enumerate."""
    successors, pools = Successors(plan), Counter()
    counts = {line.id: int(plan.period / line.interval) for line in plan.lines}
    for key in successors.chosen:
        pools[frozenset(successors.pauses[key])] += counts[key[0]]
    sizes = [math.factorial(count) for count in pools.values()]
    for line, route in [(own, its) for own in plan.lines for its in own.routes]:
        spans = [*(leg.run for leg in route.legs), *(call.dwell for call in route.calls[1:-1] if call.dwell)]
        sizes += [line.interval if line.interval.denominator == 1 else plan.period, *(b - a + 1 for a, b in spans)]
    return math.prod(sizes) // (1 if has_clock(plan) else 4)


def _legs(lines):
    return [(before, row) for line in lines for before, row in pairwise(line.rows) if "run" in row]


def _neighbours(lines):
    near = defaultdict(set)
    for before, row in _legs(lines):
        near[before["station"]].add(row["station"])
        near[row["station"]].add(before["station"])
    return {station: sorted(own) for station, own in sorted(near.items())}


def _ways(rng, lines, tables):
    ends = sorted(row["station"] for row in rng.choice(_legs(lines)))
    names = ["fast", "slow", "third"][: rng.choice([2, 2, 2, 3])]
    for name in names:
        track, headway = rng.choice(["single", "single", "double"]), rng.choice([None, None, Time(3)])
        tables["Tracks"].append({"from": ends[0], "to": ends[1], "way": name, "track": track, "headway": headway})
    for before, row in _legs(lines):
        if sorted((before["station"], row["station"])) == ends:
            row |= {"track": None, "way": rng.choice([None, None, "fast", "slow", "slow|fast"])}


def _platforms(rng, lines, tables):
    near = _neighbours(lines)
    for station in rng.sample(sorted(near), rng.choice([1, 1, 2])):
        tables["Stations"] = [row for row in tables["Stations"] if row["station"] != station]
        if len(near[station]) == 2 and rng.random() < 0.4:
            tables["Stations"].append({"station": station, "tracks": rng.choice(["1+1", "1+1", "2+1"])})
            continue
        for number in range(rng.choice([1, 2, 2, 3, 3])):
            ends = {end: rng.choice([None, None, None, *near[station]]) for end in ("from", "to")}
            kind = rng.choice([None, "through", "siding", "siding"]) if number else None
            users = rng.choice([None, None, None, None, rng.choice(lines).name])
            tables["Platforms"].append(
                {"station": station, "track": "abc"[number], "kind": kind, "lines": users} | ends
            )


def _junctions(rng, lines, tables):
    near = _neighbours(lines)
    station = rng.choice(sorted(near))
    ends = {end: rng.choice([None, *near[station]]) for end in ("from", "to", "other_from", "other_to")}
    times = {"min": Time(rng.randint(0, 2)), "min_back": rng.choice([None, Time(rng.randint(0, 3))])}
    tables["Junctions"].append({"station": station} | ends | times)


def _headways(rng, lines, tables):
    lines[0].rows[0]["type"] = "heavy"
    names = [None, "heavy", *(line.name for line in lines)]
    for _ in range(rng.randint(1, 3)):
        ends = rng.choice([(None, None), [row["station"] for row in rng.choice(_legs(lines))]])
        pair = {"first": rng.choice(names), "second": rng.choice(names)}
        tables["Headways"].append({"from": ends[0], "to": ends[1], "min": Time(rng.randint(1, 4))} | pair)


def _operating_stops(rng, lines, tables):
    line = rng.choice(lines)
    line.rows[0]["type"] = "heavy"
    tables["Trains"] = [{"type": "heavy", "speed": 36, "acceleration": rng.choice([0.2, None]), "braking": 0.2}]
    for row in (row for row in line.rows if "end" not in row and row.get("dwell_max")):
        row["dwell"] = "pass"


def _supplements(rng, lines, tables):
    rng.choice(_legs(lines))[1]["supplement"] = rng.choice(["7%", "60%", Time(1)])


def _freight(rng, lines, tables):
    rng.choice(lines).rows[0] |= rng.choice([{"passengers": "no"}, {"fleet": "none"}])


def _fleets(rng, lines, tables):
    for line in lines:
        line.rows[0]["fleet"] = rng.choice(["F", "F", "F", "F", None])
    tables["Config"] = [
        row | {"value": rng.choice([3, 25])} if row["setting"] == "vehicle_cost" else row for row in tables["Config"]
    ]
    if rng.random() < 0.4:
        tables["Rules"].append({"rule": "vehicles", "max": sum(line.frequency for line in lines) + rng.randint(0, 2)})


def _turns(rng, lines, tables):
    for line, other in rng.sample(list(permutations(lines, 2)) + [(lines[0], lines[0])] * 2, rng.choice([1, 1, 2])):
        least = rng.choice([None, Time(rng.randint(0, 2))])
        window = {"min": least, "max": rng.choice([None, Time((least or 0) + rng.randint(0, 4))])}
        for station in sorted({way[-1] for way in line.ways} & {way[0] for way in other.ways})[:1]:
            tables["Rules"].append(
                {"rule": "turn", "line": line.name, "station": station, "other": other.name} | window
            )


def _joining(rng, lines, tables):
    for rule in (rule for rule in tables["Rules"] if rule["rule"] == "couple"):
        rule["min"] = Time(rng.randint(0, 2))
    if len(lines) > 1 and (common := sorted(set(pairwise(lines[0].ways[0])) & set(pairwise(lines[1].ways[0])))):
        ways = {"towards": lines[0].goal(lines[0].ways[0]), "other_towards": lines[1].goal(lines[1].ways[0])}
        rule = {"rule": "couple", "line": "L1", "other": "L2", "station": common[0][0], "min": Time(rng.randint(0, 1))}
        tables["Rules"].append(rule | ways | {"weight": rng.choice([None, 40])})


def _works(rng, lines, tables):
    for line in lines:
        stops = [row for row in line.rows if "end" not in row and row["dwell"] != "pass" and not line.is_ring]
        for row in (row for row in [line.rows[0], *stops] if rng.random() < 0.6):
            row["cancel_cost"] = rng.choice([0, 5, 5, 20])
    if not tables["Tracks"]:
        ends = {row["station"] for row in rng.choice(_legs(lines))}
        for _, row in (pair for pair in _legs(lines) if {row["station"] for row in pair} == ends):
            row["track"] = "single"


_ITEMS = (
    _ways,
    _platforms,
    _junctions,
    _headways,
    _operating_stops,
    _supplements,
    _freight,
    _fleets,
    _turns,
    _joining,
    _works,
)


def _with_turns(plan, rows):
    """A verdict for each way to pair the trains off where that is chosen; none if the times alone are at fault."""
    verdict = Verdict(service := Service(plan, rows))
    successors = verdict.circulation.successors
    if not successors.chosen:
        yield verdict
        return
    faults = running_faults(service), verdict.faults_on(fixed_ways(service)), junction_faults(service, verdict.coupling)
    if any(next(own, None) for own in faults):
        return
    pools = defaultdict(list)
    for train in (train for train in service.trains if train.route_key in successors.chosen):
        pools[frozenset(successors.pauses[train.route_key])].append(train.rows[-1])
    leaving = [
        [(*train.route_key, train.number) for train in service.trains if train.route_key in pool] for pool in pools
    ]
    for orders in product(*map(permutations, leaving)):
        onward = {
            row: name
            for own, order in zip(pools.values(), orders, strict=True)
            for row, name in zip(own, order, strict=True)
        }
        yield Verdict(Service(plan, [row._replace(goes_on_as=onward.get(at)) for at, row in enumerate(rows)]))


def _has_ways(verdict):
    service = verdict.service
    free = {
        (train.route_key, call): leg.ways
        for train in service.trains
        for call, leg in enumerate(train.route.legs)
        if leg.other_ways
    }
    choices = (fixed_ways(service) | dict(zip(free, ways, strict=True)) for ways in product(*free.values()))
    return not free or any(next(verdict.faults_on(ways), None) is None for ways in choices)


def _has_platforms(verdict):
    service = verdict.service

    def can_place(station, stays, placed):
        if next(platform_faults(service, verdict.coupling, station, placed), None):
            return False
        numbers = range(1, len(station.platforms) + 1)
        places = [Place(track, None, track) for track in numbers]
        sidings = [number for number in numbers if station.platforms[number - 1].kind == "siding"]
        places += [Place(*tracks) for tracks in product(numbers, sidings, numbers) if stays and stays[0].leaving]
        return not stays or any(can_place(station, stays[1:], [*placed, (stays[0], place)]) for place in places)

    by_station = stays_by_station(service, verdict.circulation).items()
    return all(
        can_place(service.plan.stations[stop], stays, [])
        for stop, stays in by_station
        if service.plan.stations[stop].platforms
    )


def best_value(plan):
    """Of the timetables in which all of the plan's lines run; None if there are none."""
    by_line = [timings(plan, line, has_clock(plan) or line is not plan.lines[0]) for line in plan.lines]
    timetables = ([row for rows in choice for row in rows] for choice in product(*by_line))
    verdicts = (verdict for rows in timetables for verdict in _with_turns(plan, rows) if is_valid(verdict))
    ranked = sorted(((value_of(verdict), verdict) for verdict in verdicts), key=lambda pair: pair[0])
    return next((value for value, verdict in ranked if _has_ways(verdict) and _has_platforms(verdict)), None)


def optimum(plan):
    """The least price of cuts, then the fewest runs lost, and then the least value, which includes the price.

    With whether any instance on the way there rules out some timetables.
    """
    by_rank, conservative = defaultdict(list), False
    for choice in product(*([None, *line.cuts] for line in plan.lines)):
        part = with_cuts(plan, {line.id: cut for line, cut in zip(plan.lines, choice, strict=True) if cut})
        runs = sum(len(route.legs) * plan.period / line.interval for line in part.lines for route in line.routes)
        if runs:
            by_rank[sum(cut.price for cut in choice if cut), -runs].append(part)
    for (price, _), parts in sorted(by_rank.items(), key=lambda pair: pair[0]):
        values = []
        for part in parts:
            try:
                conservative |= from_plan(part).conservative
            except InputError:
                continue
            values += [value for value in [best_value(part)] if value is not None]
        if values:
            return price + min(values), conservative
    return None, conservative


def compare(plan):
    value, conservative = optimum(plan)
    return Comparison(value, solved(from_plan(plan)), conservative)
