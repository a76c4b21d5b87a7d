"""Line plans from the JSON export of the OpenRail Association's Netzgrafik-Editor."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Hashable
from fractions import Fraction
from itertools import combinations
from pathlib import Path

from pespsat.errors import InputError
from pespsat.formats.compression import plain_name
from pespsat.formats.config import agreed_period
from pespsat.formats.json_document import Node
from pespsat.instance import MAX_PERIOD, Id
from pespsat.planning.netzgrafik.runs import Chain, Step, chains_of, connections_of
from pespsat.planning.plan import Call, Leg, Line, LinePlan, Pause, Route, Span, Station, common_period
from pespsat.planning.tables.times import MAX_TIME
from pespsat.planning.tracks import lead

EXTRA_DWELL_MINUTES = 3
_TIME_KEYS = ("time", "haltezeit", "connectionTime", "sectionHeadway", "minimalTurnaroundTime", "frequency", "offset")


class Netzgrafik:
    """An export and its plan, whose lines are the `chains` in order. Times count in minutes divided by `units`."""

    def __init__(self, document: Node, period: int | None = None) -> None:
        if not isinstance(document.value, dict) or "trainrunSections" not in document.value:
            document.fail("has no 'trainrunSections'; the only JSON that can be read is a Netzgrafik-Editor export")
        self.document = document
        self.chains = chains_of(document)
        if not self.chains:
            document.fail("has no trainrun sections; draw a trainrun first")
        self.nodes = document["nodes"].by_id()
        self.categories = document["metadata"]["trainrunCategories"].by_id()
        self.frequencies = document["metadata"]["trainrunFrequencies"].by_id()
        self.units = math.lcm(*(_minutes(time).denominator for time in _times_in(document)))
        self.hour = 60 * self.units
        self.overruled: list[str] = []
        """The sections whose travel time contradicts the locked times around them."""
        self.plan = self._plan(period)

    def time(self, minutes: Node) -> int:
        return round(_minutes(minutes) * self.units)

    def drawn_times(self, chain: Chain, steps: list[Step]) -> list[tuple[int, int]]:
        """Departure and arrival of each step as the file has them, counted on from hour to hour."""
        first = steps[0].departure
        consecutive = first.get("consecutiveTime") or self._frequency(chain).get("offset")
        clock = self.time(consecutive) // self.hour * self.hour if consecutive else 0
        times = []
        for step in steps:
            departure = clock + (self.time(step.departure["time"]) - clock) % self.hour
            clock = departure + self._duration(step.travel_time["time"])
            half = self.hour // 2
            clock = max(departure, clock + (self.time(step.arrival["time"]) - clock + half) % self.hour - half)
            times.append((departure, clock))
        return times

    def _duration(self, minutes: Node | None) -> int:
        if minutes and self.time(minutes) < 0:
            minutes.fail(f"is {minutes.value}; a duration cannot be negative")
        return self.time(minutes) if minutes else 0

    def _frequency(self, chain: Chain) -> Node:
        return chain.trainrun["frequencyId"].look_up(self.frequencies)

    def _plan(self, given: int | None) -> LinePlan:
        source = self.document.source
        stations: dict[Id, Station] = {
            key: Station(
                node.text("fullName") or node.text("betriebspunktName") or str(key),
                Pause(self._duration(node.get("connectionTime"))),
            )
            for key, node in self.nodes.items()
        }
        lines = _with_distinct_names([self._line(*item) for item in enumerate(self.chains, 1)], stations)
        period = common_period(self.hour, [line.interval for line in lines])
        if period > MAX_PERIOD:
            cause = f"its frequencies and parts of minutes need a period past the limit of {MAX_PERIOD:,}; round them"
            raise InputError.at(source, None, cause)
        agreed_period(period, given, source, None)
        name = plain_name(Path(source)).stem
        return LinePlan(
            name,
            period,
            stations,
            lines,
            connections=connections_of(self.document),
            side_by_side=self._side_by_side(lines),
            units_per_minute=self.units,
        )

    def _side_by_side(self, lines: tuple[Line, ...]) -> frozenset[frozenset[Hashable]]:
        """The editor knows no tracks. Where two trains are locked too close together, the planner means it."""
        locked = defaultdict(list)
        for chain, line in zip(self.chains, lines, strict=True):
            for steps, route in zip(chain.directions, line.routes, strict=True):
                if any(step.departure.flag("lock") or step.arrival.flag("lock") for step in steps):
                    for step, leg, (time, _) in zip(steps, route.legs, self.drawn_times(chain, steps), strict=True):
                        locked[step.from_node, step.to_node].append((leg, time, int(line.interval)))
        pairs = set()
        for runs in locked.values():
            for (leg, time, interval), (other, other_time, other_interval) in combinations(runs, 2):
                cycle = math.gcd(interval, other_interval)
                if not lead(leg, other) <= (other_time - time) % cycle <= cycle - lead(other, leg):
                    pairs.add(frozenset((leg.key, other.key)))
        return frozenset(pairs)

    def _line(self, number: int, chain: Chain) -> Line:
        category, frequency = chain.trainrun["categoryId"].look_up(self.categories), self._frequency(chain)["frequency"]
        interval = self._duration(frequency)
        if interval == 0:
            frequency.fail("is 0; give the minutes between two trains")
        routes = tuple(
            self._route(chain, steps, direction, category, interval)
            for steps, direction in zip(chain.directions, "><", strict=False)
        )
        name = f"{category.text('shortName')} {chain.trainrun.text('name')}".strip() or str(number)
        return Line(number, name, routes, Fraction(interval), chain.ring)

    def _route(self, chain: Chain, steps: list[Step], direction: str, category: Node, interval: int) -> Route:
        times = self.drawn_times(chain, steps)
        calls = [Call(steps[0].from_node, None), *(Call(step.to_node, None) for step in steps)]
        for index, (step, (departure, arrival)) in enumerate(zip(steps, times, strict=True)):
            if index and not step.passes:
                calls[index] = calls[index]._replace(dwell=self._dwell(step, category, departure - times[index - 1][1]))
            if step.departure.flag("lock"):
                calls[index] = calls[index]._replace(departure=Span(departure, departure))
            if step.arrival.flag("lock"):
                calls[index + 1] = calls[index + 1]._replace(arrival=Span(arrival, arrival))
        locked = [position for position, call in enumerate(calls) if call.arrival or call.departure]
        pinned = range(locked[0], locked[-1]) if locked else range(0)
        legs = [
            self._leg(step, category, arrival - departure, index in pinned)
            for index, (step, (departure, arrival)) in enumerate(zip(steps, times, strict=True))
        ]
        if interval > self.hour:
            # The editor derives odd and even hours from where the run starts and ends, so these hours must stay.
            start, end = times[0][0] // self.hour * self.hour, (times[-1][1] - 1) // self.hour * self.hour + 1
            calls[0] = calls[0]._replace(departure=calls[0].departure or Span(start, start + self.hour - 1))
            calls[-1] = calls[-1]._replace(arrival=calls[-1].arrival or Span(end, end + self.hour - 1))
        turn = self._duration(category.get("minimalTurnaroundTime"))
        if chain.ring:
            turn = self._dwell(steps[0], category, (times[0][0] - times[-1][1]) % interval).least
        return Route(tuple(calls), tuple(legs), Pause(turn), direction)

    def _leg(self, step: Step, category: Node, drawn: int, between_locks: bool) -> Leg:
        run = self._duration(step.travel_time["time"])
        if between_locks and drawn != run:
            self.overruled.append(step.section.place)
            run = drawn
        track = frozenset((step.from_node, step.to_node))
        return Leg(Span(run, run), track, self._duration(category.get("sectionHeadway")), key=step.key)

    def _dwell(self, step: Step, category: Node, drawn: int) -> Span:
        """From the node's time for the category up; the drawn time is always allowed."""
        by_category = self.nodes[step.from_node].get("trainrunCategoryHaltezeiten")
        stated = by_category.get(category.text("fachCategory")) if by_category else None
        usual = self._duration(stated.get("haltezeit")) if stated else drawn
        return Span(min(usual, drawn), max(usual + EXTRA_DWELL_MINUTES * self.units, drawn))


