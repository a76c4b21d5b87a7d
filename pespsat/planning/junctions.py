"""Flat junctions: trains whose movements cross keep a least time between them."""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

from pespsat.constraints import Gap, Windows
from pespsat.infrastructure import Junction
from pespsat.planning.couples import Couples
from pespsat.planning.draft import Draft, Repetition
from pespsat.planning.tracks import keep_apart
from pespsat.railway.separations import crossing_moves


class _Move(NamedTuple):
    train: Repetition
    call: int
    event: int


def add_junctions(draft: Draft, couples: Couples) -> None:
    moves: dict[tuple[object, Junction], tuple[list[_Move], list[_Move]]] = defaultdict(lambda: ([], []))
    for train in draft.trains:
        for position, call in enumerate(train.route.calls):
            for junction in draft.plan.stations[call.stop].junctions:
                for side, leaves in crossing_moves(junction, *train.line.neighbours(train.route, position)):
                    if position < len(train.departures) if leaves else position > 0:
                        event = train.departures[position] if leaves else train.arrivals[position - 1]
                        moves[call.stop, junction][side].append(_Move(train, position, event))
    repeats = []
    for (stop, junction), sides in moves.items():
        draft.require_room(len(sides[0]) * len(sides[1]))
        after, before, clauses = junction.least, junction.least_back, []
        for one, other in (pair for pair in product(*sides) if pair[0][:2] != pair[1][:2]):
            if coupled := couples.at_call(*one[:2], *other[:2]):
                gap = Gap(one.event, other.event, after, draft.period - before)
                clauses.append((*coupled, gap) if after + before <= draft.period else tuple(coupled))
            else:
                keep_apart(draft, "junction", one.event, other.event, after, before, junction.row)
        # A train that makes both movements must also keep clear of its own successor, which matters once it is late.
        for one, other in (pair for pair in product(*sides) if pair[0][:2] == pair[1][:2]):
            orders = (one.event, other.event, after), (other.event, one.event, before)
            repeats += [Gap(tail, head, least) for tail, head, least in orders if least and tail >= head]
        if clauses:
            text = f"trains whose movements cross at {draft.station_name(stop)} keep apart unless coupled"
            draft.constraints.append(Windows(tuple(clauses), **draft.label("junction", text, row=junction.row)))
    draft.describe("junction", "the junctions at which a train follows that of the period before", repeats)
