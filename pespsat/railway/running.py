"""Running times from a track's length and from what a type of train can do."""

from fractions import Fraction

from pespsat.infrastructure import Section, TrainType


def top_speed(section: Section, train: TrainType) -> Fraction | None:
    """In metres a second; None if neither has a limit."""
    limits = [limit for limit in (section.speed, train.speed) if limit]
    return Fraction(min(limits)) * 1000 / 3600 if limits else None


def minutes_at_speed(section: Section, train: TrainType) -> Fraction | None:
    """For a train that passes both ends; None without a length or a speed."""
    speed = top_speed(section, train)
    return 1000 * section.km / speed / 60 if section.km and speed else None


def minutes_to_start_and_stop(section: Section, train: TrainType) -> tuple[Fraction, Fraction]:
    """At an even rate, reaching or losing the speed costs as long as the braking distance takes at full speed."""
    speed = top_speed(section, train) or Fraction(0)
    starting, stopping = (
        speed / (2 * rate) / 60 if rate else Fraction(0) for rate in (train.acceleration, train.braking)
    )
    return starting, stopping
