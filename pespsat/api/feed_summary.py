"""What is said of a feed: how much of it is periodic, and what a timetable changes."""

from collections.abc import Sequence

from pespsat.planning.gtfs.changes import MUCH_SECONDS, ChangedTransfer, Coverage, FeedChanges

_MOST_TRANSFERS = 8


def coverage_fields(own: Coverage) -> dict[str, object]:
    left = "; ".join(f"{count:,} {'run' if count == 1 else 'runs'}: {reason}" for reason, count in own.left.items())
    return {
        "date": f"{own.date:%A} {own.date}, {own.hours}",
        "periodic": f"{own.periodic_share:.0%} of the {own.runs_in_hours:,} runs then, every {own.period} min",
        "may_move": f"{own.movable_runs:,} of the day's {own.runs:,} runs",
        "left_as_is": left or None,
        "demand": "estimated from the service, so gains are estimates" if own.estimated_demand else "from its table",
    }


def changes_fields(own: FeedChanges) -> dict[str, object]:
    if not own.shifts:
        today = {"mean_journey": f"{own.journey_minutes:.1f} min, with the wait at the origin", "shifted": "nothing"}
        return coverage_fields(own.coverage) | today | {"vehicles": f"{own.vehicles:,} over the day"}
    gain = (
        f"{abs(own.gain):.1%} {'slower' if own.gain < 0 else 'quicker'}"
        + " (an estimate)" * own.coverage.estimated_demand
    )
    dates = "that date only" if own.dates == 1 else f"the {own.dates:,} dates with the same trips"
    return coverage_fields(own.coverage) | {
        "mean_journey": f"{own.journey_minutes_before:.1f} -> {own.journey_minutes:.1f} min, {gain}",
        "journeys": f"{own.much_quicker:.1%} gain {MUCH_SECONDS // 60} min or more, "
        f"{own.much_slower:.1%} lose as much, {own.lost:.1%} are no longer possible that day",
        "shifted": f"{sum(shift.runs for shift in own.shifts):,} runs, on {dates}",
        "vehicles": f"{own.vehicles_before:,} -> {own.vehicles:,} over the day",
    }


def changes_lists(changes: FeedChanges) -> dict[str, tuple[list[str], int | None]]:
    """By title, the rows and how many to show."""
    shifts = sorted(changes.shifts, key=lambda shift: -abs(shift.minutes) * shift.runs)
    rows = [f"{own.line} from {own.origin} to {own.towards}: {own.minutes:+} min, {own.runs} runs" for own in shifts]
    return {
        "Shifts (below 0 is earlier)": (rows, None),
        "Transfers that got better": (_transfers(changes.better_transfers), _MOST_TRANSFERS),
        "Transfers that got worse": (_transfers(changes.worse_transfers), _MOST_TRANSFERS),
    }


def _transfers(transfers: Sequence[ChangedTransfer]) -> list[str]:
    return [
        f"at {own.station}, {own.line} from {own.origin} -> {own.other} to {own.towards}: "
        f"{own.before:g} -> {own.after:g} min"
        for own in transfers
    ]
