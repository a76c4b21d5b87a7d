"""Running and blocking times from a track's length and signals, and from what a train can do."""

from fractions import Fraction
from typing import NamedTuple

from pespsat.infrastructure import Section, TrainType
from pespsat.railway.running import minutes_at_speed, minutes_to_start_and_stop, top_speed

SIGNAL_SECONDS = 24
"""To set a route, to see its signal, and to release it."""


class Minutes(NamedTuple):
    """As `Timing`, before it is rounded up to the unit."""

    run: Fraction
    headway: Fraction
    approach: Fraction
    starting: Fraction
    stopping: Fraction
    release: Fraction
    """0 where blocks do not count."""


def block_times(section: Section, run: int) -> tuple[int, int]:
    """How much of the running time falls in one signal block, and how much in the others."""
    block = -(-run // (section.blocks or 1))
    return block, run - block


def minutes_on(section: Section, train: TrainType) -> Minutes:
    """A stated run or headway counts before what `km` would give. What neither gives is 0."""
    none = Fraction(0)
    minutes = Minutes(section.slot_run or none, section.slot_headway or none, none, none, none, none)
    if section.km and (section.slot_run is None or section.slot_headway is None):
        starting, stopping = minutes_to_start_and_stop(section, train)
        if section.slot_run is None:
            minutes = minutes._replace(
                run=minutes_at_speed(section, train) or none, starting=starting, stopping=stopping
            )
        if section.slot_headway is None:
            clearing = train.length / (top_speed(section, train) or none)
            minutes = minutes._replace(approach=stopping, release=(clearing + SIGNAL_SECONDS) / 60)
    return minutes
