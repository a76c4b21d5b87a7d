"""Seeded tiny line plans, and all their timetables as the plan's own checker judges them, with no instance."""

import heapq
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise, product
from random import Random
from typing import NamedTuple

from pespsat import solve
from pespsat.checking.plans.rows import Row
from pespsat.checking.plans.rules import breach
from pespsat.checking.plans.service import Service
from pespsat.checking.plans.stations import rivals, stays_by_station
from pespsat.checking.plans.verdict import Verdict
from pespsat.planning.loading import from_plan, read_line_plan

MOST_TIMETABLES = 5000
RULES = ("connection", "spacing", "arrival", "departure", "symmetry", "vehicles", "couple")
_COLUMNS = {
    "Lines": "line frequency direction station run run_max dwell dwell_max departure track",
    "Stations": "station tracks change_time",
    "Rules": "rule line towards station other other_towards min max weight",
    "Demand": "origin destination passengers",
    "Config": "setting value",
}
_WAYS = ("AB", "BA", "BC", "CB", "ABC", "CBA", "DBC", "ABD", "ABC", "ABCB", "BCAB", "ABCA", "ABA")


class Time(int):
    """Is written in minutes, of which a plan may have two units."""


@dataclass
class _Sketch:
    """A line: the stations of each direction, and the rows that list it."""

    name: str
    frequency: int
    ways: list
    rows: list

    @property
    def is_ring(self):
        return all(way[0] == way[-1] for way in self.ways)

    @property
    def comes_back(self):
        return self.is_ring or [way[0] for way in self.ways] == [way[-1] for way in self.ways[::-1]]

    def goal(self, way):
        return way[1] if self.is_ring else way[-1]

    def stops(self, way):
        """The positions at which it does not pass."""
        rows = [row for row in self.rows if row.get("direction") in (None, "><"[self.ways.index(way)])]
        passes = [row.get("dwell") == "pass" for row in rows]
        passes = passes[::-1] if way is not self.ways[0] and "direction" not in rows[0] else passes
        return [index for index in range(len(way)) if not passes[index]]

    def count(self, period):
        """Of its timetables."""
        margins = [row["run_max"] - row["run"] for row in self.rows if "run_max" in row]
        margins += [row["dwell_max"] - row["dwell"] for row in self.rows if "dwell_max" in row and "end" not in row]
        starts = period if period % self.frequency else period // self.frequency
        listed_once = len(self.ways) == 2 and "direction" not in self.rows[0]
        return starts ** len(self.ways) * math.prod(margin + 1 for margin in margins) ** (1 + listed_once)


def tiny_plan(seed, folder, most_timetables=MOST_TIMETABLES):
    """Writes the tables into the folder, and reads them."""
    rng = Random(seed)
    period, _, tables = draw_tables(rng, most_timetables)
    write_tables(folder, tables, halves=period % 2 == 0 and rng.random() < 0.15)
    return read_line_plan(folder)


def draw_tables(rng, most_timetables):
    """The period, the sketches of the lines, and the rows of each table."""
    period, is_coupled = rng.choice([6, 7, 8, 8, 9, 10, 12, 12]), rng.random() < 0.2
    count = rng.choice([2, 2, 2, 2, 3] if is_coupled else [1, 2, 2, 2, 3])
    lines = _draw_lines(rng, period, count, is_coupled, most_timetables)
    stations = sorted({station for line in lines for way in line.ways for station in way})
    single = {frozenset(track) for track in ("AB", "BC", "BD", "CA") if rng.random() < 0.25}
    for line in lines:
        for before, row in pairwise(line.rows):
            if "run" in row and frozenset((before["station"], row["station"])) in single:
                row["track"] = "single"
    kinds = ["couple"] * is_coupled * rng.choice([1, 1, 1, 2]) + rng.choices(
        RULES[:-1], [3, 6, 1, 1, 2, 2], k=rng.choice([0, 1, 2, 2, 3, 4])
    )
    tables = {
        "Lines": [row for line in lines for row in line.rows],
        "Stations": [
            {"station": name, "tracks": rng.choice([1, 2, 2, 3, None, None]), "change_time": Time(rng.randint(0, 2))}
            for name in stations
            if rng.random() < 0.6
        ],
        "Rules": [rule for kind in kinds if (rule := _draw_rule(rng, kind, lines, period))],
        "Demand": [
            {"origin": origin, "destination": destination, "passengers": rng.randint(1, 9)}
            for origin, destination in (rng.sample(stations, 2) for _ in range(rng.choice([0, 0, 4])))
        ],
        "Config": [{"setting": key, "value": value} for key, value in _draw_settings(rng, period).items()],
    }
    return period, lines, tables


