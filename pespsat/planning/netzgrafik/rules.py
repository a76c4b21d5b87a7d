"""What the editor asks of a trainrun beyond its durations: symmetry, and the hour of its way back."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from pespsat.constraints import Gap, Windows
from pespsat.planning.draft import Draft, Repetition
from pespsat.planning.netzgrafik.drawing import Drawing, Mirror

WISH_WEIGHT = 10_000
"""So much that a wish is broken for want of another way, and hardly ever to save waiting."""


def add_editor_rules(drawings: Sequence[Drawing], draft: Draft) -> None:
    """The first train of each direction is the one that the file shows."""
    for drawing, line in zip(drawings, draft.plan.lines, strict=True):
        trains = [service[0] for service in draft.services_of(line.id)]
        if len(trains) == 2:
            _add_symmetry(draft, drawing, trains)
            if not drawing.is_hourly and not drawing.mirrors_hours:
                text = f"{line.name} returns in the hour that the editor derives"
                clauses = tuple(_return_hours(drawing, trains, draft.period))
                draft.constraints.append(Windows(clauses, **draft.label("hour", text)))
        draft.conservative |= drawing.keeps_hidden_times and bool(drawing.mirrors)
    _drop_transfers_at_passes(drawings, draft)


def wished_mirrors(drawing: Drawing) -> list[Mirror]:
    """Those that locks or unequal durations may forbid. Only a file with warnings in the editor has any."""
    return [] if drawing.can_mirror or drawing.chain.one_way else drawing.broken(drawing.settled)


def _add_symmetry(draft: Draft, drawing: Drawing, trains: list[Repetition]) -> None:
    name = trains[0].line.name
    repeats = tuple(range(0, draft.period, drawing.interval if drawing.mirrors_hours else drawing.hour))

    def clauses(mirrors: list[Mirror]) -> tuple[tuple[Gap], ...]:
        pairs = ((trains[1 - way].arrivals[~at], trains[way].departures[at]) for way, at in mirrors)
        distinct = {frozenset(pair): pair for pair in pairs}  # A passing train arrives and leaves in one event.
        return tuple((Gap(*pair, 0, 0, repeats, mirrored=True),) for pair in distinct.values())

    wished = wished_mirrors(drawing)
    if musts := clauses([mirror for mirror in drawing.mirrors if mirror not in wished]):
        draft.constraints.append(Windows(musts, **draft.label("symmetry", f"{name} is symmetric about minute 0")))
    for mirror in wished:
        start, end = (draft.station_name(call.stop) for call in trains[mirror.way].route.calls[mirror.step :][:2])
        text = f"{name} is symmetric at {start}, on its section to {end}"
        draft.constraints.append(Windows(clauses([mirror]), **draft.label("symmetry", text, WISH_WEIGHT)))


def _return_hours(drawing: Drawing, trains: list[Repetition], period: int) -> Iterator[tuple[Gap, Gap]]:
    """For each stretch of arrivals with one hour of return: the train arrives at another time, or returns then."""
    there, back = trains[drawing.outward], trains[1 - drawing.outward]
    least, most = there.route.duration(0, len(there.route.legs))
    earliest = drawing.first_hour + least
    possible = range(earliest, earliest + min(drawing.hour + most - least, period))
    for hour, stretch in groupby(possible, drawing.return_hour):
        arrivals = list(stretch)
        yield (
            Gap(None, there.arrivals[-1], arrivals[-1] + 1, arrivals[0] - 1 + period),
            Gap(None, back.departures[0], hour, hour + drawing.hour - 1),
        )


def _drop_transfers_at_passes(drawings: Sequence[Drawing], draft: Draft) -> None:
    """A train that spends time at a non-stop node stands there, but nobody gets on or off."""
    closed: set[int] = set()
    for drawing, line in zip(drawings, draft.plan.lines, strict=True):
        for steps, service in zip(drawing.chain.ways, draft.services_of(line.id), strict=False):
            for at in (at for at, step in enumerate(steps) if at and step.passes):
                closed.update(event for train in service for event in (train.arrivals[at - 1], train.departures[at]))
    draft.activities = [item for item in draft.activities if item.type != "change" or closed.isdisjoint(item[:2])]
    draft.moduli = {item.id: draft.moduli[item.id] for item in draft.activities if item.id in draft.moduli}
