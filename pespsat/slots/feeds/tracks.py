"""The tracks of a feed: those of the user's table, or those that its trips suggest."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from fractions import Fraction

from pespsat.errors import InputError
from pespsat.formats.leftovers import listed, notify
from pespsat.infrastructure import Infrastructure, Key, Section, Station
from pespsat.planning.gtfs.operation.separations import HEADWAY_SECONDS
from pespsat.planning.gtfs.tables import Stops
from pespsat.slots.feeds.guessed_map import GuessedMap
from pespsat.slots.feeds.laying import Laying
from pespsat.slots.feeds.trips import FeedTrips

_ON_RAILS = ("rail", "metro", "tram")
"""The heaviest first."""
_HEADWAY = HEADWAY_SECONDS // 60
_STEP_SECONDS = 6
"""A slot's running time is rounded up to these, as one from a track's length is."""


class FeedTracks:
    """The trips of `modes` run on `infrastructure`. `stations` has its station for each of the feed's that it knows."""

    def __init__(self, trips: FeedTrips, stated: Infrastructure | None) -> None:
        self._trips, feed = trips, trips.feed
        present = [mode for mode in _ON_RAILS if trips.courses([mode])]
        if not present:
            cause = f"has no trains on {trips.date}, by the route_type in routes.txt"
            raise InputError.at(feed.path, None, f"{cause}; slots need a feed with routes of rail, metro or tram")
        # Without a table, a slot could else turn from the railway into a tram line.
        self.modes: Collection[str] = _ON_RAILS if stated else present[:1]
        guessed = GuessedMap(feed, map(trips.visits, trips.courses(self.modes)))
        infrastructure = stated or self._of_map(guessed)
        self.stations = self._matched(stated) if stated else {station: station for station in infrastructure.stations}
        self.laying = Laying(trips, guessed, infrastructure, self.stations)
        self.infrastructure = self._with_runs(infrastructure if stated else self._with_singles(infrastructure))
        if stated:
            self._name_meets_on_single_track(stated)
        # Slots leave out a section that has no running time, and so must the trips of the other days.
        timed = {key: it for key, it in self.infrastructure.sections.items() if it.slot_run or it.km}
        if not timed:
            cure = "fill in run or km, or name the stations by their stop_name or stop_id"
            raise InputError.at(feed.path, None, f"has no train on any of the tracks, so they have no times; {cure}")
        if len(timed) < len(infrastructure.sections):
            linked = {station for section in timed.values() for station in section[:2]}
            self.stations = {stop: station for stop, station in self.stations.items() if station in linked}
            self.laying = Laying(trips, guessed, replace(self.infrastructure, sections=timed), self.stations)

    def _of_map(self, guessed: GuessedMap) -> Infrastructure:
        feed = self._trips.feed
        if not guessed.sections:
            raise InputError.at(feed.path, None, "has no train that runs between two stations; check its stops")
        # A name needs its id only if another station of the railway has it too, not for a bus stop's sake.
        stops = (stop for ends in guessed.sections for stop in ends)
        return Infrastructure(
            {stop: Station(feed.stations[stop].name.removesuffix(f" ({stop})")) for stop in stops},
            {ends: Section(*ends, slot_headway=Fraction(_HEADWAY)) for ends in guessed.sections},
            crossing_time=_HEADWAY,
        )

    def _matched(self, stated: Infrastructure) -> dict[str, Key]:
        feed, stops = self._trips.feed, Stops(self._trips.feed)
        stations = {stop: key for key, station in stated.stations.items() for stop in stops.called(station.name)}
        courses = self._trips.courses(self.modes)
        served = dict.fromkeys(visit.station for course in courses for visit in self._trips.visits(course))
        known = {stations[stop] for stop in served if stop in stations}
        if strange := [station.name for key, station in stated.stations.items() if key not in known]:
            others = [feed.stations[stop].name for stop in served if stop not in stations]
            cause = f"has no train that calls at {listed(strange, others)} of the table of tracks"
            if not known:
                raise InputError.at(feed.path, None, f"{cause}; name the stations by their stop_name or stop_id")
            notify(feed.path, None, f"{cause}; for a junction or a yard that is fine, but else check the spelling")
        return {stop: key for stop, key in stations.items() if key in known}

    def _passages(self) -> Iterator[tuple[Key, str, Key, float, float]]:
        """Of the date: section, route, the station of entry, and the times of entry and exit."""
        for run in (run for run in self._trips.of_the_date if self._trips.mode_of(run) in self.modes):
            for section, passages in self.laying.passages(run.course).items():
                for here, there in passages:
                    yield section, run.trip.route, here.station, run.start + here.departure, run.start + there.arrival

    def _sections_with_meets(self, infrastructure: Infrastructure) -> set[Key]:
        last_exits: dict[tuple[Key, bool], float] = defaultdict(lambda: -math.inf)
        sections = set()
        for key, _, origin, entry, leaving in sorted(self._passages(), key=lambda passage: passage[3:]):
            is_forward = origin == infrastructure.sections[key].first
            if entry < last_exits[key, not is_forward]:
                sections.add(key)
            last_exits[key, is_forward] = max(leaving, last_exits[key, is_forward])
        return sections

    def _with_singles(self, infrastructure: Infrastructure) -> Infrastructure:
        """As in re-timing, any section on which no trains meet may have a single track."""
        double = self._sections_with_meets(infrastructure)
        sections = {key: section._replace(single=key not in double) for key, section in infrastructure.sections.items()}
        notify(
            self._trips.feed.path,
            None,
            "has no tracks, so they are assumed from its trips: single track wherever no trains meet "
            f"({len(sections) - len(double):,} of {len(sections):,} sections), a headway and a crossing time of "
            f"{_HEADWAY} min, room for all trains at stations, and slots as slow as the slowest line; for the real "
            "tracks, give --tracks",
        )
        return replace(infrastructure, sections=sections)

    def _name_meets_on_single_track(self, stated: Infrastructure) -> None:
        with_meets = self._sections_with_meets(stated)
        if names := [
            f"{stated.stations[section.first].name} - {stated.stations[section.second].name}"
            for key, section in stated.sections.items()
            if section.single and key in with_meets
        ]:
            cure = "the table may lack a loop or a second track, or a passing time that the feed omits is guessed wrong"
            notify(self._trips.feed.path, None, f"has trains that meet on the single track {listed(names)}; {cure}")

    def _with_runs(self, infrastructure: Infrastructure) -> Infrastructure:
        """Where the table does not say, a slot needs the least time of the slowest route and direction."""
        least: dict[Key, dict[tuple[str, Key], float]] = defaultdict(dict)
        for key, route, origin, entry, leaving in self._passages():
            least[key][route, origin] = min(leaving - entry, least[key].get((route, origin), math.inf))
        sections = dict(infrastructure.sections)
        slowest = {frozenset(sections[key][:2]): max(times.values()) for key, times in least.items()}
        for key, section in infrastructure.sections.items():
            if not (section.slot_run or section.km) and (ends := frozenset(section[:2])) in slowest:
                # A feed in whole minutes has runs that seem to take no time.
                steps = math.ceil(round(slowest[ends] or 60) / _STEP_SECONDS) or 1
                sections[key] = section._replace(slot_run=Fraction(steps * _STEP_SECONDS, 60))
        return replace(infrastructure, sections=sections)