def _draw_settings(rng, period):
    times = {"period": period, "headway": rng.choice([0, 1, 1, 1, 2]), "crossing_time": rng.choice([0, 1, 1, 2])}
    times |= {"clearance": rng.choice([1, 1, 1, 2]), "change_time": rng.randint(0, 3)}
    times |= {"change_penalty": rng.randint(0, 2), "turn": rng.randint(0, 2), "dwell": rng.randint(0, 1)}
    return {key: Time(time) for key, time in times.items()} | {"vehicle_cost": rng.choice([0, 0, 3, 25])}


def _draw_lines(rng, period, count, is_coupled, most_timetables):
    """Each is drawn again until it leaves the others some timetables. The first two are fit to be coupled."""
    frequencies = [1] * 12 + [own for own in (2, 2, 3) for _ in range(1 if period % own else 4)]
    runs, lines = defaultdict(lambda: rng.randint(1, 2)), []
    while len(lines) < count:
        way, frequency = rng.choice(_WAYS), rng.choice(frequencies)
        if is_coupled and len(lines) == 1:
            way = rng.choice([own for own in _WAYS if list(own[-2:]) == lines[0].ways[0][-2:]])
            frequency = rng.choice([own for own in frequencies if math.lcm(own, lines[0].frequency) <= 3])
        lines.append(_draw_line(rng, f"L{len(lines) + 1}", way, frequency, period, runs))
        if math.prod(line.count(period) for line in lines) * (2 * period) ** (count - len(lines)) > most_timetables:
            lines.pop()
    return lines


def _draw_line(rng, name, way, frequency, period, runs):
    form = rng.choice(["both", "both", "both", "both", "one", "listed"])
    back = rng.choice([way[::-1], rng.choice([other for other in _WAYS if other[0] == way[-1] or len(other) == 2])])
    ways = {"both": [way, "".join(reversed(way))], "one": [way], "listed": [way, back]}[form]
    ways = [list(own) for own in ways]
    turns = {station: _draw_turn(rng) for station in "ABCD"}
    rows = []
    for direction, own in zip("><", ways[: 1 if form == "both" else 2], strict=False):
        for index, station in enumerate(own):
            row = {"line": name, "frequency": frequency, "station": station}
            row |= {} if form == "both" else {"direction": direction}
            if index:
                run = runs[frozenset((own[index - 1], station))] + rng.choice([0] * 9 + [1, 2, period])
                row |= _draw_span(rng, "run", run)
            if index in (0, len(own) - 1):
                row |= turns[station] | {"end": True}
            else:
                row |= {"dwell": "pass"} if rng.random() < 0.25 else _draw_span(rng, "dwell", rng.randint(0, 1))
            if index < len(own) - 1 and rng.random() < 0.05:
                row["departure"] = Time(rng.randrange(period))
            rows.append(row)
    return _Sketch(name, frequency, ways, rows)


def _draw_turn(rng):
    least = rng.randint(0, 2)
    return rng.choice([{}] * 4 + [{"dwell": Time(least)}, {"dwell": Time(least), "dwell_max": Time(least + 2)}])


def _draw_span(rng, name, least):
    return {name: Time(least), f"{name}_max": Time(least + rng.choice([0, 0, 0, 1, 1, 2, 4]))}


