"""Where a plan's stations lie, which a feed must say."""

import logging
import math
from collections.abc import Mapping

from pespsat.errors import InputError
from pespsat.formats.compression import FilePath
from pespsat.formats.leftovers import listed, notify
from pespsat.formats.table import read_table
from pespsat.infrastructure import Station
from pespsat.plan import LinePlan
from pespsat.planning.tables.line_rows import name_key, names_in
from pespsat.planning.tables.stations import STATIONS, coordinates
from pespsat.values import Id

Place = tuple[float, float]

# In the open Atlantic, where nobody takes a station for real. Validators reject the usual 0, 0.
_NOWHERE = 30.0, -40.0
_DEGREES_APART = 0.03


def served_stations(plan: LinePlan) -> dict[Id, Station]:
    """Those where passengers board or alight."""
    return {
        call.stop: plan.stations[call.stop]
        for line in plan.lines
        for route in line.routes
        for index, call in enumerate(route.calls)
        if line.serves(route, index)
    }


def places_of(plan: LinePlan, table: FilePath | None) -> dict[Id, Place]:
    """Of each served station. Those of `table` go before the plan's own."""
    stops = served_stations(plan)
    known = {
        stop: (station.latitude, station.longitude)
        for stop, station in stops.items()
        if station.latitude is not None and station.longitude is not None
    }
    if table is not None:
        known |= _listed_places(plan, table)
    elif not known:
        drawing = {stop: station.drawn_at for stop, station in stops.items() if station.drawn_at}
        is_drawn = len(set(drawing.values())) > 1
        logging.getLogger(__name__).warning(
            "no station has coordinates, so the feed puts them in the Atlantic, %s; for real ones, name a table of "
            "station, latitude and longitude with --stations",
            "as they are drawn" if is_drawn else "in rows",
        )
        columns = math.isqrt(len(stops)) + 1
        grid = {stop: divmod(number, columns)[::-1] for number, stop in enumerate(stops)}
        return _at_sea(drawing if is_drawn else grid)
    if missing := [plan.infrastructure.distinct_names()[stop] for stop in stops if stop not in known]:
        cause = f"a feed needs the latitude and longitude of {listed(missing)}; add them to the table of stations"
        raise InputError.at(table or plan.name, None, cause)
    return {stop: known[stop] for stop in stops}


def _listed_places(plan: LinePlan, path: FilePath) -> dict[Id, Place]:
    """The table may be that of a whole country."""
    table = read_table(path, STATIONS)
    keys = [name_key(name or "") for name in names_in(table, "station")]
    places = {key: place for key, place in zip(keys, coordinates(table), strict=True) if place}
    own = {stop: name_key(name) for stop, name in plan.infrastructure.distinct_names().items()}
    used = set(own.values())
    table.require_unique("station", [key if key in used else row for row, key in enumerate(keys)])
    if unused := [name for name, key in zip(table.texts("station"), keys, strict=True) if key not in used]:
        notify(table.source, None, f"ignoring {listed(unused)}, which the plan does not have")
    return {stop: places[key] for stop, key in own.items() if key in places}


def _at_sea(positions: Mapping[Id, tuple[float, ...]]) -> dict[Id, Place]:
    """From positions to the right and downwards, scaled so that the stations are too far apart to walk."""
    across, down = zip(*positions.values(), strict=True)
    left, top = min(across), min(down)
    extent = max(max(across) - left, max(down) - top) or 1
    scale = min(2 * _DEGREES_APART * math.sqrt(len(positions)), 10) / extent
    return {
        stop: (_NOWHERE[0] - (y - top) * scale, _NOWHERE[1] + (x - left) * scale) for stop, (x, y) in positions.items()
    }
