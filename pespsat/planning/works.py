"""A plan with some lines dropped or turned short, and which of them a timetable is for.

A call keeps the numbers of its events when others are cancelled. So a timetable leaves out what does not run.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

from pespsat.errors import InputError
from pespsat.plan import Cut, Line, LinePlan, Route, Rule
from pespsat.planning.draft import Draft
from pespsat.planning.rules.kinds import RULE_KINDS
from pespsat.values import Id


def with_cuts(plan: LinePlan, cuts: Mapping[Id, Cut]) -> LinePlan:
    """The rules that speak of calls which are no longer made go with them."""
    if not cuts:
        return plan
    lines = tuple(
        cut_short(line, cuts[line.id]) if line.id in cuts else line
        for line in plan.lines
        if line.id not in cuts or cuts[line.id].position
    )
    cancelled = tuple((line.id, cuts[line.id]) for line in plan.lines if line.id in cuts)
    shorter = replace(plan, lines=lines, rules=(), whole=plan, cancelled=cancelled)
    running = {None, *(line.id for line in lines)}
    rules = (rule for rule in plan.rules if {rule.line, rule.other} <= running)
    return replace(shorter, rules=tuple(rule for rule in rules if _still_applies(shorter, rule, cuts)))


def _still_applies(plan: LinePlan, rule: Rule, cuts: Collection[Id]) -> bool:
    meant = {rule.line, rule.other} - {None}
    if rule.kind == "vehicles" or (meant and meant.isdisjoint(cuts)):
        return True
    lines = tuple(line for line in plan.lines if not meant or line.id in meant)
    try:
        RULE_KINDS[rule.kind].add(Draft(replace(plan, lines=lines, rules=(rule,))), rule)
    except InputError:
        return False
    return True


def cut_short(line: Line, cut: Cut) -> Line:
    """The route back starts at its last call at the station. An InputError says if it has none at which it stops."""
    there = next(route for route in line.routes if route.direction == cut.direction)
    stop, routes = there.calls[cut.position].stop, []
    for route in line.routes:
        starts = [at for at, call in enumerate(route.calls[:-1]) if call.stop == stop]
        if route is there:
            routes.append(_part(route, 0, cut.position))
        elif (
            starts
            and route.calls[-1].stop != stop
            and (not starts[-1] or (route.calls[starts[-1]].dwell and not route.calls[starts[-1]].is_operating))
        ):
            routes.append(_part(route, starts[-1], len(route.legs))._replace(turn=cut.turn, turn_row=cut.row))
        else:
            raise InputError(
                f"{cut.row}: line {line.name} does not stop here on its way back, so it cannot be turned short here"
            )
    return line._replace(routes=tuple(routes), cuts=())


def _part(route: Route, first: int, last: int) -> Route:
    return route._replace(calls=route.calls[first : last + 1], legs=route.legs[first:last])


def runs_leg(line: Line, cut: Cut, direction: str, position: int) -> bool:
    if direction == cut.direction or not cut.position:
        return position < cut.position
    back = next(route for route in line.routes if route.direction == direction)
    kept = next(route for route in cut_short(line, cut).routes if route.direction == direction)
    return position >= len(back.legs) - len(kept.legs)


def events_left(plan: LinePlan, key: Id, cut: Cut | None) -> dict[Id, bool]:
    """Those of a line's trains under a cut, each with whether a train starts or ends with it."""
    line = next(line for line in plan.lines if line.id == key)
    lines = (line,) if cut is None else (cut_short(line, cut),) if cut.position else ()
    part = replace(plan, lines=lines, rules=(), whole=plan, cancelled=((key, cut),) if cut else ())
    trains = Draft(part).trains
    return {
        event: event in (train.departures[0], train.arrivals[-1]) for train in trains for event in train.event_ids()
    }


def cuts_in(plan: LinePlan, timed: Collection[Id]) -> dict[Id, Cut]:
    """Those that leave just these events of a line's trains. A line whose events fit no cut is taken to run whole."""
    cuts = {}
    for line in (line for line in plan.lines if line.cuts):
        whole = events_left(plan, line.id, None)
        if (left := whole.keys() & timed) != whole.keys():
            fitting = (cut for cut in line.cuts if left == events_left(plan, line.id, cut).keys())
            if cut := min(fitting, key=lambda cut: cut.price, default=None):
                cuts[line.id] = cut
    return cuts
