"""Timetables into and out of a Netzgrafik-Editor export."""

import json
import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from pespsat.errors import InputError
from pespsat.formats.compression import FilePath, write_bytes
from pespsat.formats.json_document import Node, read_json
from pespsat.instance import Instance
from pespsat.planning.netzgrafik.reader import Netzgrafik
from pespsat.planning.netzgrafik.runs import Chain, Step
from pespsat.planning.trains import Draft, Train
from pespsat.timetable import Timetable, validated


def read_times(path: FilePath, instance: Instance) -> Timetable:
    """The times that are drawn in the file."""
    netzgrafik = Netzgrafik(read_json(path)[0])
    timetable: Timetable = {event.id: 0 for event in instance.events}
    for chain, steps, service in _services(netzgrafik, instance):
        times = netzgrafik.drawn_times(chain, steps)
        for train in service:
            for events, (departure, arrival) in zip(
                zip(train.departures, train.arrivals, strict=True), times, strict=True
            ):
                timetable[events[0]] = (departure + train.offset) % instance.period
                timetable[events[1]] = (arrival + train.offset) % instance.period
    return timetable


def write_times(path: FilePath, source_path: FilePath, instance: Instance, timetable: Mapping[Any, int]) -> None:
    """The source file with new values of `time` and `consecutiveTime`, and nothing else changed."""
    time = validated(instance, timetable)
    document, text = read_json(source_path)
    netzgrafik = Netzgrafik(document)
    for chain, steps, (train, *_) in _services(netzgrafik, instance):
        # The file shows one train of the line; it stays in the hour that it had, as far as the timetable allows.
        cycle = netzgrafik.hour if netzgrafik.hour % train.line.interval == 0 else instance.period
        clock = netzgrafik.drawn_times(chain, steps)[0][0] // cycle * cycle
        for index, (step, leg) in enumerate(zip(steps, train.route.legs, strict=True)):
            clock += (time[train.departures[index]] - clock) % (instance.period if index else cycle)
            if index == 0:
                shift = clock - time[train.departures[0]]
                time.update({event: time[event] + shift for event in train.event_ids()})
            _put(step.departure, clock, netzgrafik)
            clock += leg.run.least + (time[train.arrivals[index]] - clock - leg.run.least) % instance.period
            _put(step.arrival, clock, netzgrafik)
    indent = re.match(r"\s*\{\n([ \t]+)", text)
    separators = None if indent or '": ' in text else (",", ":")
    written = json.dumps(
        document.value, indent=indent[1] if indent else None, separators=separators, ensure_ascii=False
    )
    write_bytes(path, (written + text[len(text.rstrip()) :]).encode(errors="backslashreplace"))


def _services(netzgrafik: Netzgrafik, instance: Instance) -> Iterator[tuple[Chain, list[Step], list[Train]]]:
    draft = Draft(netzgrafik.plan)
    events = [event for event in instance.events if event.type != "clock"]
    if draft.events != events or draft.period != instance.period:
        cause = "has other trainruns than the instance; give the file that the instance was built from"
        raise InputError.at(netzgrafik.document.source, None, cause)
    directions = [(chain, steps) for chain in netzgrafik.chains for steps in chain.directions]
    return ((*direction, service) for direction, service in zip(directions, draft.services, strict=True))


def _put(field: Node, clock: int, netzgrafik: Netzgrafik) -> None:
    for key, value in (("time", clock % netzgrafik.hour), ("consecutiveTime", clock)):
        if key in field.value:
            minutes = Fraction(value, netzgrafik.units)
            field.value[key] = int(minutes) if minutes.denominator == 1 else round(float(minutes), 2)
