"""A railway from a line plan or a table of tracks, and the requests for slots on it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from pespsat.errors import InputError, TooLargeError
from pespsat.formats.compression import FilePath, plain_name, plain_suffix
from pespsat.formats.folders import dataset_of, find_file, is_folder
from pespsat.formats.header import header_match
from pespsat.formats.leftovers import notify
from pespsat.formats.sheets import read_sheets
from pespsat.formats.source import Source
from pespsat.formats.table import Table, read_table
from pespsat.formats.text import code_page
from pespsat.plan import LinePlan
from pespsat.planning.lintim.concept import concept_file
from pespsat.planning.loading import read_line_plan
from pespsat.planning.rollout import station_names
from pespsat.planning.tables.line_rows import LINES
from pespsat.planning.tables.places import Directory
from pespsat.planning.tables.reader import DEFAULTS, STATIONS, plan_in, track_counts
from pespsat.planning.tables.times import Times
from pespsat.railway.day_times import to_hours
from pespsat.runtime.budget import Budget
from pespsat.slots import rollout
from pespsat.slots.running import TrainType, Way, minutes_on
from pespsat.slots.tables import REQUESTS, TRACKS, TRAINS, Spellings, requests_in, types_in, ways_in
from pespsat.traffic import FixedTrain, Railway, Request, Station, Timing, Track

MAX_CALLS = 5_000_000
_FINE_UNITS = (10, 12, 15, 20, 30, 60)
"""In a minute. Computed times are rounded up to the first of these in which the stated ones are whole."""
_SETTINGS = ("headway", "crossing_time", "clearance")


class Network(NamedTuple):
    """A railway without trains, and the trains that run on it in each period."""

    railway: Railway
    trains: tuple[FixedTrain, ...] = ()
    period: int = 1

    def during(self, start: int, end: int) -> Railway:
        calls = sum(len(train.calls) for train in self.trains) * (end - start) // self.period
        if calls > MAX_CALLS:
            raise TooLargeError(f"the trains make {calls:,} calls, past the limit of {MAX_CALLS:,}; take fewer hours")
        trains = rollout.rolled_out(self.trains, self.period, self.railway, start, end)
        return replace(self.railway, trains=tuple(sorted(trains, key=lambda train: train.calls[0].departure)))


@dataclass
class Description:
    """What the files say, with times in minutes."""

    name: str
    plan: LinePlan | None = None
    ways: dict[frozenset[str], Way] = field(default_factory=dict)
    types: list[TrainType] = field(default_factory=lambda: [TrainType("standard")])
    counts: Mapping[str, int | None] = field(default_factory=dict)
    """Of the stations' tracks."""
    crossing_time: Fraction = Fraction(0)
    clearance: Fraction = Fraction(0)

    @property
    def stations(self) -> list[str]:
        return list(dict.fromkeys(name for way in self.ways.values() for name in (way.first, way.second)))

    def network(
        self, times: Iterable[Fraction], timetable: FilePath | None, budget: Budget, seed: int, encoding: str | None
    ) -> Network:
        """In a unit in which the `times` are whole too."""
        railway, plan = self._railway(times), self.plan
        if plan is None:
            if timetable is not None:
                raise InputError.at(timetable, None, f"needs a line plan, but {self.name} has no table Lines; add it")
            return Network(railway)
        rows = rollout.timetable_rows(plan, timetable, budget, seed, encoding)
        trains = tuple(rollout.trains_of_a_period(plan, rows, railway, self.ways))
        return Network(railway, trains, plan.period * railway.units_per_minute // plan.units_per_minute)

    def _railway(self, times: Iterable[Fraction]) -> Railway:
        ways = self.ways.values()
        minutes = {train.name: [minutes_on(way, train) for way in ways] for train in self.types}
        stated = [*times, self.crossing_time, self.clearance]
        stated += filter(None, (time for way in ways for time in (way.run, way.headway)))
        units = math.lcm(self.plan.units_per_minute if self.plan else 1, *{time.denominator for time in stated})
        if any(units % time.denominator for own in minutes.values() for there, _ in own for time in there):
            units = next((fine for fine in _FINE_UNITS if fine % units == 0), units)

        def whole(times: Sequence[Fraction]) -> Timing:
            run, headway, *others = (math.ceil(time * units) for time in times)
            return Timing(run, max(1, headway), *others)

        numbers = {name: number for number, name in enumerate(self.stations)}
        return Railway(
            self.name,
            tuple(Station(name, self.counts.get(name)) for name in numbers),
            tuple(Track(numbers[way.first], numbers[way.second], way.single) for way in ways),
            {name: tuple((whole(there), whole(back)) for there, back in own) for name, own in minutes.items()},
            units_per_minute=units,
            crossing_time=int(self.crossing_time * units),
            clearance=max(1, int(self.clearance * units)),
        )


def read_traffic(
    network: FilePath,
    requests: FilePath,
    budget: Budget,
    *,
    timetable: FilePath | None = None,
    hours: str | None = None,
    seed: int = 0,
    text_encoding: str | None = None,
) -> tuple[Railway, tuple[Request, ...]]:
    """A line plan without a `timetable` is solved first, in at most half the budget."""
    window = to_hours(hours)
    with code_page(text_encoding):
        found = describe(Path(network), Path(requests))
        names = Spellings(found.stations), Spellings(train.name for train in found.types)
        asked = requests_in(read_table(requests, REQUESTS), *names)
    if hours is not None and found.plan is None:
        notify(network, None, "ignoring --hours, which say when a line plan's trains run; here there are only tracks")
    times = {*window, *filter(None, (time for row in asked for time in row.times))}
    whole = found.network(times, timetable, budget, seed, text_encoding)
    units = whole.railway.units_per_minute
    return whole.during(*(int(time * units) for time in window)), tuple(row.request(units) for row in asked)


def describe(path: Path, requests: Path | None = None) -> Description:
    """The file of `requests` may lie in the network's folder."""
    main = (find_file(path, "Lines") or find_file(path, "Tracks")) if is_folder(path) else path
    if main is None and not concept_file(dataset_of(path)):
        raise InputError.at(path, None, "has no Lines.csv or Tracks.csv; name a line plan, or a folder with tracks")
    if main is None or plain_suffix(main) in (".json", ".lin"):
        return _of_plan(read_line_plan(path))
    stem = plain_name(main).stem.lower()
    if stem == "tracks" and (lines := find_file(main.parent, "Lines")):
        raise InputError.at(main, None, f"belongs to the plan in {lines.name}; name their folder")
    sheets = read_sheets(main)
    as_lines, as_tracks = (max(header_match(sheet, layout) for sheet in sheets) for layout in (LINES, TRACKS))
    is_plan = stem == "lines" or as_lines >= 1 or as_lines > as_tracks
    source = Source(main, sheets, LINES if is_plan else TRACKS, main.parent if stem in ("lines", "tracks") else None)
    if is_plan:
        found, tracks = _of_plan(plan_in(source, None)), source.table(TRACKS, "Tracks", unlike=[REQUESTS])
    else:
        found, tracks = Description(source.name), source.main_table(TRACKS)
    _add_tables(found, source, tracks)
    source.pass_over(*([plain_name(requests).stem] if requests else ()))
    source.name_leftovers(is_folder(path))
    return found


def _of_plan(plan: LinePlan) -> Description:
    names, units = station_names(plan), plan.units_per_minute
    return Description(
        plan.name,
        plan,
        rollout.planned_ways(plan),
        counts={names[stop]: station.tracks for stop, station in plan.stations.items()},
        crossing_time=Fraction(plan.crossing_time, units),
        clearance=Fraction(plan.clearance, units),
    )


def _add_tables(found: Description, source: Source, tracks: Table | None) -> None:
    if (types := source.table(TRAINS, "Trains")) is not None:
        found.types = types_in(types)
    if tracks is not None:
        times = Times(source.config, _SETTINGS, [(tracks, "run"), (tracks, "headway")])
        headway, crossing, clearance = (Fraction(times.setting(key, DEFAULTS[key]), times.units) for key in _SETTINGS)
        found.ways = ways_in(tracks, times, found.ways, found.types, headway)
        if found.plan is None:
            found.crossing_time, found.clearance = crossing, clearance
            found.counts = _counts(source.table(STATIONS, "Stations"), found.stations)
    if types is not None and not any(way.km and not (way.run and way.headway) for way in found.ways.values()):
        notify(types.source, None, "all types run alike; for their speeds to count, give km in place of run in Tracks")


def _counts(table: Table | None, stations: list[str]) -> dict[str, int | None]:
    if table is None:
        return {}
    directory = Directory("track has a station", {name: name for name in stations}, "tracks")
    names = list(map(str, directory.ids(table, "station")))
    table.require_unique("station", names)
    return dict(zip(names, track_counts(table), strict=True))
