"""A line plan to its event-activity network: Masing, Lindner and Ebert's construction (2023), with frequencies."""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise, product

from pespsat.constraints import Charge, Gap, Round, Total, Windows
from pespsat.instance import Instance
from pespsat.plan import LinePlan
from pespsat.planning.couples import Couples
from pespsat.planning.draft import Draft, Repetition, even_interval, repeats
from pespsat.planning.fleet import add_fleet, describe_lone_turns
from pespsat.planning.handovers import add_handovers, add_turns
from pespsat.planning.junctions import add_junctions
from pespsat.planning.platforms import add_platforms
from pespsat.planning.rules.kinds import RULE_KINDS
from pespsat.planning.stations import add_station_tracks
from pespsat.planning.tracks import add_crossings, add_headways, describe_implied_headways
from pespsat.planning.ways import add_ways
from pespsat.values import Id, Rational, Span

# Without demand: a minute on board matters more than a minute of one of the many possible transfers.
ON_BOARD_WEIGHT = 10
TRANSFER_WEIGHT = 1
CONNECTION_WEIGHT = 20
EMPTY_WEIGHT = 1
"""Of a minute that a train without passengers loses."""


def build_instance(plan: LinePlan) -> Instance:
    draft = Draft(plan)
    for service in draft.services:
        _add_journeys(draft, service)
        _add_spacing(draft, service)
        _add_operating_stops(draft, service[0])
    add_turns(draft)
    _add_fixed_times(draft)
    add_handovers(draft)
    couples = Couples(draft)
    add_headways(draft, couples)
    add_crossings(draft)
    add_ways(draft, couples)
    add_junctions(draft, couples)
    _add_transfers(draft)
    add_station_tracks(draft, couples)
    add_platforms(draft, couples)
    add_fleet(draft)
    _add_cancel_cost(draft)
    for rule in plan.rules:
        RULE_KINDS[rule.kind].add(draft, rule)
    if plan.add_own_rules:
        plan.add_own_rules(draft)
    describe_implied_headways(draft)
    describe_lone_turns(draft)
    _describe_supplements(draft)
    activities = (activity._replace(weight=1) if plan.demand else activity for activity in draft.activities)
    return Instance(
        plan.period,
        tuple(draft.events),
        tuple(activities),
        plan.name,
        weighted=not plan.demand,
        demand=tuple(trip._replace(passengers=_per_unit(draft, trip.passengers)) for trip in plan.demand),
        change_penalty=plan.change_penalty,
        stop_names={stop: station.name for stop, station in plan.stations.items()},
        line_names={line.id: line.name for line in plan.lines},
        units_per_minute=plan.units_per_minute,
        unit_stated=plan.unit_stated,
        constraints=tuple(draft.constraints),
        moduli=draft.moduli,
        conservative=draft.conservative,
        weight_unit=plan.weight_unit,
        rows=draft.rows,
    )


def _per_unit(draft: Draft, weight: Rational) -> Rational:
    return weight if draft.plan.weight_unit == 1 else Fraction(weight, draft.plan.weight_unit)


def _add_journeys(draft: Draft, service: list[Repetition]) -> None:
    weight = _per_unit(draft, ON_BOARD_WEIGHT if service[0].line.has_passengers else EMPTY_WEIGHT)
    for train in service:
        for index, (leg, call) in enumerate(zip(train.route.legs, train.route.calls, strict=False)):
            if index and call.dwell:
                draft.add("wait", train.arrivals[index - 1], train.departures[index], call.dwell, weight, call.row)
            draft.add("drive", train.departures[index], train.arrivals[index], leg.run, weight, leg.row)
    if service[0].line.ring:
        _close_ring(draft, service, weight)


