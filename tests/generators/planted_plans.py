"""Seeded line plans with rules, made around a timetable that keeps them all.

The lines are timed first. Station tracks, connections and the fleet are then chosen to suit that timetable, as a
railway is built for the timetable that it is to run.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, pairwise, permutations
from pathlib import Path
from random import Random
from typing import NamedTuple

from pespsat.clock import SECONDS
from pespsat.errors import InputError
from pespsat.formats.compression import FilePath
from pespsat.formats.table_writer import write_table
from pespsat.instance import Instance
from pespsat.planning.loading import read, write_timetable
from pespsat.structure.circular_arcs import colour_arcs
from pespsat.values import Id

from generators.planted_lines import CROSSING_TIME, HEADWAY, HOUR, TURN, PlantedLine, PlantedRailway

CHANGE_TIME, CLEARANCE, LONGEST_CONNECTION = 3, 1, 10
MIN_STATIONS = 8
Row = Sequence[object]
_HEADERS = {
    "Lines": "line every station run run_max dwell dwell_max track",
    "Stations": "station tracks",
    "Rules": "rule line towards station other other_towards min max",
    "Config": "setting value",
}


class _Connection(NamedTuple):
    feeder: PlantedLine
    station: str
    other: PlantedLine
    least: int
    most: int

    def row(self) -> Row:
        feeder, other = ((line.name, line.calls[-1].station) for line in (self.feeder, self.other))
        return "connection", *feeder, self.station, *other, self.least, self.most


def write_planted_plan(
    folder: FilePath,
    timetable: FilePath,
    clashing: FilePath,
    *,
    seed: int = 0,
    lines: int = 40,
    stations: int = 200,
    connections: int = 60,
    unit: int = 60,
) -> None:
    """The plan's tables into `folder`, and the planted timetable as a named one.

    :param clashing: a folder for the same plan with a last rule that the others forbid. It asks for a long wait where
        a connection and the symmetry of both its lines make it short.
    :param unit: in seconds. Below 60, the least runs and the headway are up to 30 s shorter than planted.
    """
    if stations < MIN_STATIONS:
        raise InputError(f"{stations} stations are too few for hubs and branches; ask for {MIN_STATIONS} or more")
    random = Random(seed)
    railway = PlantedRailway(random, lines, stations)
    chosen = _choose_connections(railway, random, connections)
    rules = [*(connection.row() for connection in chosen), ("symmetry", *[None] * 7)]
    rules.append(("vehicles", *[None] * 6, sum(line.vehicles for line in railway.lines)))
    settings = {"period": HOUR, "headway": HEADWAY, "crossing_time": CROSSING_TIME, "turn": TURN}
    tables: dict[str, list[Row]] = {
        "Lines": list(_line_rows(railway)),
        "Stations": list(_station_rows(railway, random)),
        "Rules": rules,
        "Config": list((settings | {"change_time": CHANGE_TIME, "clearance": CLEARANCE}).items()),
    }
    if unit < 60:
        _refine(tables, random, unit)
    _write_tables(Path(folder), tables)
    _write_tables(Path(clashing), tables | {"Rules": [*rules, _clash(chosen)]})
    instance = read(folder)
    write_timetable(timetable, instance, _times(railway, instance), source=folder)


def _refine(tables: dict[str, list[Row]], random: Random, unit: int) -> None:
    """Lowers the least times to ones that are no whole minutes. The planted timetable still holds."""

    def shorter(minutes: int) -> str:
        return SECONDS.minutes(60 * minutes - unit * random.randint(1, 30 // unit))

    tables["Lines"] = [(*row[:3], row[3] and shorter(row[3]), *row[4:]) for row in tables["Lines"]]
    tables["Config"] = [(name, shorter(value) if name == "headway" else value) for name, value in tables["Config"]]


def _write_tables(folder: Path, tables: dict[str, list[Row]]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        write_table(folder / f"{name}.csv", name, _HEADERS[name].split(), rows, for_people=True)


def _directions(railway: PlantedRailway) -> list[PlantedLine]:
    return [direction for line in railway.lines for direction in (line, line.mirrored())]


def _line_rows(railway: PlantedRailway) -> Iterator[Row]:
    for line in railway.lines:
        yield line.name, line.every, line.calls[0].station, *[None] * 5
        for before, call in pairwise(line.calls):
            dwell = (None, None) if call is line.calls[-1] else call.dwell or ("pass", None)
            track = "single" if frozenset((before.station, call.station)) in railway.single else None
            yield line.name, None, call.station, *call.run, *dwell, track


def _station_rows(railway: PlantedRailway, random: Random) -> Iterator[Row]:
    """Nine in ten are limited: to what the timetable needs, but two on a double track, and now and then one more."""
    stays: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for line in _directions(railway):
        for call in line.calls[1:]:
            length = CLEARANCE + (line.turn if call is line.calls[-1] else call.departure - call.arrival)
            stays[call.station] += [
                (start % HOUR, length) for start in range(call.arrival, call.arrival + HOUR, line.every)
            ]
    on_double_track = {track[0] for track in railway.moves if frozenset(track) not in railway.single}
    for station, own in stays.items():
        if random.random() < 0.9 and max(length for _, length in own) <= HOUR:
            needed = next(tracks for tracks in count(1) if colour_arcs(own, tracks, HOUR))
            spare = random.random() < (0.5 if station in railway.hubs else 0.1)
            yield station, max(needed + spare, 1 + (station in on_double_track))


def _choose_connections(railway: PlantedRailway, random: Random, wanted: int) -> list[_Connection]:
    """Short transfers at hubs that lead somewhere new; at most one between two lines at a station."""
    found = []
    for feeder, other in permutations(_directions(railway), 2):
        leaving = {call.station: (call, following.station) for call, following in pairwise(other.calls)}
        for call in feeder.calls[1:] if feeder.name != other.name and feeder.every % other.every == 0 else ():
            if call.station in railway.hubs and call.station in leaving:
                onward, next_station = leaving[call.station]
                wait = (onward.departure - call.arrival) % other.every
                if CHANGE_TIME <= wait <= LONGEST_CONNECTION and all(
                    own.station != next_station for own in feeder.calls
                ):
                    found.append(_Connection(feeder, call.station, other, CHANGE_TIME, wait + random.randint(1, 3)))
    random.shuffle(found)
    distinct = {(item.station, frozenset((item.feeder.name, item.other.name))): item for item in found}
    if len(distinct) < wanted:
        raise InputError(f"these lines make only {len(distinct)} connections; ask for fewer, or for more lines")
    return list(distinct.values())[:wanted]


def _clash(connections: list[_Connection]) -> Row:
    for feeder, station, other, _, most in connections:
        if feeder.every == other.every:
            return _Connection(other.mirrored(), station, feeder.mirrored(), most + 2, most + 7).row()
    raise InputError("a clash needs a connection between lines with the same interval; ask for more connections")


def _times(railway: PlantedRailway, instance: Instance) -> dict[Id, int]:
    calls = {
        (line.name, direction, call.station): (call, line.every)
        for line in railway.lines
        for direction, way in ((">", line), ("<", line.mirrored()))
        for call in way.calls
    }
    times = {}
    for event in instance.events:
        call, every = calls[instance.line_names[event.line], event.direction or ">", instance.stop_names[event.stop]]
        first = call.arrival if event.role == "arrival" else call.departure
        times[event.id] = (first + ((event.repetition or 1) - 1) * every) % HOUR * instance.units_per_minute
    return times