def read_netzgrafik(document: Node, period: int | None) -> LinePlan:
    netzgrafik = Netzgrafik(document, period)
    if netzgrafik.units > 1:
        logging.getLogger(__name__).warning(
            "%s has parts of minutes, so times count in units of 1/%d minute", document.source, netzgrafik.units
        )
    if netzgrafik.overruled:
        logging.getLogger(__name__).warning(
            "%s: the travel time of %s contradicts the locked times around it; the drawn times count",
            *(document.source, " and ".join(dict.fromkeys(netzgrafik.overruled))),
        )
    if pairs := len(netzgrafik.plan.side_by_side):
        logging.getLogger(__name__).warning(
            "%s: in %d places two locked trains are closer than the headway; they count as coupled or on parallel "
            "tracks (unlock one to have them kept apart)",
            *(document.source, pairs),
        )
    return netzgrafik.plan


def _minutes(node: Node) -> Fraction:
    """The editor rounds to two decimals, so 0.33 stands for 20 seconds."""
    minutes = node.number(MAX_TIME)
    seconds = Fraction(round(minutes * 60), 60)
    return seconds if abs(seconds - minutes) <= Fraction(1, 200) else Fraction(round(minutes * 100), 100)


def _times_in(document: Node) -> list[Node]:
    metadata = document["metadata"]
    holders = [*document["nodes"], *metadata["trainrunCategories"], *metadata["trainrunFrequencies"]]
    for section in document["trainrunSections"]:
        holders += [section[key] for key, value in section.value.items() if isinstance(value, dict)]
    for node in document["nodes"]:
        if (dwells := node.get("trainrunCategoryHaltezeiten")) and isinstance(dwells.value, dict):
            holders += filter(None, map(dwells.get, dwells.value))
    return [time for holder in holders for key in _TIME_KEYS if (time := holder.get(key))]


def _with_distinct_names(lines: list[Line], stations: dict[Id, Station]) -> tuple[Line, ...]:
    counts = Counter(line.name for line in lines)

    def with_ends(line: Line) -> Line:
        first, *_, last = (stations[call.stop].name for call in line.routes[0].calls)
        return line._replace(name=f"{line.name} {first} - {last}")

    return tuple(with_ends(line) if counts[line.name] > 1 else line for line in lines)
