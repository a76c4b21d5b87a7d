"""As many equal sets of slots as will fit."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import NamedTuple

from pespsat.errors import TooLargeError
from pespsat.railway.service import Service
from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import stop_on_signals
from pespsat.slots.assigning import Progress, assign
from pespsat.slots.room import MAX_SLOTS
from pespsat.slots.views import view_of
from pespsat.traffic import Assignment, Request, Slot

_SHARE_FOR_COUNTING = 0.7
_ROUNDS_FOR_RELIEF, _ROUNDS_FOR_SHORTENING = 1, 20


class SearchOptions(NamedTuple):
    seed: int = 0
    workers: int = 1
    work_limit: int | None = None
    shorten: bool = False
    progress: Progress | None = None


class Relief(NamedTuple):
    """So many slots were found when these stations had room for all trains, and no flat junctions."""

    stations: tuple[str, ...]
    slots: int


class Packing:
    """Asks for a number of sets at a time. What is proved about a number holds for all larger ones."""

    def __init__(
        self, service: Service, one_set: list[Request], bound: int, budget: Budget, search: SearchOptions
    ) -> None:
        if (most := bound * len(one_set)) > MAX_SLOTS:
            raise TooLargeError(f"up to {most:,} slots may fit, past the limit of {MAX_SLOTS:,}; take fewer hours")
        self._service, self._one_set, self._bound, self._budget, self._search = service, one_set, bound, budget, search
        self._best: list[Slot] = []
        self._interrupted = False

    def run(self, route: Sequence[int]) -> tuple[Assignment, Relief | None]:
        """With the stations of the route at which more tracks, or a flyover, would help most."""
        budget, hoped = self._budget, self._bound
        stations = self._service.infrastructure.stations
        counted = [station for station in route if stations[station].tracks or stations[station].junctions]
        with stop_on_signals(budget) as signals:
            self._count(budget.part(budget.remaining * (_SHARE_FOR_COUNTING if counted or self._search.shorten else 1)))
            relief = self._relief(counted, hoped, budget.part(budget.remaining / (1 + self._search.shorten)))
            if self._search.shorten and self._best and not budget.expired:
                self._keep(self._ask(self._service, self._sets, budget.part(), _ROUNDS_FOR_SHORTENING, shorten=True))
            self._interrupted |= bool(signals)
        return self._result(), relief

    @property
    def _sets(self) -> int:
        return len(self._best) // len(self._one_set)

    def _count(self, budget: Budget) -> None:
        is_mixed = len(set(self._one_set)) > 1
        asked = hoped = self._bound
        while self._sets < hoped:
            part = budget.part(budget.remaining / ((hoped - self._sets).bit_length() if is_mixed else 1))
            progress = self._keep if self._search.progress else None
            self._keep(found := self._ask(self._service, asked, part, self._search.work_limit, progress=progress))
            if budget.expired:
                return
            if found.rejected:  # Equal trains have had their chance; a mix may do better with fewer.
                hoped = min(self._bound, asked - 1) if is_mixed else self._sets
            likely = len(found.slots) // len(self._one_set) if found.rejected else (self._sets + hoped + 1) // 2
            asked = min(hoped, max(self._sets + 1, likely))

    def _relief(self, stations: list[int], hoped: int, budget: Budget) -> Relief | None:
        """The best single station; or if none helps alone, all that are needed for the gain of all together."""
        infrastructure, found = self._service.infrastructure, len(self._best)
        if not stations or found == hoped * len(self._one_set):
            return None
        seconds = budget.remaining / (2 * len(stations) + 1)

        def count(freed: list[int]) -> int:
            if budget.expired:
                return 0
            roomier = {
                station: infrastructure.stations[station]._replace(tracks=None, platforms=(), junctions=())
                for station in freed
            }
            freer = replace(infrastructure, stations={**infrastructure.stations, **roomier})
            closures = [item for item in self._service.closures if not (item.track and item.station in freed)]
            service = replace(self._service, infrastructure=freer, closures=closures)
            answer = self._ask(service, hoped, budget.part(seconds), _ROUNDS_FOR_RELIEF)
            return len(_whole_sets(answer.slots, Counter(self._one_set)))

        most, needed = max(((count([station]), [station]) for station in stations), key=itemgetter(0))
        if most <= found and len(stations) > 1:
            most, needed = count(stations), stations
            for station in stations if most > found else ():
                if (slots := count(others := [other for other in needed if other != station])) >= most:
                    most, needed = slots, others
        return Relief(tuple(infrastructure.stations[at].name for at in needed), most) if most > found else None

    def _ask(
        self,
        service: Service,
        sets: int,
        budget: Budget,
        rounds: int | None,
        shorten: bool = False,
        progress: Progress | None = None,
    ) -> Assignment:
        requests = [request._replace(train=str(number)) for number, request in enumerate(self._one_set * sets)]
        seed, workers, *_ = self._search
        found = assign(
            service, requests, budget, seed=seed, workers=workers, work_limit=rounds, shorten=shorten, progress=progress
        )
        if found.interrupted:
            self._interrupted = True
            self._budget.stop()
        return found

    def _keep(self, found: Assignment) -> None:
        before = len(self._best), self._bound
        self._best = max(self._best, _whole_sets(found.slots, Counter(self._one_set)), key=_rank)
        if found.upper_bound < len(found.slots) + len(found.rejected):
            self._bound = min(self._bound, math.floor(found.upper_bound) // len(self._one_set))
        if self._search.progress and before != (len(self._best), self._bound):
            self._search.progress(self._result())

    def _result(self) -> Assignment:
        slots, bound = tuple(numbered(self._best)), self._bound * len(self._one_set)
        return Assignment("feasible", view_of(self._service), slots, (), bound, self._budget.elapsed, self._interrupted)


def _rank(slots: list[Slot]) -> tuple[int, int]:
    return len(slots), -sum(slot.travel_time for slot in slots)


def _whole_sets(slots: Sequence[Slot], shares: Mapping[Request, int]) -> list[Slot]:
    kinds = {kind: [slot for slot in slots if slot.request[1:] == kind[1:]] for kind in shares}
    sets = min(len(own) // shares[kind] for kind, own in kinds.items())
    by_time = {kind: sorted(own, key=lambda slot: slot.travel_time) for kind, own in kinds.items()}
    return [slot for kind, own in by_time.items() for slot in own[: sets * shares[kind]]]


def numbered(slots: Sequence[Slot]) -> Iterator[Slot]:
    several = len({slot.request.type for slot in slots}) > 1
    for number, slot in enumerate(sorted(slots, key=lambda slot: slot.calls[0].departure), 1):
        yield slot._replace(request=slot.request._replace(train=f"{slot.request.type if several else 'Slot'} {number}"))
