"""A long conflict in a few sentences: one for each rule, place and line."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from pespsat.conflicts.members import Member
from pespsat.constraints import Constraint
from pespsat.instance import Instance, events_of

_MOST_SENTENCES, _MOST_NAMED = 14, 6
_OF_A_PLACE: dict[str | None, str] = {
    "headway": "keep their headways",
    "crossing": "do not meet on the single track",
    "junction": "keep apart where their movements cross",
    "station": "take turns on a track",
}
_OF_A_LINE: dict[str | None, str] = {
    "drive": "running times",
    "wait": "dwells",
    **dict.fromkeys(("turn", "handover"), "turnarounds"),
    "sync": "interval",
    "fixed": "fixed times",
}


def sentences(instance: Instance, conflict: Sequence[Member]) -> list[str]:
    events = {event.id: event for event in instance.events if event.line is not None}
    stated: list[str] = []
    by_place: dict[tuple[str, str], list[Member]] = defaultdict(list)
    by_line: dict[str, list[Member]] = defaultdict(list)

    def names(members: Iterable[Member], of_stops: bool) -> list[str]:
        ends = [events[end] for item in members for end in events_of(item) if end in events]
        return [instance.stop_names[end.stop] if of_stops else instance.line_names[end.line] for end in ends]

    def rows(members: Iterable[Member]) -> str:
        return _places(instance.rows.get(item.id) for item in members)

    for item in conflict:
        if isinstance(item, Constraint) and item.type not in ("headway", "crossing"):
            stated.append(item.text)
        elif item.type in _OF_A_PLACE:
            by_place[_OF_A_PLACE[item.type], instance.rows.get(item.id, "")].append(item)
        else:
            by_line[names([item], False)[0]].append(item)
    for (verb, _), members in by_place.items():
        trains, stops = joined(names(members, False)), joined(names(members, True))
        stated.append(f"{rows(members)}the trains of {trains} {verb} at {stops}")
    for line, members in by_line.items():
        stated.append(f"{rows(members)}{line} keeps its {joined(_OF_A_LINE.get(m.type, 'transfers') for m in members)}")
    stated = list(dict.fromkeys(stated))
    more = [f"... and {len(stated) - _MOST_SENTENCES} more"] if len(stated) > _MOST_SENTENCES else []
    return [*stated[:_MOST_SENTENCES], *more]


def joined(names: Iterable[str], word: str = "and") -> str:
    """`A, B and C`, each once, and no more than a few."""
    listed = list(dict.fromkeys(names))
    if len(listed) > _MOST_NAMED + 1:
        listed[_MOST_NAMED:] = [f"{len(listed) - _MOST_NAMED} more"]
    return f"{', '.join(listed[:-1])} {word} {listed[-1]}" if len(listed) > 1 else "".join(listed)


def _places(rows: Iterable[str | None]) -> str:
    """`Lines.csv, lines 2, 3 and 5: `"""
    by_table: dict[str, set[int]] = defaultdict(set)
    for table, _, line in (row.rpartition(", line ") for row in rows if row):
        by_table[table].add(int(line))
    places = (
        f"{table}, line{'s' * (len(lines) > 1)} {joined(map(str, sorted(lines)))}" for table, lines in by_table.items()
    )
    return f"{'; '.join(places)}: " if by_table else ""
