"""Notices on the trips of a feed that slots do not keep clear of, or only by a guess."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from pespsat.formats.leftovers import listed
from pespsat.planning.gtfs.files.records import TripRun
from pespsat.slots.feeds.tracks import FeedTracks
from pespsat.slots.feeds.trips import FeedTrips


def omissions(trips: FeedTrips, tracks: FeedTracks, runs: Iterable[TripRun]) -> Iterator[str]:
    """The trains among the runs must have been laid."""
    stations, sections = tracks.infrastructure.stations, tracks.infrastructure.sections
    ways = Counter(frozenset(section[:2]) for section in sections.values())
    named: dict[str, dict[str, None]] = defaultdict(dict)
    """By the notice, what it names."""
    for run in {(run.trip.route, run.course, run.headway): run for run in runs}.values():
        route = trips.route_of(run)
        if (mode := trips.mode_of(run)) not in tracks.modes:
            named[f"leaving out the {mode} routes {{}}, which are taken not to use the tracks"][route] = None
            continue
        pieces, outside, gaps = tracks.laying.of(run.course)
        if not pieces:
            named["leaving out trips of {}, which reach no station of the tracks"][route] = None
        elif outside:
            named["trips of {} run beyond the tracks, and count only while they are on them"][route] = None
        for gap in (gap for gap in gaps if gap[0] != gap[1]):
            ends = " - ".join(sorted(stations[end].name for end in gap))
            named["some trips take a line for {} that is not among the tracks, and do not count there"][ends] = None
        for halt in (stop for stop in outside if stop in tracks.laying.halts):
            cause = "some trips begin, end or turn off at {}, within a section, and do not count on that section"
            named[f"{cause}; add a station there to the table of tracks"][trips.feed.stations[halt].name] = None
        for section in map(sections.__getitem__, tracks.laying.passages(run.course)):
            if ways[frozenset(section[:2])] > 1:
                ends = f"{stations[section.first].name} - {stations[section.second].name}"
                named["a feed names no ways, so its trains take the first that the table has for {}"][ends] = None
        if pieces and run.headway:
            named["the feed promises only a headway for {}, so the times of their trains are a guess"][route] = None
    return (notice.format(listed(names)) for notice, names in named.items())
