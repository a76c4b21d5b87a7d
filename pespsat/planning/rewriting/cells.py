"""The cells in which the plan that some tables give differs from the plan that they should give.

One cell can bear on other rows: a dropped line may have been the one to say that a track is single, and a run may be
shared out over passed stations. So the tables are read again after each round of changes, until none is left.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from pespsat.formats.cells import number_text
from pespsat.infrastructure import Section
from pespsat.plan import Leg, Line, LinePlan, Route
from pespsat.planning.rewriting.tables import OpenTables
from pespsat.planning.tables.line_rows import name_key
from pespsat.values import Pause, Rational, Span


class _RunCells(NamedTuple):
    """In minutes, as the columns of the same names have them."""

    run: Fraction
    supplement: Fraction
    run_max: Fraction


class Cells:
    """`stated` is what the tables give now. It has the lines of `wanted`, perhaps in another time unit."""

    def __init__(self, tables: OpenTables, stated: LinePlan, wanted: LinePlan) -> None:
        self._tables, self._lines, self._stated, self._wanted = tables, tables.lines, stated, wanted

    def correct(self) -> None:
        for stated, wanted in zip(self._stated.lines, self._wanted.lines, strict=True):
            self._interval(stated, wanted)
            self._runs(stated, wanted)
            for route, wanted_route in zip(stated.routes, wanted.routes, strict=True):
                self._calls(route, wanted_route, wanted.interval)
                self._turn(stated, route, wanted_route)
        self._sections()
        self._stations()

    def _has(self, time: Rational) -> Fraction:
        return Fraction(time, self._stated.units_per_minute)

    def _wants(self, time: Rational) -> Fraction:
        return Fraction(time, self._wanted.units_per_minute)

    def _interval(self, stated: Line, wanted: Line) -> None:
        if self._has(stated.interval) == (minutes := self._wants(wanted.interval)):
            return
        lines, rows = self._lines, [call.row for route in stated.routes for call in route.calls]
        column = "frequency" if lines.has_time_unit("frequency") and not lines.heading("every") else "every"
        for row in rows:
            if row == rows[0] or lines.text(row, column):
                lines.set_time(row, column, minutes)
            if column == "every":
                lines.set(row, "frequency", "")

    def _runs(self, stated: Line, wanted: Line) -> None:
        by_row: dict[str, list[_RunCells]] = defaultdict(list)
        """There, and back if the row is for both directions."""
        wrong: set[str] = set()
        for route, wanted_route in zip(stated.routes, wanted.routes, strict=True):
            for leg, wanted_leg in zip(route.legs, wanted_route.legs, strict=True):
                by_row[leg.row].append(run := _run_of(wanted_leg, self._wanted))
                if _run_of(leg, self._stated) != run:
                    wrong.add(leg.row)
        for rows in self._sharing_a_run(list(by_row)):
            for row in rows if wrong.intersection(rows) else ():
                self._run(stated, row, by_row[row], is_shared=len(rows) > 1)

    def _sharing_a_run(self, rows: Sequence[str]) -> Iterator[list[str]]:
        """The passed stations without a run, with the row that states theirs. Any other row is alone."""
        passed: list[str] = []
        for row in rows:
            passed.append(row)
            if self._lines.text(row, "run"):
                yield passed
                passed = []
            elif self._lines.text(row, "dwell").casefold() != "pass":
                yield from ([own] for own in passed)
                passed = []

    def _run(self, line: Line, row: str, runs: Sequence[_RunCells], is_shared: bool) -> None:
        """Where one cell is for both directions, it gets the value that allows more."""
        lines, there, back = self._lines, runs[0], runs[-1]
        stated = [_run_of(leg, self._stated) for route in line.routes for leg in route.legs if leg.row == row]
        if is_shared or [own.run for own in stated] != [own.run for own in runs]:
            lines.set_time(row, "run", there.run)
            if back.run != there.run or lines.text(row, "run_back"):
                lines.set_time(row, "run_back", back.run)
        if [own.supplement for own in stated] != [own.supplement for own in runs]:
            if "%" in lines.heading("supplement"):
                share = min(own.supplement / (own.run or 1) for own in runs)
                lines.set(row, "supplement", number_text(100 * share))
            else:
                lines.set_time(row, "supplement", min(own.supplement for own in runs))
        if lines.text(row, "run_max") or any(own.run_max > own.run + own.supplement for own in runs):
            lines.set_time(row, "run_max", there.run + max(own.run_max - own.run for own in runs))

    def _calls(self, route: Route, wanted: Route, interval: Fraction) -> None:
        for position, (call, wanted_call) in enumerate(zip(route.calls, wanted.calls, strict=True)):
            if call.dwell and wanted_call.dwell and 0 < position < len(route.legs):
                self._dwell(call.row, call.dwell, wanted_call.dwell)
            if call.departure and wanted_call.departure:
                later = self._wants(wanted_call.departure.least) - self._has(call.departure.least)
                if later % self._wants(interval):
                    time = (self._lines.minutes(call.row, "departure") + later) % self._wants(self._wanted.period)
                    self._lines.set_time(call.row, "departure", time)

    def _turn(self, line: Line, route: Route, wanted: Route) -> None:
        """The row at which the train before it ends may state the same time again."""
        ends = (other.calls[-1] for other in line.routes if (other is route) == line.ring)
        twins = (call.row for call in ends if call.stop == route.calls[0].stop)
        stating = [row for row in twins if self._lines.text(row, "dwell") or self._lines.text(row, "dwell_max")]
        for row in {route.turn_row, *stating}:
            self._dwell(row, route.turn, wanted.turn)

    def _dwell(self, row: str, stated: Span | Pause, wanted: Span | Pause) -> None:
        is_shorter = self._has(stated.least) != self._wants(wanted.least)
        if is_shorter:
            self._lines.set_time(row, "dwell", self._wants(wanted.least))
        if wanted.most is not None and (is_shorter or self._has(stated.most or 0) != self._wants(wanted.most)):
            self._lines.set_time(row, "dwell_max", self._wants(wanted.most))

    def _sections(self) -> None:
        lines, corrected = self._lines, set[Hashable]()
        for leg, wanted_leg in zip(_legs(self._stated), _legs(self._wanted), strict=True):
            stated = {name_key(own.way): (key, own) for key, own in _ways(self._stated, leg)}
            wanted = {name_key(own.way): own for _, own in _ways(self._wanted, wanted_leg)}
            if stated.keys() != wanted.keys():
                lines.set(leg.row, "way", "|".join(own.way for own in wanted.values()))
                continue
            for way, (key, section) in stated.items():
                is_first = key not in corrected and all(own[2:4] == wanted[way][2:4] for own in wanted.values())
                corrected.update([key] if is_first else [])
                words = lines.text(leg.row, "track").casefold()
                direct = " direct" * ("direct" in words)
                if section.single and not wanted[way].single:
                    self._double_in_tracks(section)
                    if words.replace("direct", "").strip(", "):
                        lines.set(leg.row, "track", f"double{direct}")
                elif is_first and wanted[way].single and not section.single:
                    lines.set(leg.row, "track", f"single{direct}")
                is_other = self._has(section.headway) != self._wants(wanted[way].headway)
                if is_other and (is_first or lines.text(leg.row, "headway")):
                    lines.set_time(leg.row, "headway", self._wants(wanted[way].headway))

    def _double_in_tracks(self, section: Section) -> None:
        ends = {name_key(self._stated.stations[stop].name) for stop in (section.first, section.second)}
        for table, row in self._tables.rows("Tracks"):
            is_its = {name_key(table.text(row, end)) for end in ("from", "to")} == ends
            if is_its and "".join(table.names(row, "way")) == name_key(section.way) and table.text(row, "track"):
                table.set(row, "track", "double")

    def _stations(self) -> None:
        """With `1+1`, the order of the two numbers is that of the tracks as they are read now."""
        by_name = {name_key(station.name): station for station in self._wanted.stations.values()}
        for station in self._stated.stations.values():
            wanted = by_name[name_key(station.name)]
            if station.by_direction:
                stated, needed = (
                    Counter(name_key(plan.stations[min(track.goals)].name) for track in own.platforms)
                    for plan, own in ((self._stated, station), (self._wanted, wanted))
                )
                if stated != needed:
                    self._tables["Stations"].set(station.row, "tracks", "+".join(str(needed[goal]) for goal in stated))
            elif station.tracks and not station.platforms and station.tracks != wanted.tracks:
                table = self._tables["Stations"]
                table.set(station.row, "tracks", str(wanted.tracks))
                table.set(station.row, "loop", table.text(station.row, "loop") and "yes")


def has_the_same_tracks(stated: LinePlan, wanted: LinePlan) -> bool:
    """A plan that allows more than a railway has would be solved all the same."""

    def tracks(plan: LinePlan) -> list[set[Hashable]]:
        return [
            {
                (name_key(own.way), own.single, Fraction(own.headway, plan.units_per_minute))
                for _, own in _ways(plan, leg)
            }
            for leg in _legs(plan)
        ]

    return tracks(stated) == tracks(wanted)


def _run_of(leg: Leg, plan: LinePlan) -> _RunCells:
    times = leg.run.least - leg.supplement, leg.supplement, leg.run.most - leg.starting - leg.stopping
    return _RunCells(*(Fraction(time, plan.units_per_minute) for time in times))


def _legs(plan: LinePlan) -> list[Leg]:
    return [leg for line in plan.lines for route in line.routes for leg in route.legs]


def _ways(plan: LinePlan, leg: Leg) -> list[tuple[Hashable, Section]]:
    return [(key, plan.infrastructure.sections[key]) for key in leg.ways]
