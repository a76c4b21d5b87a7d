"""The ways, named tracks and turns of a timetable: those that it states, and our own choice for the rest."""

from collections.abc import Mapping, Sequence
from functools import cache, partial

from pespsat.constraints import Alternative, Claim
from pespsat.instance import Assigned
from pespsat.railway.claims import PICK_UP, SET_DOWN, SIDING, STAY, TURN, WAY
from pespsat.railway.picking import pick
from pespsat.railway.roster import Roster
from pespsat.railway.vehicles import Turn
from pespsat.timetable import GapTimes
from pespsat.values import Id


class Chosen:
    def __init__(self, roster: Roster, gaps: GapTimes, turns: Mapping[Id, Turn], assigned: Assigned | None) -> None:
        """:param turns: those that are not chosen."""
        self._roster, self._stated = roster, assigned or Assigned({}, {})
        self.resources: dict[Claim, int] = {}
        """What each claim has got, if it was made."""
        self.turns = dict(turns)
        self.stations: list[list[Claim]] = []
        """For each with named tracks, the claims to them that were made."""
        holds = cache(gaps.holds)
        for item in roster.choices:
            picks = pick(item, list(map(self._ranked, item.choices)), holds)
            takings = [(claim, resource) for option in picks for claim, resource in option.takes]
            self.resources |= takings
            if claims := [claim for claim, _ in takings if claim.role not in (WAY, TURN)]:
                self.stations.append(claims)
            for option in (option for option in picks if option.takes[-1][0].role == TURN):
                turn = self._turn(option, gaps)
                self.turns[turn.arrival] = turn

    def _turn(self, option: Alternative, gaps: GapTimes) -> Turn:
        """Its first need ties the handover to the departure. The second may ask for a longer turnaround."""
        arrival, (handover, departure, *_) = option.takes[-1][0].event, option.needs[0]
        wait = self._roster.handovers[arrival]
        least = max(gap.lower for gap in (wait, *option.needs[1:2]) if gap[:2] == (arrival, handover))
        return Turn(arrival, departure, gaps.duration(wait._replace(to_event=departure)), least)

    def _ranked(self, choice: Sequence[Alternative]) -> list[Alternative]:
        """Those that agree most with the timetable. A line would rather keep to the way that it has next door."""
        disagreements = list(map(self._disagreements, choice))
        fitting = [option for option, count in zip(choice, disagreements, strict=True) if count == min(disagreements)]
        claim = choice[0].takes[0][0]
        return sorted(fitting, key=partial(self._changes_of_way, claim)) if claim.role == WAY else fitting

    def _disagreements(self, option: Alternative) -> int:
        stated, takes = self._stated, {claim.role: resource for claim, resource in option.takes}
        claim = option.takes[0][0]
        if claim.role == WAY:
            names = {
                stated.ways[event].casefold()
                for event in self._roster.way_claims[claim].arrivals
                if event in stated.ways
            }
            return len(names - {self._roster.way_name(claim, takes[WAY]).casefold()})
        turn = self.turns.get(claim.event)
        leaves = option.needs[0].to_event if TURN in takes else turn and turn.departure
        stated_and_taken = [
            (stated.turns.get(claim.event), leaves if TURN in takes else None),
            (stated.tracks.get(claim.event), takes.get(STAY, takes.get(SET_DOWN))),
            (stated.tracks.get(leaves), takes.get(STAY, takes.get(PICK_UP))),
        ]
        count = sum(None not in pair and pair[0] != pair[1] for pair in stated_and_taken)
        return count + (claim.event in stated.tracks and stated.sidings.get(claim.event) != takes.get(SIDING))

    def _changes_of_way(self, claim: Claim, option: Alternative) -> int:
        name, way_name = self._roster.way_name(claim, option.takes[0][1]), self._roster.way_name
        beside = (other for other in self._roster.way_claims[claim].neighbours if other in self.resources)
        return sum(way_name(other, self.resources[other]) != name for other in beside)
