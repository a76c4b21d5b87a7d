"""Whether the lines that run are those of the user's plan, less what its column `cancel_cost` lets go."""

from collections.abc import Iterator

from pespsat.checking.plans.rows import Fault
from pespsat.plan import LinePlan


def cancellation_faults(plan: LinePlan) -> Iterator[Fault]:
    running, cuts = {line.id: line for line in plan.lines}, dict(plan.cancelled)
    for line in plan.whole.lines if plan.whole else ():
        cut, routes = cuts.get(line.id), []
        for route in () if cut and not cut.position else line.routes:
            start, end = 0, len(route.legs)
            if cut and route.direction == cut.direction:
                end = cut.position
            elif cut:
                there = next(other for other in line.routes if other is not route).calls[cut.position].stop
                start = max(at for at, call in enumerate(route.calls) if call.stop == there)
            routes.append((route.legs[start:end], route.calls[start : end + 1]))
        found = [(route.legs, route.calls) for route in running[line.id].routes] if line.id in running else []
        if found != routes or (cut and cut not in line.cuts):
            yield Fault(0, 0, f"{line.name} runs neither whole, nor as one of its rows with a cancel_cost says")