def _add_operating_stops(draft: Draft, train: Repetition) -> None:
    """A run takes longer by the time to start or to stop just if the train waits. The other trains repeat this one."""
    for position, leg in enumerate(train.route.legs):
        extras = [(call, extra) for call, extra in ((position, leg.starting), (position + 1, leg.stopping)) if extra]
        clauses = []
        for waits in product((False, True), repeat=len(extras)) if extras else ():
            paid = sum(extra for (_, extra), is_waiting in zip(extras, waits, strict=True) if is_waiting)
            otherwise = (
                Gap(
                    train.arrivals[call - 1], train.departures[call], *((0, 0) if is_waiting else (1, draft.period - 1))
                )
                for (call, _), is_waiting in zip(extras, waits, strict=True)
            )
            most = min(leg.run.most - leg.starting - leg.stopping + paid, leg.run.least + draft.period - 1)
            run = Gap(train.departures[position], train.arrivals[position], leg.run.least + paid, most)
            clauses.append((*otherwise, run))
        if clauses:
            stops = " or ".join(draft.station_name(train.route.calls[call].stop) for call, _ in extras)
            text = f"{train.line.name} takes the time to stop and start just if it waits at {stops}"
            draft.constraints.append(Windows(tuple(clauses), **draft.label("drive", text, row=leg.row)))


def _describe_supplements(draft: Draft) -> None:
    gaps = [
        Gap(departure, arrival, leg.run.least - leg.supplement)
        for train in draft.trains
        for departure, arrival, leg in zip(train.departures, train.arrivals, train.route.legs, strict=True)
        if leg.supplement
    ]
    draft.describe("supplement", "the running times of late trains, which make up their supplements", gaps)


def _add_cancel_cost(draft: Draft) -> None:
    """A round that always counts 1 puts it into every value."""
    if price := sum(cut.price for _, cut in draft.plan.cancelled):
        once = Round((Gap(draft.events[0].id, draft.events[0].id, draft.period),), draft.period)
        draft.constraints.append(Total((once,), price=price, **draft.label("cancelled", "the trains that do not run")))


def _close_ring(draft: Draft, service: list[Repetition], weight: Rational) -> None:
    """A vehicle goes on as the first train that it can reach."""
    line, route = service[0].line, service[0].route
    trip = route.duration(0, len(route.legs))
    later = math.ceil((trip.least + route.turn.least) / line.interval)
    modulus = None
    if len(service) > 1 and not line.departures and trip.most + route.turn.least > math.floor(later * line.interval):
        # Which train that is depends on the times, but passengers must be led to a certain one.
        modulus = None if draft.plan.demand else even_interval(line)
        draft.conservative |= modulus is None
    for index, train in enumerate(service):
        span = route.turn.within(draft.period)
        if len(service) > 1 and not line.departures:  # After a longer wait, it would have reached an earlier train.
            gap = math.floor((index + later) * line.interval) - train.offset - math.floor((later - 1) * line.interval)
            span = Span(span.least, min(span.most, span.least + gap - 1))
        ends = train.arrivals[-1], service[(index + later) % len(service)].departures[0]
        draft.add("wait", *ends, span, weight, route.turn_row, modulus)


def _add_spacing(draft: Draft, service: list[Repetition]) -> None:
    for earlier, later in pairwise(service):
        gap = later.offset - earlier.offset
        tied = (train.departures if train.line.departures else train.event_ids() for train in (earlier, later))
        for tail, head in zip(*tied, strict=True):
            draft.add("sync", tail, head, Span(gap, gap), row=later.route.calls[0].row)


def _may_slip_a_train(train: Repetition) -> bool:
    """Whether it can lose a whole interval between two fixed departures."""
    fixed = [position for position, call in enumerate(train.route.calls) if call.departure]
    if len(fixed) < 2:
        return False
    way, dwell = train.route.duration(fixed[0], fixed[-1]), train.route.calls[fixed[-1]].dwell or Span(0, 0)
    return way.most + dwell.most - way.least - dwell.least >= train.line.interval


