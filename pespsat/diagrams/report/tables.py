"""The report's tables: departures, transfers, violations and slack."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from pespsat.diagrams.report.markup import Html, joined, note, number, row, section, table, tag
from pespsat.diagrams.trips import Service
from pespsat.instance import Event, Id, Rational
from pespsat.result import Violation

_WORST_LISTED = 100
_WORST_OF_A_LINE = 5
_COSTLIEST_LISTED = 50
_MOST_MINUTES_LISTED = 60


class Tables:
    def __init__(self, service: Service, loads: Sequence[Rational]) -> None:
        self.service, self.instance, self.loads = service, service.instance, loads
        self._badges = [tag("span", name, class_=f"badge line-{line}") for line, name in enumerate(service.line_names)]

    def departures(self) -> Html:
        """A row for each line and destination, with all its minutes."""
        service = self.service
        boards: defaultdict[int, defaultdict[tuple[int, int, int], list[int]]] = defaultdict(lambda: defaultdict(list))
        for trip in service.trips:
            stops = [call for call in trip.calls if not call.passes]
            for call, following in pairwise(stops):
                times = range(call.departure % trip.period, self.instance.period, trip.period)
                terminus = -1 if trip.is_ring else stops[-1].station
                boards[call.station][trip.line, terminus, following.station] += times[:_MOST_MINUTES_LISTED]
        if not boards:
            return Html()
        busiest = max(boards, key=lambda station: sum(map(len, boards[station].values())))
        names = service.short_names
        options, bodies = [], []
        for station in service.by_name(boards):
            options.append(tag("option", service.station_names[station], value=station, selected=station == busiest))
            rows = []
            for (line, terminus, onward), listed in sorted(boards[station].items(), key=lambda item: min(item[1])):
                minutes = " ".join(map(service.clock, sorted(listed)))
                towards = "ring" if terminus < 0 else names[terminus]
                rows.append(row([minutes, self._badges[line], towards, names[onward]], data_lines=line))
            bodies.append(tag("tbody", *rows, data_station=station, hidden=station != busiest))
        choice = tag("select", *options, id="station", aria_label="Station")
        return section("departures", "Departures", table(["Minute", "Line", "To", "Next stop"], bodies), control=choice)

    def transfers(self) -> Html:
        """The worst of all, and the worst of each line for the filter to find."""
        service, loads = self.service, self.loads
        changes = [index for index, item in enumerate(self.instance.activities) if item.role == "change"]
        if not changes:
            return Html()
        losses = {index: loss for index in changes if (loss := loads[index] * service.slacks[index])}
        rows: list[Html] = []
        listed: Counter[Id] = Counter()
        for index in sorted(losses, key=losses.__getitem__, reverse=True):
            tail, head = self._ends(index)
            if len(rows) >= _WORST_LISTED and min(listed[tail.line], listed[head.line]) >= _WORST_OF_A_LINE:
                continue
            listed.update((tail.line, head.line))
            slack = service.slacks[index]
            cells = [
                self._station(tail),
                joined([tag("time", service.clock(service.time_of(tail))), self._line(tail)]),
                joined([tag("time", service.clock(service.time_of(head))), self._line(head)]),
                service.minutes(self.instance.activities[index].lower + slack),
                service.minutes(slack),
                number(loads[index]),
            ]
            rows.append(row(cells, data_lines=self._lines(tail, head)))
        headings = ["Station", "Arrives", "Leaves", "Minutes", "Extra", "Load"]
        explained = "Ranked by load (passengers or weight) times the extra minutes beyond the least time to change."
        body = (
            [table(headings, [tag("tbody", *rows)], 3), note(explained)] if rows else [note("No transfer loses time.")]
        )
        return section("transfers", "Worst transfers", *body)

    def violations(self, violations: Sequence[Violation]) -> Html:
        if not violations:
            return section("violations", "Violated activities", note("None: every activity holds."))
        position = {activity.id: index for index, activity in enumerate(self.instance.activities)}
        rows = [
            self._activity(position[item.activity.id], item.nearest_duration, self.service.minutes(item.excess))
            for item in violations
        ]
        return section("violations", f"Violated activities ({len(rows):,})", self._activities(rows, "Off by"))

    def slack_by_type(self) -> Html:
        groups: defaultdict[str, list[tuple[Rational, int]]] = defaultdict(list)
        for activity, load, slack in zip(self.instance.activities, self.loads, self.service.slacks, strict=True):
            groups[activity.type or "no type"].append((load, slack))
        totals = {kind: sum(weight * slack for weight, slack in group) for kind, group in groups.items()}
        rows = []
        for kind in sorted(groups, key=lambda kind: -totals[kind]):
            slacks = [slack for _, slack in groups[kind]]
            shares = [f"{slacks.count(0) / len(slacks):.0%}", f"{sum(slacks) / len(slacks):,.1f}"]
            rows.append(row([kind, f"{len(slacks):,}", *shares, number(totals[kind])]))
        headings = ["Type", "Activities", "Without slack", "Mean slack", "Weighted slack"]
        return section("slack", "Slack by type of activity", table(headings, [tag("tbody", *rows)], 4))

    def costliest(self) -> Html:
        costs = [item.weight * slack for item, slack in zip(self.instance.activities, self.service.slacks, strict=True)]
        worst = heapq.nlargest(_COSTLIEST_LISTED, range(len(costs)), key=costs.__getitem__)
        rows = [
            self._activity(
                index, self.instance.activities[index].lower + self.service.slacks[index], number(costs[index])
            )
            for index in worst
            if costs[index]
        ]
        return (
            section("costliest", "Costliest activities", self._activities(rows, "Weighted slack")) if rows else Html()
        )

    def times(self) -> Html:
        events: defaultdict[int, list[str]] = defaultdict(list)
        for event in self.instance.events:
            events[self.service.time_of(event)].append(str(event.id))
        rows = [row([time, ", ".join(events[time])]) for time in sorted(events)]
        return section("times", "Timetable", table(["Time", "Events"], [tag("tbody", *rows)]))

    def _activities(self, rows: list[Html], last_heading: str) -> Html:
        headings = ["Activity", "Type", "From", "To", "Bounds", "Duration", "Weight", last_heading]
        return table(headings, [tag("tbody", *rows)], 4)

    def _activity(self, index: int, duration: int, last_cell: str) -> Html:
        _, _, lower, upper, weight, name, kind = self.instance.activities[index]
        ends = self._ends(index)
        minutes = self.service.minutes
        numbers = [f"{minutes(lower)} to {minutes(upper)}", minutes(duration), number(weight), last_cell]
        return row([name, kind or "", *map(self._event, ends), *numbers], data_lines=self._lines(*ends) or None)

    def _ends(self, index: int) -> tuple[Event, Event]:
        arrays = self.instance.arrays
        return self.instance.events[arrays.tails[index]], self.instance.events[arrays.heads[index]]

    def _event(self, event: Event) -> Html:
        if event.stop is None:
            return joined([f"event {event.id}"])
        return joined([self._line(event), f" {event.type or 'event'} at {self._station(event)}"])

    def _station(self, event: Event) -> str:
        return "" if event.stop is None else self.service.short_names[self.service.station_number[event.stop]]

    def _line(self, event: Event) -> Html:
        return Html() if event.stop is None else self._badges[self.service.line_number[event.line]]

    def _lines(self, *events: Event) -> str:
        return " ".join(str(self.service.line_number[event.line]) for event in events if event.stop is not None)