def _draw_rule(rng, kind, lines, period):
    """None if these lines give no occasion for it."""
    line, other = rng.choice(lines), rng.choice(lines)
    low = Time(rng.randrange(period))
    rule = {"rule": kind, "weight": rng.choice([None, None, None, 2, 40])}
    if kind == "symmetry":
        both_ways = [own for own in lines if len(own.ways) == 2 and set(own.ways[0][1:]) & set(own.ways[1][:-1])]
        return both_ways and rule | {"line": rng.choice([None, both_ways[0].name]), "min": rng.choice([None, low])}
    if kind == "vehicles":
        meant = [line] if rng.random() < 0.5 else lines
        most = sum(own.frequency + rng.choice([0, 0, 1, 2]) for own in meant)
        named = {"line": line.name if len(meant) == 1 else None, "max": most}
        return all(own.comes_back for own in meant) and rule | named
    if kind == "couple":
        return _draw_couple(rng, rule, *lines[:2])
    way, other_way = rng.choice(line.ways), rng.choice(other.ways)
    rule |= {"line": line.name, "towards": rng.choice([None, line.goal(way)])}
    if kind in ("arrival", "departure"):
        station = rng.choice(way[1:] if kind == "arrival" else way[:-1])
        return rule | {"station": station, "min": low, "max": Time((low + rng.randint(0, 3)) % period)}
    rule |= {"other": other.name, "other_towards": rng.choice([None, other.goal(other_way)])}
    if kind == "connection":
        arriving = {way[index] for index in line.stops(way) if index}
        common = sorted(arriving & {other_way[index] for index in other.stops(other_way)[:-1]})
        least = Time(rng.randint(0, 2))
        return common and rule | {"station": rng.choice(common), "min": least, "max": Time(least + rng.randint(0, 4))}
    common = sorted(set(pairwise(way)) & set(pairwise(other_way)))
    least = rng.choice([None, Time(rng.randint(1, 3))])
    return line is not other and common and rule | {"station": rng.choice(common)[0], "min": least}


def _draw_couple(rng, rule, line, other):
    way, other_way = line.ways[0], other.ways[0]
    if any(len({own.goal(each) for each in own.ways}) < len(own.ways) for own in (line, other)):
        return None
    station = rng.choice([way[-count] for count in range(2, len(way) + 1) if way[-count:] == other_way[-count:]])
    ways = {"towards": line.goal(way), "other_towards": other.goal(other_way)}
    return rule | ways | {"line": line.name, "other": other.name, "station": station}


