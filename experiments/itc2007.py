"""Curriculum-based course timetabling (ITC-2007, track 3): its files, a formula, and the competition's rules."""

import itertools
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from pysat.card import CardEnc, EncType, ITotalizer
from pysat.formula import WCNF, IDPool

Lecture = tuple[str, int, str]
"""Course, period of the week, and room."""
DAY_SHORT, ISOLATED = 5, 2


@dataclass(frozen=True)
class Course:
    teacher: str
    lectures: int
    least_days: int
    students: int


@dataclass(frozen=True)
class Faculty:
    days: int
    periods_per_day: int
    courses: dict[str, Course]
    seats: dict[str, int]
    curricula: list[list[str]]
    unavailable: set[tuple[str, int]]

    @property
    def periods(self) -> range:
        return range(self.days * self.periods_per_day)

    def beside(self, period: int) -> list[int]:
        day = period // self.periods_per_day
        return [other for other in (period - 1, period + 1) if other // self.periods_per_day == day]


def read_faculty(path: Path) -> Faculty:
    sections, rows = defaultdict(list), []
    header = rows
    for words in filter(None, map(str.split, path.read_text().splitlines())):
        if len(words) == 1:
            rows = sections[words[0].rstrip(":")]
        else:
            rows.append(words)
    days, per_day = (int(dict(header)[key]) for key in ("Days:", "Periods_per_day:"))
    return Faculty(
        days,
        per_day,
        {name: Course(teacher, *map(int, numbers)) for name, teacher, *numbers in sections["COURSES"]},
        {room: int(seats) for room, seats in sections["ROOMS"]},
        [row[2:] for row in sections["CURRICULA"]],
        {(name, int(day) * per_day + int(period)) for name, day, period in sections["UNAVAILABILITY_CONSTRAINTS"]},
    )


def cost_by_the_rules(faculty: Faculty, lectures: list[Lecture]) -> int:
    """Raises ValueError if a hard rule is broken."""
    courses = faculty.courses
    held = {(name, period) for name, period, _ in lectures}
    rules = {
        "lectures": Counter(name for name, _ in held) == Counter({name: c.lectures for name, c in courses.items()}),
        "periods": len(held) == len(lectures) and all(period in faculty.periods for _, period in held),
        "availability": not held & faculty.unavailable,
        "rooms": len({lecture[1:] for lecture in lectures}) == len(lectures),
        "teachers": len({(courses[name].teacher, period) for name, period in held}) == len(held),
    }
    cost = sum(max(0, courses[name].students - faculty.seats[room]) for name, _, room in lectures)
    for curriculum in faculty.curricula:
        busy = [period for name, period in held if name in curriculum]
        rules["curricula"] = rules.get("curricula", True) and len(set(busy)) == len(busy)
        cost += ISOLATED * sum(not set(faculty.beside(period)).intersection(busy) for period in busy)
    for name, course in courses.items():
        own = [lecture for lecture in lectures if lecture[0] == name]
        days = {period // faculty.periods_per_day for _, period, _ in own}
        cost += DAY_SHORT * max(0, course.least_days - len(days)) + max(0, len({room for *_, room in own}) - 1)
    if broken := [rule for rule, holds in rules.items() if not holds]:
        raise ValueError(f"the timetable breaks the rules on {', '.join(broken)}")
    return cost


class Encoding:
    """A variable for each course and period, and one for each room with them. The least costs are the same."""

    def __init__(self, faculty: Faculty) -> None:
        self.formula, self._faculty, self._pool = WCNF(), faculty, IDPool()
        slots = [
            slot for slot in itertools.product(faculty.courses, faculty.periods) if slot not in faculty.unavailable
        ]
        self._held = {slot: self._pool.id() for slot in slots}
        self._placed = {(*slot, room): self._pool.id() for slot in slots for room in faculty.seats}
        for name, course in faculty.courses.items():
            self._add_times(name, course)
            self._add_rooms(name, course)
        for period in faculty.periods:
            self._add_clashes(period)
        for curriculum in faculty.curricula:
            self._add_compactness(curriculum)

    def lectures(self, model) -> list[Lecture]:
        rooms = {lecture[:2]: lecture[2] for lecture, variable in self._placed.items() if model[variable - 1]}
        return [(*slot, room) for slot, room in rooms.items()]

    def _at(self, names, periods) -> list[int]:
        return [self._held[slot] for slot in itertools.product(names, periods) if slot in self._held]

    def _any(self, literals: list[int]) -> int:
        result = self._pool.id()
        self.formula.extend([[-result, *literals], *([result, -literal] for literal in literals)])
        return result

    def _charge_past(self, literals: list[int], free: int, most: int, weight: int) -> None:
        with ITotalizer(literals, most, self._pool.top) as count:
            self.formula.extend(count.cnf.clauses)
            self._pool.top = max(self._pool.top, count.top_id)
            for more in count.rhs[free:most]:
                self.formula.append([-more], weight)

    def _add_times(self, name: str, course: Course) -> None:
        faculty = self._faculty
        self.formula.extend(CardEnc.equals(self._at([name], faculty.periods), course.lectures, vpool=self._pool))
        per_day = faculty.periods_per_day
        idle = [-self._any(self._at([name], faculty.periods[start:][:per_day])) for start in faculty.periods[::per_day]]
        self._charge_past(idle, faculty.days - course.least_days, faculty.days, DAY_SHORT)

    def _add_rooms(self, name: str, course: Course) -> None:
        periods = [period for period in self._faculty.periods if (name, period) in self._held]
        for period in periods:
            held, rooms = self._held[name, period], [self._placed[name, period, room] for room in self._faculty.seats]
            self.formula.extend([[-held, *rooms], *([held, -placed] for placed in rooms)])
        used = []
        for room, seats in self._faculty.seats.items():
            lectures = [self._placed[name, period, room] for period in periods]
            used.append(self._any(lectures))
            for placed in lectures if course.students > seats else ():
                self.formula.append([-placed], course.students - seats)
        self._charge_past(used, 1, course.lectures, 1)

    def _add_clashes(self, period: int) -> None:
        faculty, teachers = self._faculty, defaultdict(list)
        for name, course in faculty.courses.items():
            teachers[course.teacher].append(name)
        groups = (sorted(self._at(group, [period])) for group in (*faculty.curricula, *teachers.values()))
        pairs = {pair for group in groups for pair in itertools.combinations(group, 2)}
        self.formula.extend([-first, -second] for first, second in sorted(pairs))
        names = [name for name in faculty.courses if (name, period) in self._held]
        for room in faculty.seats:
            self._at_most([self._placed[name, period, room] for name in names], 1, EncType.seqcounter)
        # Implied, but only by the pigeonhole principle, which SAT solvers cannot follow.
        self._at_most(self._at(names, [period]), len(faculty.seats), EncType.kmtotalizer)

    def _at_most(self, literals: list[int], most: int, encoding: int) -> None:
        if len(literals) > most:
            self.formula.extend(CardEnc.atmost(literals, most, vpool=self._pool, encoding=encoding))

    def _add_compactness(self, curriculum: list[str]) -> None:
        busy = [self._any(self._at(curriculum, [period])) for period in self._faculty.periods]
        for period, literal in enumerate(busy):
            self.formula.append([-literal, *(busy[other] for other in self._faculty.beside(period))], ISOLATED)
