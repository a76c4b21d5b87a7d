"""Everything that a timetable must keep, replayed."""

from collections.abc import Iterator, Sequence

from pespsat.planning.plan import LinePlan
from pespsat.planning.replay.coupling import Coupling
from pespsat.planning.replay.rows import Fault, Row
from pespsat.planning.replay.rules import breach
from pespsat.planning.replay.running import running_faults
from pespsat.planning.replay.service import Service
from pespsat.planning.replay.stations import station_faults
from pespsat.planning.replay.tracks import track_faults
from pespsat.planning.replay.vehicles import Circulation


def faults(plan: LinePlan, rows: Sequence[Row]) -> list[Fault]:
    """The rows of each train come in the order of travel. If trains are missing, nothing else is looked at."""
    service = Service(plan, rows)
    if service.absences:
        return service.absences
    verdict = Verdict(service)
    return [*verdict.faults_in_times(), *verdict.faults_in_numbers()]


class Verdict:
    """On a service that has all its trains."""

    def __init__(self, service: Service) -> None:
        self.service, self.circulation, self.coupling = service, Circulation(service), Coupling(service)

    def faults_in_times(self) -> Iterator[Fault]:
        """Those that no choice of station tracks and vehicles could mend."""
        service = self.service
        yield from self.coupling.faults
        for rule in service.plan.rules:
            if rule.weight is None and (fault := breach(service, self.circulation, rule)):
                yield fault
        yield from track_faults(service, self.coupling)
        yield from self.circulation.turn_faults()
        yield from running_faults(service)

    def faults_in_numbers(self) -> Iterator[Fault]:
        yield from station_faults(self.service, self.circulation, self.coupling)
        yield from self.circulation.numbering_faults()
