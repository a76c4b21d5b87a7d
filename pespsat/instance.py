"""Events, activities, the numbers that they carry, and the instance they make."""

import math
import numbers
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import chain
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from pespsat.errors import InputError, TooLargeError

if TYPE_CHECKING:
    import networkx as nx

Id = Hashable
Rational = int | Fraction
Ints = NDArray[np.int64]

MAX_PERIOD = 86_400
MAX_BOUND = 10**12
MAX_WEIGHT = 10**18

ACTIVITY_ROLES = {
    "drive": "driving run running ride travel trip",
    "wait": "waiting dwell dwelling stop",
    "change": "changing transfer interchange connection",
    "turn": "turnaround turnover turning layover",
    "sync": "synchronization synchronisation frequency regularity",
    "headway": "safety",
    "crossing": "",
    "fixed": "",
}
EVENT_ROLES = {"departure": "dep depart", "arrival": "arr arrive", "pass": "", "clock": ""}
"""The types that have a meaning, each with its other names."""
_ROLES = {word: role for role, others in (ACTIVITY_ROLES | EVENT_ROLES).items() for word in (role, *others.split())}


@lru_cache(1024)
def role_of(kind: str | None) -> str | None:
    """What a type means: `wait` for `Dwell`. An unknown type stays as it is."""
    return _ROLES.get(str(kind).lower(), kind)


def to_rational(number: object, what: str = "the value") -> Rational:
    """A float counts as the decimal it prints as, so 0.1 is one tenth."""
    if type(number) is int:
        return number
    try:
        fraction = number if isinstance(number, Fraction) else Fraction(str(number))
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{what} is {number!r}; give a finite number") from None
    return fraction.numerator if fraction.denominator == 1 else fraction


def to_whole(number: object, what: str) -> int:
    exact = int(number) if isinstance(number, numbers.Integral) else to_rational(number, what)
    if not isinstance(exact, int):
        raise InputError(f"{what} is {number}; give a whole number, in a finer time unit if need be")
    return exact


def to_text(number: Rational) -> str:
    """Plain decimal digits: all of them if they end, and 60 otherwise."""
    if number.denominator == 1:
        return str(number.numerator)
    with localcontext(prec=60):
        return format(Decimal(number.numerator) / Decimal(number.denominator), "f")


def to_short_text(number: Rational) -> str:
    """For people: all digits if they end, and two decimals otherwise."""
    return to_text(number if Fraction(to_text(number)) == number else Fraction(round(number * 100), 100))


class Event(NamedTuple):
    """An arrival or departure. `period` is None where the event has the instance's period."""

    id: Id
    type: str | None = None
    stop: Id | None = None
    line: Id | None = None
    direction: str | None = None
    repetition: int | None = None
    period: int | None = None

    @property
    def role(self) -> str | None:
        return role_of(self.type)


class Activity(NamedTuple):
    """Asks that the time from `from_event` to `to_event` lie in `lower..upper`, modulo the period."""

    from_event: Id
    to_event: Id
    lower: int
    upper: int
    weight: Rational = 1
    id: Id | None = None
    type: str | None = None

    @property
    def role(self) -> str | None:
        return role_of(self.type)


class Demand(NamedTuple):
    """Passengers who travel from one stop to another in each period."""

    origin: Id
    destination: Id
    passengers: Rational


class Gap(NamedTuple):
    """The time from one event to the next occurrence of another that is at least `lower` later.

    `from_event` None is the start of the period. `to_event` also occurs at each of its `repeats` later, as a line's
    other trains do. A `mirrored` gap is the sum of the two times in place of their difference.
    """

    from_event: Id | None
    to_event: Id
    lower: int
    upper: int | None = None
    repeats: tuple[int, ...] = (0,)
    mirrored: bool = False


