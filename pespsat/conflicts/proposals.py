"""A remedy in the words of the plan's tables."""

from pespsat.conflicts.explanation import Change
from pespsat.conflicts.remedies import Remedy
from pespsat.constraints import Choices, Tracks
from pespsat.instance import Activity
from pespsat.plan import LinePlan, plan_of
from pespsat.planning.changes import INTERVAL, LINE, Lever, longer_intervals
from pespsat.planning.rules.kinds import RULE_KINDS
from pespsat.railway.names import Names

SECOND_TRACK = "add a second track"

_BOUNDS = "the lower bound", "the upper bound"
_COLUMNS: dict[str | None, tuple[str, str]] = {
    **dict.fromkeys(RULE_KINDS, ("min", "max")),
    "drive": ("run", "run_max"),
    "couple": ("min", "both lines' dwell_max where they join and part"),
}


def change_of(remedy: Remedy) -> Change:
    lever, amount, member, instance = remedy
    names, plan = Names(instance), plan_of(instance)
    row = str(lever.target) if plan and lever.target != member.id else None
    if plan and lever.type in (LINE, INTERVAL):
        line = next(line for line in plan.lines if line.id == lever.target)
        subject = f"{line.name} runs every {names.minutes(round(line.interval))} min"
        longer = (
            f"run it every {names.minutes(longer_intervals(plan, line)[amount - 1])} min" if lever.way == "more" else ""
        )
        return Change(line.routes[0].calls[0].row, subject, longer or "drop the line")
    if plan and row and (change := _of_infrastructure(plan, lever, amount)):
        return change
    if isinstance(member, Activity):
        subject = f"{lever.type or 'bounds'} {names.span(*member[2:4])}, {names.activity(member)}"
    else:
        subject = (member.text or f"constraint {member.id}").removeprefix(f"{instance.rows.get(member.id)}: ")
    if lever.way == "drop":
        proposal = "drop it"
    elif lever.way == "more":
        is_track = member.type == "station" or isinstance(member, Tracks | Choices)
        proposal = _more(amount, "track" if is_track else "vehicle" if member.type else "unit")
    elif row and lever.type == "fixed":
        proposal = f"move departure {names.minutes(amount)} min {'later' if lever.way == 'upper' else 'earlier'}"
    else:
        columns = _columns(plan, lever) if plan and row else _BOUNDS
        verb, column = ("raise", columns[1]) if lever.way == "upper" else ("lower", columns[0])
        proposal = f"{verb} {column} by {names.minutes(amount)} min"
    return Change(row, subject, proposal)


def _columns(plan: LinePlan, lever: Lever) -> tuple[str, str]:
    if lever.type in ("wait", "turn") and all(rule.row != lever.target for rule in plan.rules):
        return "dwell", "dwell_max"
    legs = (leg for line in plan.lines for route in line.routes for leg in route.legs)
    if any(leg.supplement for leg in legs if leg.row == lever.target):
        return "supplement", "run_max"
    return _COLUMNS.get(lever.type, _BOUNDS)


def _of_infrastructure(plan: LinePlan, lever: Lever, amount: int) -> Change | None:
    row, kind, like = str(lever.target), lever.type, lever.like
    names = {stop: station.name for stop, station in plan.stations.items()}
    for section in plan.infrastructure.sections.values() if kind == "crossing" else ():
        if section.row == row:
            way = f", way {section.way}," if section.way else ""
            return Change(row, f"{names[section.first]} - {names[section.second]}{way} is single track", SECOND_TRACK)
    for station in plan.stations.values():
        if kind == "junction" and any(junction.row == row for junction in station.junctions):
            return Change(row, f"two movements cross at {station.name}", "build a flyover")
        if kind == "station" and station.row == row:
            subject = f"{station.name} has {station.tracks} track{'s' * (station.tracks != 1)}"
            if not like:
                return Change(row, subject, _more(amount, "track"))
            track = station.platforms[like - 1]
            which = f"towards {names[min(track.goals)]}" if station.by_direction else f"like track {track.name}"
            return Change(track.row, subject, f"{_more(amount, 'track')} {which}")
    return None


def _more(amount: int, unit: str) -> str:
    return f"allow {amount} more {unit}{'s' * (amount > 1)}"
