"""Running and blocking times from a track's length and signals, and from what a train can do."""

from fractions import Fraction
from typing import NamedTuple

from pespsat.values import Rational

SIGNAL_SECONDS = 24
"""To set a route, to see its signal, and to release it."""


class TrainType(NamedTuple):
    """In km/h, m/s² and metres. None sets no limit."""

    name: str
    speed: Rational | None = None
    acceleration: Rational | None = None
    braking: Rational | None = None
    length: Rational = 0


class Way(NamedTuple):
    """A track as its table gives it. `run` and `headway` are minutes, and count before what `km` would give."""

    first: str
    second: str
    single: bool = False
    run: Fraction | None = None
    headway: Fraction | None = None
    km: Rational | None = None
    speed: Rational | None = None
    blocks: int = 1
    run_back: Fraction | None = None
    """Where it differs from `run`."""
    least_headway: Fraction = Fraction(0)
    """That of a plan's trains on it."""


class Minutes(NamedTuple):
    """As `traffic.Timing`, before it is rounded up to the unit."""

    run: Fraction
    headway: Fraction
    approach: Fraction
    starting: Fraction
    stopping: Fraction


def minutes_on(way: Way, train: TrainType) -> tuple[Minutes, Minutes]:
    """There and back."""
    none = Fraction(0)
    there = Minutes(way.run or none, way.headway or none, none, none, none)
    if way.km and (way.run is None or way.headway is None):
        speed = Fraction(min(filter(None, (way.speed, train.speed)))) * 1000 / 3600
        metres = 1000 * way.km
        # At an even rate, reaching or losing the speed costs as long as the braking distance takes at full speed.
        starting, stopping = (speed / (2 * rate) / 60 if rate else none for rate in (train.acceleration, train.braking))
        if way.run is None:
            there = there._replace(run=metres / speed / 60, starting=starting, stopping=stopping)
        if way.headway is None:
            clearing = (Fraction(metres) / way.blocks + train.length) / speed
            there = there._replace(headway=(clearing + SIGNAL_SECONDS) / 60, approach=stopping)
    there = there._replace(headway=max(there.headway, way.least_headway))
    return there, there._replace(run=way.run_back or there.run)