class Round(NamedTuple):
    """A closed walk along `gaps`, and back along those `against`. It counts its length in `size`s, rounded up."""

    gaps: tuple[Gap, ...]
    size: Rational
    against: tuple[Gap, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Constraint:
    """What activities cannot say. With a `weight` it is a wish, which costs so much when it is broken."""

    id: Id
    type: str | None = None
    text: str = ""
    weight: Rational | None = None

    @property
    def binds(self) -> bool:
        """False if it only describes: it forbids nothing and costs nothing."""
        return True

    @property
    def all_gaps(self) -> Iterable[Gap]:
        raise NotImplementedError


@dataclass(frozen=True)
class Windows(Constraint):
    """In each clause, some gap is at most its `upper`."""

    clauses: tuple[tuple[Gap, ...], ...]

    @property
    def all_gaps(self) -> Iterable[Gap]:
        return chain.from_iterable(self.clauses)


@dataclass(frozen=True)
class Total(Constraint):
    """The rounds count at most `most` together, unless the gap `unless` holds. Each that they count costs `price`."""

    rounds: tuple[Round, ...]
    most: int | None = None
    price: Rational = 0
    unless: Gap | None = None

    @property
    def binds(self) -> bool:
        return self.most is not None or self.price > 0

    @property
    def all_gaps(self) -> Iterable[Gap]:
        return [*(gap for walk in self.rounds for gap in (*walk.gaps, *walk.against)), *filter(None, [self.unless])]


@dataclass(frozen=True)
class Tracks(Constraint):
    """Each stay gets one of `count` tracks, the same in every period, with `clearance` before the next one there."""

    stays: tuple[Gap, ...]
    count: int
    clearance: int = 1
    shared: tuple[tuple[int, int, Gap], ...] = ()
    """Two stays, by position, that may overlap on one track while the gap holds: the trains are coupled."""
    implied: bool = False
    """Whether activities say it all already."""

    @property
    def binds(self) -> bool:
        return not self.implied

    @property
    def all_gaps(self) -> Iterable[Gap]:
        return [*self.stays, *(gap for _, _, gap in self.shared)]


@dataclass(frozen=True)
class Charge(Constraint):
    """Each unit by which a gap passes its `lower` costs `price`; with `either_way`, or falls short if that is less."""

    gaps: tuple[Gap, ...]
    price: Rational
    either_way: bool = False

    @property
    def all_gaps(self) -> Iterable[Gap]:
        return self.gaps


class Assigned(NamedTuple):
    """The station tracks and vehicles that a named timetable states, by event."""

    tracks: Mapping[Id, int]
    vehicles: Mapping[Id, int]


class Replay(Protocol):
    """The check of a timetable against the line plan that an instance was built from."""

    def __call__(
        self, instance: "Instance", timetable: Mapping[Any, int], assigned: Assigned | None = None, /
    ) -> list[tuple[Id, Id, str]]:
        """Two events and a text for each fault."""


@runtime_checkable
class DayReplay(Replay, Protocol):
    """That of a feed, whose timetables stand for a whole day."""

    def journey_time(self, timetable: Mapping[Any, int], /) -> Rational: ...


@dataclass(frozen=True)
class Arrays:
    """An instance by position, for the solvers: `periods` has an entry per event, the rest one per activity."""

    periods: Ints
    tails: Ints
    heads: Ints
    moduli: Ints
    lower: Ints
    spans: Ints
    """The greatest slack at which the activity holds, at most its modulus less one."""
    weights: tuple[int, ...]
    """The weights times `weight_scale`; Python integers, since long decimals overflow 64 bits."""
    weight_scale: int

    def slacks(self, times: Ints) -> Ints:
        return (times[self.heads] - times[self.tails] - self.lower) % self.moduli


@dataclass(frozen=True, repr=False)
class Instance:
    """A periodic event-activity network. The `from_...` class methods build one from plainer data."""

    period: int
    events: tuple[Event, ...]
    activities: tuple[Activity, ...]
    name: str = field(default="", compare=False)
    weighted: bool = True
    """False where the source states no weights; they are then the loads on shortest routes, or 1 without demand."""
    demand: tuple[Demand, ...] = ()
    change_penalty: Rational = 0
    stop_names: Mapping[Id, str] = field(default_factory=dict, hash=False)
    line_names: Mapping[Id, str] = field(default_factory=dict, hash=False)
    units_per_minute: int = field(default=1, compare=False)
    """For showing times only."""
    unit_stated: bool = field(default=False, compare=False)
    """Whether the source says how long a time unit is. If not, diagrams judge by the period."""
    constraints: tuple[Constraint, ...] = ()
    moduli: Mapping[Id, int] = field(default_factory=dict, hash=False)
    """By activity, where that leads to the first of several trains so far apart. Each divides its events' periods."""
    conservative: bool = False
    """Whether it rules out some timetables that its source allows, so that no bound or infeasibility carries over."""
    weight_unit: int = field(default=1, compare=False)
    """Weights and passengers were divided by this, so that values count minutes and not finer units."""
    rows: Mapping[Id, str] = field(default_factory=dict, compare=False)
    """By activity or constraint, the row of the user's tables that it stems from."""
    replay: Replay | None = field(default=None, init=False, compare=False)
    """A changed copy of the instance has none, since it no longer stands for the plan."""

    def __post_init__(self) -> None:
        period = _valid_period(self.period, "the period")
        events = tuple(_valid_event(event, period) for event in self.events)
        _refuse_repeats([event.id for event in events], "event")
        known = {event.id for event in events}
        activities = tuple(_valid_activity(item, number, known) for number, item in enumerate(self.activities, 1))
        _refuse_repeats([activity.id for activity in activities], "activity")
        demand = tuple(Demand(origin, to, _valid_weight(count, "a demand")) for origin, to, count in self.demand)
        penalty = _valid_weight(self.change_penalty, "the change penalty")
        vars(self).update(period=period, events=events, activities=activities, demand=demand, change_penalty=penalty)
        if self.constraints or self.moduli:
            vars(self).update(constraints=tuple(_valid_constraint(item, known, period) for item in self.constraints))
            _refuse_repeats(
                [item.id for items in (activities, self.constraints) for item in items], "activity or constraint"
            )
            _require_fitting_periods(self)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"replay": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"moduli": {}, "rows": {}} | state)  # Pickles of f803efe lack these.

    @cached_property
    def binding(self) -> tuple[Constraint, ...]:
        """The constraints that forbid or cost something."""
        return tuple(item for item in self.constraints if item.binds)

    @cached_property
    def fleet(self) -> Total | None:
        """The constraint of type `fleet`, whose rounds count the vehicles of each line."""
        return next((item for item in self.constraints if isinstance(item, Total) and item.type == "fleet"), None)

    def __repr__(self) -> str:
        size = f"{len(self.events)} events, {len(self.activities)} activities, period {self.period}"
        return f"<Instance {self.name}: {size}>" if self.name else f"<Instance: {size}>"

    @classmethod
    def from_activities(
        cls, activities: Iterable[Sequence[Any]], period: int, events: Iterable[Event | Id] | None = None
    ) -> "Instance":
        """From `Activity` objects or tuples `(from, to, lower, upper[, weight])`; ids default to 1, 2, ...

        Give `events` to add isolated events, or stops, lines and periods of their own.
        """
        try:
            listed = tuple(Activity(*activity) for activity in activities)
        except TypeError:
            raise InputError("give each activity as (from, to, lower, upper) or with a weight after them") from None
        if events is None:
            events = dict.fromkeys(end for activity in listed for end in activity[:2])
        return cls(period, tuple(event if isinstance(event, Event) else Event(event) for event in events), listed)

    @classmethod
    def from_arrays(
        cls,
        from_events: Iterable[Id],
        to_events: Iterable[Id],
        lower: Iterable[int],
        upper: Iterable[int],
        weights: Iterable[Any] | None = None,
        *,
        period: int,
    ) -> "Instance":
        """From arrays or lists with an entry per activity."""
        given = (from_events, to_events, lower, upper) + (() if weights is None else (weights,))
        columns = [column.tolist() if isinstance(column, np.ndarray) else list(column) for column in given]
        if len({len(column) for column in columns}) > 1:
            raise InputError(f"the arrays have lengths {[len(column) for column in columns]}; make them equal")
        return cls.from_activities(zip(*columns, strict=True), period)

    @classmethod
    def from_networkx(cls, graph: "nx.DiGraph[Any]", period: int) -> "Instance":
        """From a directed graph or multigraph whose attributes are named as the fields of `Event` and `Activity`."""
        if not graph.is_directed():
            raise InputError("activities have a direction; give a DiGraph or MultiDiGraph")
        events = [Event(node, **_picked(data, Event._fields[1:])) for node, data in graph.nodes(data=True)]
        activities = []
        for tail, head, data in graph.edges(data=True):
            if "lower" not in data or "upper" not in data:
                raise InputError(f"the edge from {tail!r} to {head!r} needs the attributes 'lower' and 'upper'")
            activities.append(Activity(tail, head, **_picked(data, Activity._fields[2:])))
        return cls.from_activities(activities, period, events)

    def numbered(self) -> "Instance":
        """The activities alone, with numbers for all ids. Another process may not know the user's own classes."""
        numbers: dict[Id, int] = {}

        def number(name: Id) -> int | None:
            return None if name is None else numbers.setdefault(name, len(numbers))

        events = [
            item._replace(id=number(item.id), stop=number(item.stop), line=number(item.line)) for item in self.events
        ]
        activities = [
            Activity(number(item[0]), number(item[1]), *item[2:5], None, item.type) for item in self.activities
        ]
        moduli: dict[Id, int] = {
            number: self.moduli[item.id] for number, item in enumerate(self.activities, 1) if item.id in self.moduli
        }
        return Instance(self.period, tuple(events), tuple(activities), moduli=moduli)

    @cached_property
    def arrays(self) -> Arrays:
        position = {event.id: index for index, event in enumerate(self.events)}
        periods = np.array([event.period or self.period for event in self.events], dtype=np.int64)
        tails, heads, lower, upper = (
            np.fromiter(column, np.int64, len(self.activities))
            for column in (
                *(map(position.__getitem__, map(itemgetter(end), self.activities)) for end in (0, 1)),
                *(map(itemgetter(bound), self.activities) for bound in (2, 3)),
            )
        )
        moduli = np.gcd(periods[tails], periods[heads])
        if self.moduli:
            moduli = np.gcd(moduli, np.array([self.moduli.get(item.id, 0) for item in self.activities], dtype=np.int64))
        given = [activity.weight for activity in self.activities]
        scale = math.lcm(*{weight.denominator for weight in set(given)})
        weights = tuple(map(int, given if scale == 1 else (weight * scale for weight in given)))
        return Arrays(periods, tails, heads, moduli, lower, np.minimum(upper - lower, moduli - 1), weights, scale)


