"""The report's account of what changed in a feed."""

from collections.abc import Sequence

from pespsat.diagrams.drawn_period import DrawnPeriod
from pespsat.diagrams.report.cells import badge, counted
from pespsat.diagrams.report.markup import Html, joined, note, row, section, table, tag
from pespsat.diagrams.report.summary import card
from pespsat.planning.gtfs.changes import MUCH_SECONDS, ChangedTransfer, FeedChanges

_MOST_TRANSFERS = 100
_ARROW = " \N{RIGHTWARDS ARROW} "


def feed_cards(changes: FeedChanges) -> list[Html]:
    coverage, minutes = changes.coverage, MUCH_SECONDS // 60
    when = f"{coverage.hours} on {coverage.date:%A} {coverage.date}"
    basis = "An estimate, since the demand is estimated." if coverage.estimated_demand else "For the table of demand."
    way = f"{abs(changes.gain):.1%} {'slower' if changes.gain < 0 else 'quicker'}" if changes.shifts else "As today"
    return [
        card(
            "Mean journey, minutes",
            f"{changes.journey_minutes_before:.1f}{_ARROW}{changes.journey_minutes:.1f}",
            f"{way}, with the wait at the origin. {basis}",
        ),
        card(
            f"Journeys that gain {minutes} minutes",
            f"{changes.much_quicker:.1%}",
            f"{changes.much_slower:.1%} lose as much, and {changes.lost:.1%} are no longer possible that day.",
        ),
        card(
            "Vehicles over the day",
            f"{changes.vehicles_before:,}{_ARROW}{changes.vehicles:,}",
            "With the feed's blocks, and no empty runs.",
        ),
        card(
            "Periodic",
            f"{coverage.periodic_share:.0%}",
            f"Of the {counted(coverage.runs_in_hours, 'run')} in {when}.",
        ),
    ]


def feed_sections(changes: FeedChanges, service: DrawnPeriod) -> list[Html]:
    lines, coverage = _Lines(service), changes.coverage
    left = "; ".join(f"{count:,} ({reason})" for reason, count in coverage.left.items()) or "none"
    moved = sum(shift.runs for shift in changes.shifts)
    explained = f"{moved:,} of the day's {counted(coverage.runs, 'run')} move, and {coverage.movable_runs:,} may."
    explained += f" Left as they are: {left}."
    explained += f" The new times hold on the {counted(changes.dates, 'date')} with these very trips." * bool(moved)
    explained += " A feed knows no tracks, so conflicts on them are not checked."
    rows = [
        row(
            [lines.badge(line), origin, towards, f"{runs:,}", tag("b", f"{minutes:+}".replace("-", "\N{MINUS SIGN}"))],
            data_lines=lines.numbers(line),
        )
        for line, _, origin, towards, minutes, runs in changes.shifts
    ]
    shifts = table(["Line", "From", "To", "Runs", "Minutes later"], [tag("tbody", *rows)], 2) if rows else Html()
    return [
        section("shifts", "Shifts by line", shifts, note(explained)),
        _transfers("better", changes.better_transfers, lines),
        _transfers("worse", changes.worse_transfers, lines),
    ]


class _Lines:
    """A route that has no run in the period has no line in the diagram."""

    def __init__(self, service: DrawnPeriod) -> None:
        self._service, self._numbers = service, {name: number for number, name in enumerate(service.line_names)}

    def badge(self, name: str) -> object:
        return badge(self._service, self._numbers[name]) if name in self._numbers else name

    def numbers(self, *names: str) -> str | None:
        return " ".join(str(self._numbers[name]) for name in names if name in self._numbers) or None


def _transfers(kind: str, transfers: Sequence[ChangedTransfer], lines: _Lines) -> Html:
    if not transfers:
        return Html()
    rows = [
        row(
            [
                transfer.station,
                joined([lines.badge(transfer.line), " ", tag("small", f"from {transfer.origin}")]),
                joined([lines.badge(transfer.other), " ", tag("small", f"to {transfer.towards}")]),
                f"{transfer.before:g}",
                tag("b", f"{transfer.after:g}"),
                f"{transfer.passengers:,.1f}",
            ],
            data_lines=lines.numbers(transfer.line, transfer.other),
        )
        for transfer in transfers[:_MOST_TRANSFERS]
    ]
    headings = ["Station", "Arrives", "Leaves", "Minutes before", "After", "Passengers"]
    explained = f"The {len(rows):,} of {len(transfers):,} that matter most" if len(rows) < len(transfers) else "Ranked"
    explained += ", by passengers in a period times the change. The minutes are those of the runs that fit best."
    return section(
        f"{kind}-transfers", f"Transfers that got {kind}", table(headings, [tag("tbody", *rows)], 3), note(explained)
    )
