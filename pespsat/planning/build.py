"""A line plan to its event-activity network: Masing, Lindner and Ebert's construction (2023), with frequencies."""

import math
from collections import defaultdict
from itertools import pairwise, product

from pespsat.instance import Id, Instance
from pespsat.planning.plan import LinePlan, Span
from pespsat.planning.tracks import add_crossings, add_headways
from pespsat.planning.trains import Draft, Train

# Without demand: a minute on board matters more than a minute of one of the many possible transfers.
ON_BOARD_WEIGHT = 10
TRANSFER_WEIGHT = 1
CONNECTION_WEIGHT = 20


def build_instance(plan: LinePlan) -> Instance:
    draft = Draft(plan)
    for service in draft.services:
        _add_journeys(draft, service)
        _add_spacing(draft, service)
    _add_turns(draft)
    _add_fixed_times(draft)
    add_headways(draft)
    add_crossings(draft)
    _add_transfers(draft)
    activities = (activity._replace(weight=1) if plan.demand else activity for activity in draft.activities)
    return Instance(
        plan.period,
        tuple(draft.events),
        tuple(activities),
        plan.name,
        weighted=not plan.demand,
        demand=plan.demand,
        change_penalty=plan.change_penalty,
        stop_names={stop: station.name for stop, station in plan.stations.items()},
        line_names={line.id: line.name for line in plan.lines},
        units_per_minute=plan.units_per_minute,
        unit_stated=plan.unit_stated,
    )


def _add_journeys(draft: Draft, service: list[Train]) -> None:
    for train in service:
        for index, (leg, call) in enumerate(zip(train.route.legs, train.route.calls, strict=False)):
            if index and call.dwell:
                draft.add("wait", train.arrivals[index - 1], train.departures[index], call.dwell, ON_BOARD_WEIGHT)
            draft.add("drive", train.departures[index], train.arrivals[index], leg.run, ON_BOARD_WEIGHT)
    line, route = service[0].line, service[0].route
    if line.ring:
        # A vehicle goes on as the first train that it can reach.
        later = math.ceil((route.duration(0, len(route.legs)).least + route.turn.least) / line.interval)
        longest = draft.period if line.departures else math.ceil(line.interval) + (line.interval.denominator > 1)
        dwell = route.turn.within(longest)
        for index, train in enumerate(service):
            successor = service[(index + later) % len(service)]
            draft.add("wait", train.arrivals[-1], successor.departures[0], dwell, ON_BOARD_WEIGHT)


def _add_spacing(draft: Draft, service: list[Train]) -> None:
    for earlier, later in pairwise(service):
        gap = later.offset - earlier.offset
        tied = (train.departures if train.line.departures else train.event_ids() for train in (earlier, later))
        for tail, head in zip(*tied, strict=True):
            draft.add("sync", tail, head, Span(gap, gap))


def _add_turns(draft: Draft) -> None:
    for forward, back in pairwise(draft.services):
        if forward[0].line is not back[0].line or forward[0].line.ring:
            continue
        # Which train is called the first is free, unless fixed times have settled it in both directions.
        free_numbering = not (_has_fixed_times(forward[0]) and _has_fixed_times(back[0]))
        for arriving, leaving in ((forward, back), (back, forward)):
            if arriving[0].route.calls[-1].stop == leaving[0].route.calls[0].stop:
                _add_turn(draft, arriving, leaving, free_numbering and arriving[0].line.interval.denominator == 1)
                free_numbering = False


def _add_turn(draft: Draft, arriving: list[Train], leaving: list[Train], in_order: bool) -> None:
    least, most = leaving[0].route.turn
    gaps = [(train.offset - leaving[index - 1].offset - 1) % draft.period + 1 for index, train in enumerate(leaving)]
    if most is not None and most - least + 1 >= max(gaps):
        most = None  # Some departure always falls in the span.
    if most is None or in_order or len(leaving) == 1:
        span = Span(least, least + draft.period - 1 if most is None else most)
        for train, successor in zip(arriving, leaving, strict=True):
            draft.add("turn", train.arrivals[-1], successor.departures[0], span)
        return
    # Some departure lies in least..most exactly if none is both later than that and the first one from `least` on.
    for train, (successor, gap) in product(arriving, zip(leaving, gaps, strict=True)):
        draft.add("turn", train.arrivals[-1], successor.departures[0], Span(least + gap, most + draft.period))


def _has_fixed_times(train: Train) -> bool:
    return any(call.arrival or call.departure for call in train.route.calls)


def _add_fixed_times(draft: Draft) -> None:
    """Activities know only differences, so fixed times hang on an event that marks the start of the period."""
    fixed: list[tuple[int, Span | None]] = []
    for first, *_ in draft.services:
        calls = first.route.calls
        fixed += zip(first.departures, (call.departure for call in calls), strict=False)
        fixed += zip(first.arrivals, (call.arrival for call in calls[1:]), strict=True)
    if windows := sorted({(event, window) for event, window in fixed if window}):
        clock = draft.new_event("clock")
        for event, (least, most) in windows:
            start = least % draft.period
            draft.add("fixed", clock, event, Span(start, start + most - least))


def _add_transfers(draft: Draft) -> None:
    plan = draft.plan
    arrivals: dict[Id, list[tuple[Train, int]]] = defaultdict(list)
    departures: dict[Id, list[tuple[Train, int]]] = defaultdict(list)
    for train in draft.trains:
        for position, call in enumerate(train.route.calls):
            if not plan.stations[call.stop].has_transfers:
                continue
            if position > 0 and (call.dwell or position == len(train.arrivals)):
                arrivals[call.stop].append((train, position - 1))
            if position < len(train.departures) and (call.dwell or position == 0):
                departures[call.stop].append((train, position))
    draft.require_room(sum(len(arrivals[stop]) * len(departures[stop]) for stop in arrivals))
    for stop in arrivals:
        span = plan.stations[stop].change.within(draft.period)
        for (feeder, leg_in), (train, leg_out) in product(arrivals[stop], departures[stop]):
            if feeder.line is train.line and _stays_or_turns_back(feeder, leg_in, train, leg_out):
                continue
            key = (stop, feeder.route.legs[leg_in].key, train.route.legs[leg_out].key)
            weight = CONNECTION_WEIGHT if key in plan.connections else TRANSFER_WEIGHT
            draft.add("change", feeder.arrivals[leg_in], train.departures[leg_out], span, weight)


def _stays_or_turns_back(feeder: Train, leg_in: int, train: Train, leg_out: int) -> bool:
    """Within a line, a transfer makes sense only where the line crosses itself."""
    if feeder.route is train.route:
        goes_round = train.line.ring and (leg_in + 1, leg_out) == (len(train.arrivals), 0)
        # Where running times differ from train to train, another may leave before the one that the vehicle becomes.
        return leg_out == leg_in + 1 or (goes_round and len(train.line.departures) < 2)
    ends = (leg_in + 1 == len(feeder.arrivals) and leg_out == 0) and not train.line.ring
    return ends or feeder.route.calls[leg_in].stop == train.route.calls[leg_out + 1].stop
