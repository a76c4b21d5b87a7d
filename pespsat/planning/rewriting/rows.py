"""The rows that a repair takes out of a plan's tables or adds to them, and those of its rules."""

from fractions import Fraction

from pespsat.plan import LinePlan, Rule
from pespsat.planning.changes import neighbouring_stops
from pespsat.planning.rewriting.tables import OpenTable, OpenTables
from pespsat.planning.rules.kinds import RULE_KINDS
from pespsat.planning.tables.line_rows import name_key


def change_rows(tables: OpenTables, old: LinePlan, new: LinePlan) -> None:
    """The tables are as `old` was read from them."""
    rules = {rule.row: rule for rule in new.rules}
    for rule in old.rules:
        if rule.row not in rules:
            tables["Rules"].remove(rule.row)
        elif rule != rules[rule.row]:
            _set_bounds(tables["Rules"], rule, rules[rule.row], new)
    for stop, station in old.stations.items():
        for junction in set(station.junctions) - set(new.stations[stop].junctions):
            tables["Junctions"].remove(junction.row)
        added = () if station.by_direction else new.stations[stop].platforms[len(station.platforms) :]
        for track in added:
            users = "|".join(line.name for line in new.lines if line.id in track.lines)
            tables["Platforms"].add_like(track.row, {"track": track.name, "lines": users, "note": ""})
        for table, row in tables.rows("Stations") if added else ():
            if table.names(row, "station") == [name_key(station.name)] and (
                table.text(row, "tracks") or table.text(row, "loop")
            ):
                table.set(row, "tracks", str(new.stations[stop].tracks))
                table.set(row, "loop", table.text(row, "loop") and "yes")
    if len(new.lines) < len(old.lines):
        _remove_lines(tables, old, new)


def _set_bounds(table: OpenTable, old: Rule, new: Rule, plan: LinePlan) -> None:
    bounds = RULE_KINDS[new.kind].bounds
    if bounds == "count":
        table.set(new.row, "max", str(new.most))
        return
    for column, before, time in (("min", old.least, new.least), ("max", old.most, new.most)):
        # One minute alone stands for both ends of a window.
        if time is not None and (time != before or (bounds == "minute" and not table.text(new.row, column))):
            shown = time % plan.period if bounds == "minute" else time
            table.set_time(new.row, column, Fraction(shown, plan.units_per_minute))


def _remove_lines(tables: OpenTables, old: LinePlan, new: LinePlan) -> None:
    """With the rows of other tables that speak of a line, type, station or track which is then unknown."""
    running = {line.id for line in new.lines}
    for route in (route for line in old.lines if line.id not in running for route in line.routes):
        for call in route.calls:
            tables.lines.remove(call.row)
    names = {name_key(name) for line in new.lines for name in (line.name, line.type)}
    names |= {name_key(train.name) for train in new.infrastructure.types}
    keys = {stop: name_key(station.name) for stop, station in new.stations.items()}
    tracks = {(keys[one], keys[other]) for line in new.lines for one, other in neighbouring_stops(line)}
    served = {station for station, _ in tracks}
    for table, row in tables.rows("Tracks"):
        ends = name_key(table.text(row, "from")), name_key(table.text(row, "to"))
        tracks |= {ends, ends[::-1]}
    known = {station for station, _ in tracks}

    def cells(table: OpenTable, row: str, *columns: str) -> list[str]:
        return [name for column in columns for name in table.names(row, column)]

    for table, row in (*tables.rows("Stations"), *tables.rows("Demand")):
        if not served.issuperset(cells(table, row, "station", "origin", "destination")):
            table.remove(row)
    for table, row in tables.rows("Headways"):
        stations = tuple(cells(table, row, "from", "to"))
        is_placed = stations in tracks if len(stations) == 2 else known.issuperset(stations)
        if not (is_placed and names.issuperset(cells(table, row, "first", "second"))):
            table.remove(row)
    for table, row in (*tables.rows("Junctions"), *tables.rows("Platforms")):
        station, neighbours = (
            name_key(table.text(row, "station")),
            cells(table, row, "from", "to", "other_from", "other_to"),
        )
        if station not in known or any((station, neighbour) not in tracks for neighbour in neighbours):
            table.remove(row)
        elif (users := table.names(row, "lines")) and not set(users) <= {name_key(line.name) for line in new.lines}:
            table.set(row, "lines", "|".join(line.name for line in new.lines if name_key(line.name) in users))