def require_instance(given: object, function: str) -> None:
    if not isinstance(given, Instance):
        raise InputError(f"{function} takes an Instance, not {type(given).__name__}; get one from pespsat.read")


def _picked(attributes: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    return {name: attributes[name] for name in names if name in attributes}


def _valid_period(period: object, what: str) -> int:
    whole = to_whole(period, what)
    if whole < 1:
        raise InputError(f"{what} is {whole}; it must be at least 1")
    if whole > MAX_PERIOD:
        raise TooLargeError(f"{what} is {whole}, past the limit of {MAX_PERIOD}; use a coarser time unit")
    return whole


def _valid_event(event: Event, period: int) -> Event:
    if event.period is None:
        return event
    own = _valid_period(event.period, f"the period of event {event.id}")
    if period % own:
        raise InputError(f"event {event.id} has period {own}; the instance's period {period} must be a multiple of it")
    return event._replace(period=own)


def _valid_weight(weight: object, what: str) -> Rational:
    exact = to_rational(weight, what)
    if not 0 <= exact <= MAX_WEIGHT:
        raise InputError(f"{what} is {weight}; it must lie between 0 and {MAX_WEIGHT:.0e}")
    return exact


def _valid_activity(activity: Activity, number: int, events: set[Id]) -> Activity:
    tail, head, lower, upper, weight, name, kind = activity
    is_plain = type(activity) is Activity and type(lower) is type(upper) is type(weight) is int and name is not None
    if (
        is_plain
        and -MAX_BOUND <= lower <= upper <= MAX_BOUND
        and 0 <= weight <= MAX_WEIGHT
        and tail in events
        and head in events
    ):
        return activity
    name = number if name is None else name
    if tail not in events or head not in events:
        raise InputError(f"activity {name} names event {head if tail in events else tail}, which is not listed; add it")
    if type(lower) is not int or type(upper) is not int:
        lower, upper = (to_whole(bound, f"a bound of activity {name}") for bound in (lower, upper))
    if upper < lower:
        raise InputError(f"activity {name} has upper bound {upper} below lower bound {lower}; correct one of them")
    if lower < -MAX_BOUND or upper > MAX_BOUND:
        raise TooLargeError(f"activity {name} has a bound past the limit of {MAX_BOUND:.0e}; take off whole periods")
    return Activity(tail, head, lower, upper, _valid_weight(weight, f"the weight of activity {name}"), name, kind)


def _valid_constraint(item: Constraint, events: set[Id], period: int) -> Constraint:
    if not isinstance(item, Windows | Total | Tracks | Charge):
        raise InputError(f"a constraint is one of Windows, Total, Tracks and Charge, not {type(item).__name__}")
    name = f"constraint {item.id}"
    if not any(True for _ in item.all_gaps) or (isinstance(item, Windows) and not all(item.clauses)):
        raise InputError(f"{name} has no gaps, or a clause with none; leave it out")
    for gap in item.all_gaps:
        if gap.to_event not in events or (gap.from_event is not None and gap.from_event not in events):
            raise InputError(f"{name} names an event that is not listed, in {gap}; add it")
        numbers = (gap.lower, gap.upper or 0, *gap.repeats)
        if not gap.repeats or not all(type(number) is int and abs(number) <= MAX_BOUND for number in numbers):
            raise InputError(f"{name} has {gap}; give whole numbers, and at least one repeat")
    if item.weight is not None and isinstance(item, Tracks | Charge):
        raise InputError(f"{name} cannot be a wish; leave out its weight")
    if isinstance(item, Tracks):
        pairs = all(0 <= one < other < len(item.stays) for one, other, _ in item.shared)
        if (
            item.count < 1
            or not 1 <= item.clearance <= period
            or not pairs
            or any(gap.mirrored or gap.lower < 0 for gap in item.stays)
        ):
            raise InputError(f"{name} needs a track, a clearance from 1 to the period, plain stays, and pairs in order")
    for walk, price in ((walk, item.price) for walk in item.rounds) if isinstance(item, Total) else ():
        steps = [*(gap[:2] for gap in walk.gaps), *(gap[1::-1] for gap in walk.against)]
        is_closed = Counter(tail for tail, _ in steps) == Counter(head for _, head in steps)
        if not is_closed or walk.size <= 0 or any(gap.mirrored for gap in (*walk.gaps, *walk.against)):
            raise InputError(f"{name} has a round that is no closed walk of plain gaps, or has no size; correct it")
        if price and (walk.against or any(gap.lower < 0 for gap in walk.gaps)):
            raise InputError(f"{name} has a price, so its rounds may have no gaps `against` and no negative bounds")
    amounts = {key: value for key in ("weight", "price") if (value := getattr(item, key, None)) is not None}
    exact: dict[str, Any] = {key: _valid_weight(value, f"the {key} of {name}") for key, value in amounts.items()}
    return replace(item, **exact)


def _require_fitting_periods(instance: Instance) -> None:
    periods = {event.id: event.period or instance.period for event in instance.events}
    for tail, head, *_, name, _ in instance.activities:
        modulus = instance.moduli.get(name, 1)
        if type(modulus) is not int or modulus < 1 or math.gcd(periods[tail], periods[head]) % modulus:
            raise InputError(f"activity {name} has the modulus {modulus}; give one that divides its events' periods")
    for item in instance.constraints:
        if isinstance(item, Tracks) and any(periods.get(gap.from_event) != instance.period for gap in item.stays):
            raise InputError(f"constraint {item.id} has a stay that does not begin at an event of the whole period")


def _refuse_repeats(ids: Sequence[Id], kind: str) -> None:
    if len(set(ids)) < len(ids):
        raise InputError(f"{kind} id {Counter(ids).most_common(1)[0][0]} is used more than once; make the ids unique")
