"""A feed as the railway on which slots are wanted."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from operator import attrgetter

from pespsat.checking.slots import TimedCall, lost_runs
from pespsat.clock import Clock
from pespsat.formats.leftovers import notify
from pespsat.infrastructure import Infrastructure
from pespsat.planning.gtfs.files.records import TripRun
from pespsat.planning.gtfs.files.values import DAY
from pespsat.railway.names import route_name
from pespsat.railway.service import Service
from pespsat.railway.trains import Call, Train
from pespsat.slots.feeds.laying import Stand
from pespsat.slots.feeds.omissions import omissions
from pespsat.slots.feeds.station_tracks import on_station_tracks
from pespsat.slots.feeds.tracks import FeedTracks
from pespsat.slots.feeds.trips import FeedTrips
from pespsat.slots.numbering import NumberedRailway
from pespsat.slots.views import view_of


class FeedRailway(NumberedRailway):
    """`stated` is what a table of tracks says, if there is one."""

    def __init__(self, trips: FeedTrips, stated: Infrastructure | None) -> None:
        self._trips, self._tracks = trips, FeedTracks(trips, stated)
        path = trips.feed.path.resolve()
        super().__init__(path.stem if path.suffix.lower() == ".zip" else path.name, self._tracks.infrastructure)

    def day(self, times: Collection[Fraction]) -> Service:
        """With the trains from the night before until 24 hours after the last of the `times`, which are minutes."""
        trips, end = self._trips, int(60 * max(times)) + DAY
        all_days = list(trips.days(end))
        days = [[run for run in runs if trips.mode_of(run) in self._tracks.modes] for runs in all_days]
        calls = {run: list(self._stated_calls(run)) for runs in days for run in runs}
        service = self.service({*times, *(time for own in calls.values() for call in own for time in call[1:])}, None)
        infrastructure = service.infrastructure
        trains: list[Train] = []
        turns: dict[int, int] = {}
        for runs in days:
            self._add_trains(runs, infrastructure, trains, turns)
        for notice in omissions(trips, self._tracks, (run for runs in all_days for run in runs)):
            notify(trips.feed.path, None, notice)
        trains = sorted(on_station_tracks(trains, turns, infrastructure, trips.feed.path), key=attrgetter("start"))
        service = replace(service, trains=trains, hours=range(end * infrastructure.units_per_minute // 60))
        self._require_all_runs(service, calls)
        return service

    def _stated_calls(self, run: TripRun) -> Iterator[TimedCall]:
        """At the stations of the railway, straight from the feed."""
        for stop, *times in self._trips.visits(run.course):
            if stop in self._tracks.stations:
                name = self.station_names[self._stations[self._tracks.stations[stop]]]
                yield TimedCall(name, *(Fraction(run.start + int(time), 60) for time in times))

    def _require_all_runs(self, service: Service, calls: dict[TripRun, list[TimedCall]]) -> None:
        """But for those on which the trip leaves the railway, as a notice says."""
        stated: list[tuple[TimedCall, TimedCall]] = []
        for run, own in calls.items():
            exits = [run.start + piece[-1].departure for piece in self._tracks.laying.of(run.course).pieces[:-1]]
            stated += (
                (here, there)
                for here, there in pairwise(own)
                if not any(60 * here.departure <= time <= 60 * there.arrival for time in exits)
            )
        if lost := lost_runs(view_of(service), stated):
            raise AssertionError(f"the trains fail the check: {lost[0]}")

    def _add_trains(
        self, runs: Sequence[TripRun], infrastructure: Infrastructure, trains: list[Train], turns: dict[int, int]
    ) -> None:
        """Of one day. `turns` gains, by a train's position, that of the train which its vehicle was before."""
        waiting: dict[str, int] = {}
        for run in runs:
            visits, pieces = self._trips.visits(run.course), self._tracks.laying.of(run.course).pieces
            before = waiting.pop(run.trip.block, None)
            for piece in pieces:
                if len(piece) == 1 and not infrastructure.stations[self._stations[piece[0].station]].tracks:
                    continue
                trains.append(self._train_of(run, piece, infrastructure))
                if before is not None and piece[0].departure == visits[0].departure:
                    turns[len(trains) - 1] = before
                if run.trip.block and piece[-1].arrival == visits[-1].arrival:
                    waiting[run.trip.block] = len(trains) - 1

    def _train_of(self, run: TripRun, piece: Sequence[Stand], infrastructure: Infrastructure) -> Train:
        units, route = infrastructure.units_per_minute, self._trips.route_of(run)

        def in_units(seconds: float) -> int:
            return round((run.start + seconds) * units / 60)

        calls = tuple(Call(self._stations[it.station], in_units(it.arrival), in_units(it.departure)) for it in piece)
        sections = tuple(self._number_of(stand.came_by) for stand in piece[1:])
        blocking = tuple(
            self._blocking("", number, there.arrival - here.departure, infrastructure)
            for number, (here, there) in zip(sections, pairwise(calls), strict=True)
        )
        start = Clock(60).time_of_day(run.start % DAY if run.start < 0 else run.start)
        title = f"{route_name(route, self._trips.feed.station_of(run, -1).name)} ({start})"
        return Train(pattern=calls, sections=sections, blocking=blocking, line=route, line_name=route, title=title)
