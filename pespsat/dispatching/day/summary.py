"""A dispatched day in words, for the command's summary and for the report."""

from pespsat.dispatching.day.result import DispatchedDay, Lateness

COLUMNS = "order kept", "dispatched"
NOT_KEPT = "No train waits for a transfer. Rules on the times, and longest runs, stops and turns, do not bind this day."


def in_minutes(minutes: float) -> str:
    return f"{minutes:,.2f}".rstrip("0").rstrip(".") + " min"


def proof_of(day: DispatchedDay) -> str | None:
    """The lower bound with its conditions, if it says anything."""
    if not day.lower_bound:
        return None
    bound = in_minutes(day.lower_bound / day.units_per_minute)
    return f"{bound}, within the limits in the manual: vehicles keep their trains, a section has only so much room"


def side_by_side(day: DispatchedDay) -> list[tuple[str, str, str]]:
    """A figure's name, and its value in each of the `COLUMNS`."""

    def figures(own: Lateness) -> dict[str, str]:
        missed = {"missed transfers": f"{own.missed_transfers:,} of {day.transfers:,}"} if day.transfers else {}
        if day.connections:
            missed["missed connections"] = f"{own.missed_connections:,} of {day.connections:,}"
        times = {"lateness": own.total, "mean of an arrival": own.mean, "worst arrival": own.worst}
        trains = {"late trains": f"{own.late_trains:,}", "last late arrival": own.last_late or "none"}
        return {name: in_minutes(minutes) for name, minutes in times.items()} | trains | missed

    kept, dispatched = figures(day.kept_order), figures(day.dispatched)
    return [(name, kept[name], dispatched[name]) for name in kept]
