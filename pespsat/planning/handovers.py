"""What a plan's turns ask of the times.

Where a vehicle's next train is not known beforehand, an event of the type `handover` marks when it leaves again.
"""

from itertools import combinations, pairwise, product

from pespsat.constraints import Alternative, Choices, Claim, Gap, Rivalry
from pespsat.planning.draft import Draft, Repetition, even_interval
from pespsat.planning.turns import Turning
from pespsat.railway.claims import TURN
from pespsat.values import Span


def add_turns(draft: Draft) -> None:
    """Those that are not chosen."""
    # Which train is called the first is free, unless fixed times have settled it in both directions.
    renumbered = {line.id for line in draft.plan.lines if all(route.has_fixed_times for route in line.routes)}
    for turning in draft.turns:
        line = draft.trains_of(turning.arriving)[0].line
        if not (turning.is_chosen or line.ring):
            _add_turn(draft, turning, line.id not in renumbered and line.interval.denominator == 1)
            renumbered.add(line.id)


def _add_turn(draft: Draft, turning: Turning, in_order: bool) -> None:
    arriving, leaving = draft.trains_of(turning.arriving), draft.trains_of(turning.leaving)
    (least, most), row = turning.pause, turning.row
    gaps = [(train.offset - leaving[index - 1].offset - 1) % draft.period + 1 for index, train in enumerate(leaving)]
    if most is not None and most - least + 1 >= max(gaps):
        most = None  # Some departure always falls in the span.
    modulus = even_interval(leaving[0].line) if draft.is_any_numbering else None
    if most is None or modulus or in_order or len(leaving) == 1:
        span = Span(least, least + draft.period - 1 if most is None else most)
        for train, successor in zip(arriving, leaving, strict=True):
            draft.add(
                "turn", train.arrivals[-1], successor.departures[0], span, 0, row, None if most is None else modulus
            )
        return
    # Some departure lies in least..most exactly if none is both later than that and the first one from `least` on.
    for train, (successor, gap) in product(arriving, zip(leaving, gaps, strict=True)):
        draft.add("turn", train.arrivals[-1], successor.departures[0], Span(least + gap, most + draft.period), 0, row)


def add_handovers(draft: Draft) -> None:
    """Sets `draft.waits` for the turns that are chosen, and for those at a station with named tracks."""
    for turning in draft.turns:
        arriving, leaving = draft.trains_of(turning.arriving), draft.trains_of(turning.leaving)
        has_named_tracks = bool(draft.plan.stations[leaving[0].route.calls[0].stop].platforms)
        if turning.is_chosen:
            _add_chosen(draft, turning, arriving)
            if not has_named_tracks:  # There, the tracks are chosen with the turns.
                _add_pairing(draft, turning, arriving, leaving)
        elif has_named_tracks:
            _add_first_reachable(draft, turning, arriving, leaving)


def _new_handover(draft: Draft, train: Repetition) -> int:
    number = draft.trains_of([train.route_key]).index(train) + 1
    return draft.new_event("handover", train.route.calls[-1].stop, *train.route_key, number)


def _add_chosen(draft: Draft, turning: Turning, arriving: list[Repetition]) -> None:
    for train in arriving:
        pauses = [turning.pauses[train.route_key, other] for other in turning.leaving]
        least = min(pause.least for pause in pauses)
        most = min(least + draft.period - 1, max(pause.within(draft.period).most for pause in pauses))
        draft.waits[train] = wait = Gap(train.arrivals[-1], _new_handover(draft, train), least, most)
        draft.add("turn", wait.from_event, wait.to_event, Span(least, most), 0, turning.row)


def _add_first_reachable(draft: Draft, turning: Turning, arriving: list[Repetition], leaving: list[Repetition]) -> None:
    interval, least = int(leaving[0].line.interval), turning.pause.least
    most = min(turning.pause.within(interval).most, least + interval - 1)
    ends = [_new_handover(draft, train) for train in arriving] if len(leaving) > 1 else leaving[0].departures[:1]
    for train, end in zip(arriving, ends, strict=True):
        draft.waits[train] = Gap(train.arrivals[-1], end, least, most)
    if len(leaving) > 1:
        draft.add("handover", arriving[0].arrivals[-1], ends[0], Span(least, least + interval - 1), 0, turning.row)
        draft.add("handover", ends[0], leaving[0].departures[0], Span(0, 0), 0, turning.row, interval)
        for pair in pairwise(ends):
            draft.add("handover", *pair, Span(interval, interval), 0, turning.row)


def successors(draft: Draft, train: Repetition) -> list[tuple[Repetition, Alternative]]:
    """The trains that its vehicle may go on as, each with what that takes and needs. Without a choice, the first of
    their route stands for all, and takes nothing.
    """
    turning = draft.turns.after[train.route_key]
    leaving = draft.trains_of(turning.leaving)
    if not turning.is_chosen:
        return [(leaving[0], Alternative(()))]
    wait, found = draft.waits[train], []
    for number, following in enumerate(leaving, 1):
        least, most = turning.pauses[train.route_key, following.route_key].within(draft.period)
        needs = [Gap(wait.to_event, following.departures[0], 0, 0)]
        if (own := wait._replace(lower=least, upper=min(most, wait.upper or 0))) != wait:
            needs.append(own if own.lower <= (own.upper or 0) else never(wait.from_event))
        found.append((following, Alternative(((Claim(TURN, train.arrivals[-1]), number),), tuple(needs))))
    return found


def never(event: object) -> Gap:
    """A gap that cannot hold."""
    return Gap(event, event, 1, 1)


def one_vehicle_each(arriving: list[Repetition]) -> list[Rivalry]:
    """No two of them go on as the same train."""
    claims = [Claim(TURN, train.arrivals[-1]) for train in arriving]
    return [Rivalry(*pair, ((),)) for pair in combinations(claims, 2)]


def _add_pairing(draft: Draft, turning: Turning, arriving: list[Repetition], leaving: list[Repetition]) -> None:
    choices = tuple(tuple(option for _, option in successors(draft, train)) for train in arriving)
    lines = " and ".join(dict.fromkeys(train.line.name for train in arriving))
    text = f"at {draft.station_name(leaving[0].route.calls[0].stop)}, each vehicle of {lines} goes on as some train"
    label = draft.label("turn", text, row=turning.row)
    draft.constraints.append(Choices(choices, tuple(one_vehicle_each(arriving)), **label))
