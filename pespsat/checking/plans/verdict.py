"""Everything that a timetable must keep, replayed."""

from collections.abc import Iterator, Sequence

from pespsat.checking.plans.cancellations import cancellation_faults
from pespsat.checking.plans.coupling import Coupling
from pespsat.checking.plans.junctions import junction_faults
from pespsat.checking.plans.rows import Fault
from pespsat.checking.plans.rows import Row as Row
from pespsat.checking.plans.rules import breach
from pespsat.checking.plans.running import running_faults
from pespsat.checking.plans.service import Service
from pespsat.checking.plans.stations import station_faults
from pespsat.checking.plans.tracks import Ways, fixed_ways, stated_ways, track_faults
from pespsat.checking.plans.vehicles import Circulation
from pespsat.plan import LinePlan


def faults(plan: LinePlan, rows: Sequence[Row]) -> list[Fault]:
    """The rows of each train come in the order of travel. If trains are missing, nothing else is looked at."""
    service = Service(plan, rows)
    if absences := service.absences or list(cancellation_faults(plan)):
        return absences
    verdict = Verdict(service)
    return [*verdict.faults_in_times(), *verdict.faults_in_numbers()]


class Verdict:
    """On a service that has all its trains."""

    def __init__(self, service: Service) -> None:
        self.service, self.circulation, self.coupling = service, Circulation(service), Coupling(service)

    def faults_in_times(self) -> Iterator[Fault]:
        """Those that no choice of ways, station tracks and vehicles could mend."""
        service = self.service
        yield from self.coupling.faults
        for rule in service.plan.rules:
            if rule.weight is None and (fault := breach(service, self.circulation, rule)):
                yield fault
        yield from self.faults_on(fixed_ways(service))
        yield from junction_faults(service, self.coupling)
        yield from self.circulation.turn_faults()
        yield from running_faults(service)

    def faults_on(self, ways: Ways) -> Iterator[Fault]:
        return track_faults(self.service, self.coupling, self.circulation.successors, ways)

    def faults_in_numbers(self) -> Iterator[Fault]:
        ways, wrong = stated_ways(self.service)
        yield from wrong
        if ways != (fixed := fixed_ways(self.service)):
            known = set(self.faults_on(fixed))
            yield from (fault for fault in self.faults_on(ways) if fault not in known)
        yield from station_faults(self.service, self.circulation, self.coupling)
        yield from self.circulation.numbering_faults()
