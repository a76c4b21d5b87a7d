"""Where a table of lines probably means something else than it says."""

from collections import defaultdict
from collections.abc import Callable
from itertools import combinations, pairwise

from pespsat.formats.leftovers import is_typo, look_alikes
from pespsat.formats.table import Table
from pespsat.planning.tables.line_rows import LineRow, name_key
from pespsat.planning.tables.times import Times

_EVERY = "for the time between a line's vehicles, name the column `every`"
_LONG_HEADWAY, _VERY_LONG_HEADWAY = 5, 10
_HIGH_FREQUENCY = 10


def check_meaning(table: Table, rows: list[LineRow], times: Times) -> None:
    lines: dict[str, list[LineRow]] = defaultdict(list)
    for row in rows:
        lines[name_key(row.line)].append(row)
    _check_headways(table, list(lines.values()), times.units)
    frequencies = [row for row in rows if row.frequency]
    if (
        frequencies
        and all(row.frequency and row.frequency >= _HIGH_FREQUENCY for row in frequencies)
        and not _says_per(table)
    ):
        table.notify(
            frequencies[0].index, f"frequency {frequencies[0].frequency} is read as trains per period; {_EVERY}"
        )
    _check_names(table, rows, list(lines.values()))


def _says_per(table: Table) -> bool:
    return any(sign in table.headings["frequency"].text for sign in ("/", "per"))


def _check_headways(table: Table, lines: list[list[LineRow]], units: int) -> None:
    """To a bus planner the headway is the interval."""
    stated = [row for rows in lines for row in rows if row.headway]
    if not stated or any(row.every or row.frequency for rows in lines for row in rows):
        return
    cause = f"headway is the least time between two trains on a track, and no line has an interval; {_EVERY}"
    values = [{row.headway for row in rows if row.headway} for rows in lines]
    tracks = [
        track
        for rows in lines
        for track in {frozenset(name_key(row.station) for row in pair) for pair in pairwise(rows)}
    ]
    least = (_LONG_HEADWAY if len(set(tracks)) == len(tracks) else _VERY_LONG_HEADWAY) * units
    if any(rows[0].headway for rows in lines) or all(len(own) == 1 and min(own) >= least for own in values):
        table.fail(stated[0].index, f"{cause}, or else add that column")
    table.notify(stated[0].index, cause)


def _check_names(table: Table, rows: list[LineRow], lines: list[list[LineRow]]) -> None:
    stations, names = [row.station for row in rows], [row.line for row in rows]
    spelling = {name_key(name): name for name in reversed(stations)}
    pairs = list(look_alikes(spelling[name_key(name)] for name in stations))
    neighbours: dict[str, dict[str, None]] = defaultdict(dict)
    for one, other in (pair for own in lines for pair in pairwise(spelling[name_key(row.station)] for row in own)):
        neighbours[one][other] = neighbours[other][one] = None
    for beside in neighbours.values():
        pairs += [(one, other) for one, other in combinations(beside, 2) if is_typo(one, other)]
    table.note_look_alikes("station", stations, {frozenset(pair): pair for pair in pairs}.values())
    table.note_look_alikes("line", names, look_alikes((own[0].line for own in lines), r"[\s._-]"))


def check_shortcuts(table: Table, routes: list[list[LineRow]], keeps_apart: Callable[[LineRow, LineRow], bool]) -> None:
    """Planners list an express's stops only, which would give it a track of its own beside the stopping train's."""
    legs = [(frozenset(name_key(row.station) for row in pair), *pair) for rows in routes for pair in pairwise(rows)]
    settled = {track for track, _, row in legs if row.direct}
    positions = [{name_key(row.station): index for index, row in enumerate(rows)} for rows in routes]
    for track, start, end in legs:
        for rows, position in zip(routes, positions, strict=True) if track not in settled else ():
            first, last = sorted(position.get(station, -1) for station in track)
            way = rows[first : last + 1] if first >= 0 else []
            has_it_too = (
                any(frozenset(name_key(row.station) for row in pair) == track for pair in pairwise(rows))
                if way
                else True
            )
            if not has_it_too and any(keeps_apart(*pair) for pair in [(start, end), *pairwise(way)]):
                between = ", ".join(row.station for row in way[1:-1])
                table.notify(
                    end.index,
                    f"{end.line} goes from {start.station} to {end.station} on a track of its own, while {way[0].line} "
                    f"runs via {between}, so they are not kept apart; list those with the dwell `pass` if they share "
                    "the track, or add `direct` to this row's track if they do not",
                )
                settled.add(track)
                break


def check_direct(table: Table, routes: list[list[LineRow]]) -> None:
    """`direct` only says that a line does not run via the stations that another lists between the same two."""
    legs = [(frozenset(name_key(row.station) for row in pair), *pair) for rows in routes for pair in pairwise(rows)]
    for track, start, end in (leg for leg in legs if leg[2].direct and not leg[2].ways):
        sharing = [row for other, _, row in legs if other == track and not row.direct and row.line != end.line]
        lists_more = (
            len(places := [at for at, row in enumerate(rows) if name_key(row.station) in track]) > 1
            and places[-1] - places[0] > 1
            for rows in routes
        )
        if sharing and not any(lists_more):
            table.notify(
                end.index,
                f"`direct` has no effect, since {sharing[0].line} has {start.station} and {end.station} in a row too, "
                "so they share the track; for tracks side by side, give the lines different names in the column way",
            )
