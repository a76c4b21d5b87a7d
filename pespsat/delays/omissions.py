"""Notices about what a plan or its network states, and a simulated day does not follow."""

import logging

from pespsat.constraints import Choices
from pespsat.delays.model import Model
from pespsat.formats.leftovers import listed
from pespsat.plan import plan_of

_CHOSEN = {"way": "the headways on a choice of ways", "station": "the times that trains need on named tracks"}
_MINUTES_A_DAY = 24 * 60

logger = logging.getLogger(__name__)


def note_omissions(model: Model) -> None:
    instance = model.instance
    if (plan := plan_of(instance)) is None:
        types = {item.type for item in instance.constraints if isinstance(item, Choices)}
        if lacking := [text for kind, text in _CHOSEN.items() if kind in types]:
            notice = (
                "a network does not state %s, so the delays may be too low; give the line plan that it was built from"
            )
            logger.warning(notice, " or ".join(lacking))
        return
    start = model.start * plan.units_per_minute // 60
    day = range(start, start + model.periods * instance.period)
    resting = [line.name for line in plan.lines if line.hours and not _covers(line.hours, day, plan.units_per_minute)]
    if resting:
        notice = (
            "the whole day is simulated as a peak, in which %s also run%s outside the hours stated; "
            "for the other hours, simulate a plan without such lines"
        )
        logger.warning(notice, listed(resting), "s" if len(resting) == 1 else "")


def _covers(hours: tuple[range, ...], day: range, units_per_minute: int) -> bool:
    time, whole = day.start, _MINUTES_A_DAY * units_per_minute
    while time < day.stop:
        left = max(len(span) - (time - span.start) % whole for span in hours)
        if left <= 0:
            return False
        time += left
    return True