def _add_fixed_times(draft: Draft) -> None:
    """Activities know only differences, so fixed times hang on an event that marks the start of the period."""
    fixed: dict[tuple[int, Span], tuple[str, int | None]] = {}
    for first, *_ in draft.services:
        calls, cycle = first.route.calls, draft.plan.fixed_cycle
        if cycle:
            modulus = cycle if cycle % first.line.interval == 0 else None
        else:
            is_any_train = draft.is_any_numbering or _may_slip_a_train(first)
            modulus = even_interval(first.line) if is_any_train else None
        windows = [(event, call.departure, call.row) for event, call in zip(first.departures, calls, strict=False)]
        windows += [(event, call.arrival, call.row) for event, call in zip(first.arrivals, calls[1:], strict=True)]
        fixed |= {(event, window): (row, modulus) for event, window, row in windows if window}
    if fixed:
        clock = draft.new_event("clock")
        for (event, (least, most)), (row, modulus) in sorted(fixed.items()):
            start = least % (modulus or draft.period)
            draft.add("fixed", clock, event, Span(start, start + most - least), 0, row, modulus)


def _add_transfers(draft: Draft) -> None:
    """Passengers choose their trains. Without any, a transfer is to the first train of a line that can be reached."""
    plan = draft.plan
    arrivals: dict[Id, list[tuple[Repetition, int]]] = defaultdict(list)
    departures: dict[Id, list[tuple[list[Repetition], int]]] = defaultdict(list)
    for service in draft.services:
        to_each = plan.demand or service[0].line.departures
        for train in service:
            for position, call in enumerate(train.route.calls):
                if call.is_operating or not (train.line.has_passengers and plan.stations[call.stop].has_transfers):
                    continue
                if position > 0 and (call.dwell or position == len(train.arrivals)):
                    arrivals[call.stop].append((train, position - 1))
                if (
                    position < len(train.departures)
                    and (call.dwell or position == 0)
                    and (to_each or train is service[0])
                ):
                    departures[call.stop].append(([train] if to_each else service, position))
    draft.require_room(sum(len(arrivals[stop]) * len(departures[stop]) for stop in arrivals))
    uneven: dict[Rational, list[Gap]] = defaultdict(list)
    for stop in arrivals:
        change = plan.stations[stop].change
        for (feeder, leg_in), (trains, leg_out) in product(arrivals[stop], departures[stop]):
            train = trains[0]
            if feeder.line is train.line and _stays_or_turns_back(feeder, leg_in, train, leg_out):
                continue
            key = (stop, feeder.route.legs[leg_in].key, train.route.legs[leg_out].key)
            weight = _per_unit(draft, CONNECTION_WEIGHT if key in plan.connections else TRANSFER_WEIGHT)
            ends = feeder.arrivals[leg_in], train.departures[leg_out]
            if cycle := even_interval(train.line) if len(trains) > 1 else draft.period:
                draft.add("change", *ends, change.within(cycle), weight, modulus=cycle)
            else:
                uneven[weight].append(Gap(*ends, change.least, None, repeats(trains)))
    for weight, gaps in uneven.items():
        draft.constraints.append(
            Charge(tuple(gaps), weight, **draft.label("change", "transfers to unevenly spaced trains"))
        )


def _stays_or_turns_back(feeder: Repetition, leg_in: int, train: Repetition, leg_out: int) -> bool:
    """Within a line, a transfer makes sense only where the line crosses itself."""
    if feeder.route is train.route:
        goes_round = train.line.ring and (leg_in + 1, leg_out) == (len(train.arrivals), 0)
        # Where running times differ from train to train, another may leave before the one that the vehicle becomes.
        return leg_out == leg_in + 1 or (goes_round and len(train.line.departures) < 2)
    ends = (leg_in + 1 == len(feeder.arrivals) and leg_out == 0) and not train.line.ring
    return ends or feeder.route.calls[leg_in].stop == train.route.calls[leg_out + 1].stop
