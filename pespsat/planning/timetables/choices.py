"""The columns of a named timetable that say what was chosen: tracks, ways, sidings and next trains."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from pespsat.errors import InputError
from pespsat.formats.cells import to_id
from pespsat.formats.ids import spellings
from pespsat.formats.table import Table
from pespsat.infrastructure import Infrastructure, Key, Station
from pespsat.instance import Assigned, Instance
from pespsat.plan import plan_of
from pespsat.planning.tables.line_rows import name_key, names_in
from pespsat.railway.names import train_name
from pespsat.railway.service import Service
from pespsat.railway.trains import Train, trains_of
from pespsat.values import Id

_Cell = TypeVar("_Cell")

COLUMNS = ("way", "siding", "goes_on_as")


def columns_for(instance: Instance) -> list[str]:
    """Those of `COLUMNS` that the plan gives occasion for."""
    if (plan := plan_of(instance)) is None:
        return []
    whole = plan.whole or plan
    are_used = (
        any(section.way for section in plan.infrastructure.sections.values()),
        any(track.kind == "siding" for station in plan.stations.values() for track in station.platforms),
        any(line.fleet for line in whole.lines)
        or any(rule.kind == "turn" for rule in whole.rules)
        or any(event.role == "handover" for event in instance.events),
    )
    return [name for name, is_used in zip(COLUMNS, are_used, strict=True) if is_used]


def track_cell(infrastructure: Infrastructure, station: Key, track: int | None) -> int | str | None:
    return track and to_id(infrastructure.stations[station].track_name(track))


def chosen_cells(service: Service, columns: Sequence[str]) -> Iterator[list[object]]:
    """For each call of each train. The way is that from the station before, and the others stand on the last call."""
    infrastructure = service.infrastructure
    starting = {train.pattern[0].first_event.id: train for train in service.trains}
    for train in service.trains:
        turn = service.turn_after(train)
        onward = starting.get(turn.departure) if turn else None
        for position, call in enumerate(train.pattern):
            is_last = position + 1 == len(train.pattern)
            cells = {
                "way": position and columns and infrastructure.sections[train.sections[position - 1]].way,
                "siding": is_last and track_cell(infrastructure, call.station, train.siding),
                "goes_on_as": is_last and onward and _name(onward),
            }
            yield [cells[name] or None for name in columns]


def _name(train: Train) -> str:
    return train_name(train.line_name, train.towards, train.number)


def stated_turns(table: Table, rows: dict[Id, int], instance: Instance) -> dict[Id, Id]:
    """By the last event of a train. `rows` has each event's row. A train that the plan lacks is left out."""
    if "goes_on_as" not in table:
        return {}
    trains, cells = trains_of(instance), names_in(table, "goes_on_as")
    firsts = {name_key(_name(train)): train.pattern[0].first_event.id for train in trains}
    lasts = (train.pattern[-1].last_event.id for train in trains)
    named = ((last, name_key(cells[rows[last]] or "")) for last in lasts if last in rows)
    return {last: firsts[name] for last, name in named if name in firsts}


def rows_by_event(entries: Sequence[tuple[int, Id, int]], instance: Instance) -> dict[Id, int]:
    known: dict[Id, Id] = {cell: name for name, cell in spellings(event.id for event in instance.events).items()}
    return {known[event]: row for row, event, _ in entries}


def stated_choices(table: Table, rows: dict[Id, int], instance: Instance, has_vehicles: bool) -> Assigned | InputError:
    """Or why they cannot be read."""
    plan, stops = plan_of(instance), {event.id: event.stop for event in instance.events}
    stations = {row: plan.stations.get(stops[event]) for event, row in rows.items()} if plan else {}
    try:
        tracks, sidings = (_track_numbers(table, column, stations) for column in ("track", "siding"))
        vehicles = table.optional_wholes("vehicle") if has_vehicles else [None] * len(table)
        ways, turns = names_in(table, "way"), stated_turns(table, rows, instance)
    except InputError as error:
        return error

    def by_event(cells: Sequence[_Cell | None]) -> dict[Id, _Cell]:
        return {event: cell for event, row in rows.items() if (cell := cells[row]) is not None}

    return Assigned(by_event(tracks), by_event(vehicles), by_event(ways), by_event(sidings), turns)


def _track_numbers(table: Table, column: str, stations: dict[int, Station | None]) -> list[int | None]:
    """A named track goes by its place among its station's. `stations` has that of each row that is used."""
    named = {row: station for row, station in stations.items() if station and station.platforms}
    texts = names_in(table, column)
    is_left_out = any(station.platforms for station in named.values())
    table.blank(column, [row in named or (is_left_out and row not in stations) for row in range(len(table))])
    numbers = table.optional_wholes(column)
    for row, station in ((row, station) for row, station in named.items() if texts[row]):
        known = [name_key(str(to_id(track.name))) for track in station.platforms]
        if (key := name_key(str(to_id(texts[row] or "")))) not in known:
            names = ", ".join(track.name for track in station.platforms)
            table.fail(row, f"{station.name} has no track {texts[row]!r}; its tracks are {names}")
        numbers[row] = known.index(key) + 1
    return numbers