def write_tables(folder, tables, halves):
    def text(cell):
        if isinstance(cell, Time) and halves:
            return f"{cell // 2}:{cell % 2 * 30:02}" if cell % 2 else str(cell // 2)
        return "" if cell is None else str(cell)

    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        added = (column for row in rows for column in row if column != "end")
        columns, path = list(dict.fromkeys([*_COLUMNS.get(name, "").split(), *added])), folder / f"{name}.csv"
        path.unlink(missing_ok=True)
        if rows:
            cells = [columns, *([text(row.get(column)) for column in columns] for row in rows)]
            path.write_text("".join(";".join(row) + "\n" for row in cells))


def timings(plan, line, is_first_free=True):
    """The rows of each timetable with the line's running times and interval, but for the numbering of its trains."""
    by_route = []
    for route in line.routes:
        starts = range(int(line.interval) if line.interval.denominator == 1 else plan.period)
        spans = [leg.run for leg in route.legs] + [call.dwell or (0, 0) for call in route.calls[1:-1]]
        choices = product(starts if is_first_free or by_route else [0], *(range(low, high + 1) for low, high in spans))
        legs = len(route.legs)
        by_route.append([_rows(plan, line, route, start, own[:legs], own[legs:]) for start, *own in choices])
    return [[row for rows in choice for row in rows] for choice in product(*by_route)]


def _rows(plan, line, route, start, runs, dwells):
    times, time = [(None, start)], start
    for call, run, dwell in zip(route.calls[1:], runs, [*dwells, None], strict=True):
        arrival, time = time + run, time + run + (dwell or 0)
        times.append((arrival, None) if dwell is None else (arrival if call.dwell else None, time))
    rows = []
    for index in range(int(plan.period / line.interval)):
        offset = math.floor(index * line.interval)
        for call, both in zip(route.calls, times, strict=True):
            later = (None if time is None else (time + offset) % plan.period for time in both)
            rows.append(Row(line.id, route.direction, index + 1, call.stop, *later, None, None))
    return rows


def is_valid(verdict):
    """With some choice of the station tracks that are only counted."""
    service = verdict.service
    if next(verdict.faults_in_times(), None):
        return False
    for stop, stays in stays_by_station(service, verdict.circulation).items():
        if service.plan.stations[stop].platforms:
            continue
        pairs = {(one.rows, other.rows) for one, other in rivals(service, verdict.coupling, stays)}
        if not _can_place([stay.rows for stay in stays], pairs, service.plan.stations[stop].tracks, {}):
            return False
    return True


def _can_place(stays, pairs, tracks, placed):
    if not stays:
        return True
    for track in range(min(tracks, len(set(placed.values())) + 1)):
        trial = placed | {stays[0]: track}
        clashes = any(trial.get(one, -1) == trial.get(other, -2) for one, other in pairs)
        if not clashes and _can_place(stays[1:], pairs, tracks, trial):
            return True
    return False


def value_of(verdict):
    """As the manual defines it, in minutes."""
    service, plan = verdict.service, verdict.service.plan
    time = _travel_time(verdict) if plan.demand else _slack(verdict)
    wishes = sum(rule.weight for rule in plan.rules if rule.weight and breach(service, verdict.circulation, rule))
    return Fraction(time, plan.weight_unit) + wishes + plan.vehicle_cost * sum(verdict.circulation.counts.values())


def _transfers(service):
    """A train, its call, a route's trains and their call, and the wait for each of those beyond the change time."""
    routes = [service.on(line, route) for line in service.plan.lines for route in line.routes]
    calls = defaultdict(list)
    for trains in routes:
        for index, call in enumerate(trains[0].route.calls):
            if trains[0].serves(index):
                calls[call.stop].append((trains, index))
    for stop, there in calls.items():
        for (feeders, call), (trains, other_call) in product(there, repeat=2):
            for feeder in feeders if _is_transfer(feeders[0], call, trains[0], other_call) else ():
                ready = feeder.arrivals[call] + service.plan.stations[stop].change.least
                waits = [(train.departures[other_call] - ready) % service.period for train in trains]
                yield feeder, call, trains, other_call, waits


def _is_transfer(feeder, call, train, other_call):
    """Within a line, only where it crosses itself: not to go on, to go back, or from its end to its start."""
    if call == 0 or other_call == len(train.route.legs):
        return False
    if feeder.line is not train.line:
        return True
    is_end = (call, other_call) == (len(feeder.route.legs), 0)
    if feeder.route is train.route:
        return call != other_call and not (is_end and train.line.ring)
    goes_back = feeder.route.calls[call - 1].stop == train.route.calls[other_call + 1].stop
    return not goes_back and (train.line.ring or not is_end)


def _slack(verdict):
    def weight(train):
        return 10 if train.line.has_passengers else 1

    on_board = sum(
        weight(train)
        * (train.arrivals[-1] - train.departures[0] - train.route.duration(0, len(train.route.legs)).least)
        for train in verdict.service.trains
    )
    rings = (turn for turn in verdict.circulation.turns if turn.arriving.line.ring)
    on_board += sum(weight(train) * (wait - train.route.turn.least) for train, _, wait in rings)
    return on_board + sum(min(waits) for *_, waits in _transfers(verdict.service))


def _travel_time(verdict):
    """By Dijkstra's algorithm. A node is a row, and whether its train is leaving."""
    service, plan = verdict.service, verdict.service.plan
    arcs, starts = defaultdict(list), defaultdict(list)
    served = {row for train in service.trains for call, row in enumerate(train.rows) if train.serves(call)}
    for train in service.trains:
        for call, (row, following) in enumerate(pairwise(train.rows)):
            arcs[row, False].append(((row, True), train.departures[call] - train.arrivals[call]))
            arcs[row, True].append(((following, False), train.arrivals[call + 1] - train.departures[call]))
            if train.serves(call):
                starts[train.route.calls[call].stop].append((0, (row, True)))
    for train, leaving, wait in verdict.circulation.turns:
        if train.line.ring:
            arcs[train.rows[-1], False].append(((leaving.rows[0], True), wait))
    for feeder, call, trains, other_call, waits in _transfers(service):
        least = plan.stations[feeder.route.calls[call].stop].change.least + plan.change_penalty
        onward = [((train.rows[other_call], True), least + wait) for train, wait in zip(trains, waits, strict=True)]
        arcs[feeder.rows[call], False] += onward
    total = 0
    for origin, destination, passengers in plan.demand:
        queue, reached = sorted(starts[origin]), set()
        while queue:
            time, node = heapq.heappop(queue)
            row = service.rows[node[0]]
            if not node[1] and row.stop == destination and row.arrival is not None and node[0] in served:
                total += passengers * time
                break
            for head, length in () if node in reached else arcs[node]:
                heapq.heappush(queue, (time + length, head))
            reached.add(node)
    return total


def has_clock(plan):
    return any(rule.kind in ("arrival", "departure", "symmetry") for rule in plan.rules) or any(
        call.departure for line in plan.lines for route in line.routes for call in route.calls
    )


def valid_timetables(plan):
    """Line by line, since a fault among some lines stays when more are added. Without a clock, up to a shift."""
    found = _valid_among(plan, plan.lines[:1], timings(plan, plan.lines[0], has_clock(plan)))
    for count, line in enumerate(plan.lines[1:], 2):
        own = _valid_among(plan, [line], timings(plan, line)) if found else []
        joined = (before.service.rows + added.service.rows for before, added in product(found, own))
        found = _valid_among(plan, plan.lines[:count], joined)
    return found


def _valid_among(plan, lines, candidates):
    known = {None, *(line.id for line in lines)}
    part = replace(plan, lines=tuple(lines), rules=tuple(own for own in plan.rules if {own.line, own.other} <= known))
    return list(filter(is_valid, (Verdict(Service(part, rows)) for rows in candidates)))


def event_times(instance, rows):
    """The instance's timetable with the times of the rows."""
    times = defaultdict(list)
    for row in rows:
        times[row[:3]] += [time for time in (row.arrival, row.departure) if time is not None]
    return {
        event.id: 0 if event.type == "clock" else times[event.line, event.direction, event.repetition].pop(0)
        for event in instance.events
    }


class Comparison(NamedTuple):
    """`optimum` is that of the enumeration, and None if it found no timetable."""

    optimum: Fraction | None
    result: object
    conservative: bool

    @property
    def is_proved(self):
        return self.result.status in ("optimal", "infeasible")

    @property
    def agrees(self):
        """Travel time has no exact proof. A conservative instance may miss the optimum, but claims nothing false."""
        status, value, bound = self.result.status, self.result.value, self.result.lower_bound
        if self.optimum is None:
            return status == "infeasible" or (self.conservative and status == "unknown")
        if self.conservative:
            return status != "infeasible" and bound <= self.optimum and (value is None or self.optimum <= value)
        return value == self.optimum and (self.is_proved or self.result.objective == "travel-time")


def solved(instance):
    """Only a proof ends a run early, so travel time gets a limit on its work."""
    limits = {"work_limit": 40, "time_limit": None} if instance.demand else {"time_limit": 20}
    return solve(instance, workers=1, **limits)


def compare(plan):
    instance = from_plan(plan)
    result = solved(instance)
    return Comparison(min(map(value_of, valid_timetables(plan)), default=None), result, instance.conservative)
