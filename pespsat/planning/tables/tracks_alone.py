"""A railway without lines, whose main table is that of tracks."""

from pespsat.formats.source import Source
from pespsat.infrastructure import Infrastructure
from pespsat.planning.tables.layout import LayoutTables
from pespsat.planning.tables.places import Directory
from pespsat.planning.tables.stations import STATIONS, track_counts
from pespsat.planning.tables.times import DEFAULTS
from pespsat.planning.tables.tracks import TRACKS, TrackRows, times_of_tracks


def read_tracks_alone(source: Source, for_feed: bool = False) -> Infrastructure:
    table, layout = source.main_table(TRACKS), LayoutTables(source)
    times = times_of_tracks(source.config, table, layout.time_columns)
    crossing_time, clearance = (times.setting(key, DEFAULTS[key]) for key in ("crossing_time", "clearance"))
    empty = Infrastructure({}, {}, times.units, crossing_time, clearance)
    infrastructure = TrackRows(source, table).added_to(empty, for_feed)
    counts = {}
    if (stations := source.table(STATIONS, "Stations")) is not None:
        names = {stop: station.name for stop, station in infrastructure.stations.items()}
        stops = Directory("track has a station", names, "tracks").ids(stations, "station")
        stations.require_unique("station", [names[stop] for stop in stops])
        counts = track_counts(stations, stops)
    return layout.added_to(infrastructure, counts, times)
