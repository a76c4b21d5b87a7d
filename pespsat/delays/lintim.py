"""LinTim's source delays, which speak of its rolled-out network in seconds."""

from pathlib import Path
from typing import NamedTuple

from pespsat.delays.delay_table import Delay
from pespsat.delays.nodes import Nodes
from pespsat.errors import InputError
from pespsat.formats.compression import FilePath, plain_name
from pespsat.formats.folders import find_file
from pespsat.formats.header import Layout
from pespsat.formats.table import Table, read_table
from pespsat.formats.units import SECOND
from pespsat.roles import role_of
from pespsat.values import Id

_DELAY_FILES = {"Delays-Activities": "activity", "Delays-Events": "event"}
_EVENT_COLUMNS = ("event-id", "periodic-id", "type", "time", "passengers", "stop-id")
_ACTIVITY_COLUMNS = ("activity-id", "periodic-id", "type", "tail-event-id", "head-event-id", "lower-bound")


class Rollout(NamedTuple):
    delays: list[Delay]
    origins: list[str]
    periods: int
    start: int
    """Of the first period, in seconds from midnight."""
    transfers: frozenset[Id]
    """LinTim rolls out only the changes that have passengers."""


def is_lintim(path: FilePath) -> bool:
    """A folder, or one of LinTim's two files under its own name."""
    name = plain_name(path).name.casefold()
    return Path(path).is_dir() or name in (f"{stem}.giv".casefold() for stem in _DELAY_FILES)


def read_rollout(path: FilePath, nodes: Nodes) -> Rollout:
    folder = Path(path) if Path(path).is_dir() else Path(path).parent
    folder = inner if (inner := folder / "delay-management").is_dir() else folder
    files = {what: file for stem, what in _DELAY_FILES.items() if (file := find_file(folder, stem))}
    if not Path(path).is_dir():
        files = {"event" if "events" in Path(path).name.casefold() else "activity": Path(path)}
    if not files:
        raise InputError.at(path, None, "has no Delays-Activities.giv or Delays-Events.giv; name a table of delays")
    events = _expanded(folder, "Events-expanded", _EVENT_COLUMNS, _EVENT_COLUMNS[:5])
    extras = (("upper-bound", "passengers"), ("passengers",))
    activities = _expanded(folder, "Activities-expanded", *((*_ACTIVITY_COLUMNS, *extra) for extra in extras))
    instance = nodes.instance
    events.require_known("event", events.ids("periodic-id"), nodes.positions, "the instance")
    tails = activities.ids("tail-event-id")
    activities.require_known("event", tails, events.ids("event-id"), "Events-expanded.giv")
    length = instance.period * 60 / nodes.units
    counts = [int(time // length) for time in events.wholes("time")]
    first = min(counts)
    period_of = dict(zip(events.ids("event-id"), (count - first + 1 for count in counts), strict=True))
    meanings = {
        "event": dict(zip(period_of, zip(events.ids("periodic-id"), period_of.values(), strict=True), strict=True)),
        "activity": {
            own: (periodic, period_of[tail])
            for own, periodic, tail in zip(
                activities.ids("activity-id"), activities.ids("periodic-id"), tails, strict=True
            )
        },
    }
    delays, origins = [], []
    for what, file in files.items():
        columns = (f"{what}-id", "delay")
        table = read_table(file, Layout("LinTim's delays", dict.fromkeys(columns, ""), columns, [columns]))
        table.require_known(what, table.ids(columns[0]), meanings[what], "the rolled-out network")
        for own, seconds, line in zip(table.ids(columns[0]), table.numbers("delay", SECOND), table.lines, strict=True):
            periodic, period = meanings[what][own]
            late = Delay(period=period, delay=float(min(seconds, 10**12) / 60))
            delays.append(late._replace(event=periodic) if what == "event" else late._replace(activity=periodic))
            origins.append(f"{table.source}, line {line}")
    kinds = zip(activities.ids("periodic-id"), activities.texts("type"), strict=True)
    transfers = frozenset(periodic for periodic, kind in kinds if role_of(kind) == "change")
    return Rollout(delays, origins, max(counts) - first + 1, int(first * length), transfers)


def _expanded(folder: Path, stem: str, *orders: tuple[str, ...]) -> Table:
    if (file := find_file(folder, stem)) is None:
        raise InputError.at(folder, None, f"has no {stem}.giv, whose ids LinTim's delays use; copy it there")
    table = read_table(file, Layout("LinTim's rolled-out network", dict.fromkeys(orders[0], ""), orders[0][:4], orders))
    if not len(table):
        raise InputError.at(file, None, "is empty; let LinTim roll the timetable out")
    return table
