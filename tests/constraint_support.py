"""Tiny instances with every kind of constraint, and their optima by enumeration."""

import itertools
import random
from fractions import Fraction

from pespsat.checking.checker import evaluate
from pespsat.constraints import Charge, Gap, Round, Total, Tracks, Windows
from pespsat.instance import Activity, Event, Instance


def constrained_instance(seed):
    rng = random.Random(seed)
    period = rng.choice([4, 5, 6, 6])
    count = 4 if period < 6 or rng.random() < 0.3 else 3
    events = [Event(number) for number in range(count)]
    if rng.random() < 0.15:
        events[-1] = Event(count - 1, "clock")
    elif period % 2 == 0 and rng.random() < 0.15:
        events[-1] = Event(count - 1, period=period // 2)
    whole = [event.id for event in events if event.period is None]

    def repeats():
        return rng.choice([(0,), (0,), (0,), (0, period // 2), (1, 2)])

    def gap(tail, head, mirrored=False, least=0):
        lower = rng.randrange(least, period + 2)
        return Gap(tail, head, lower, lower + rng.choice([0, 0, 1, 2, 3]), repeats(), mirrored)

    def any_gap():
        return gap(rng.choice([None, *range(count), *range(count)]), rng.randrange(count), rng.random() < 0.35, -2)

    def walk(priced):
        ends = rng.choices(range(count), k=rng.randint(1, 4))
        steps = [(ends[index - 1], end, priced or rng.random() < 0.7) for index, end in enumerate(ends)]
        along = tuple(gap(tail, head) for tail, head, forward in steps if forward)
        against = tuple(gap(head, tail) for tail, head, forward in steps if not forward)
        return Round(along, rng.choice([period, period, Fraction(period, 2), 2]), against)

    def constraint(name):
        weight = rng.choice([None, None, 3, Fraction(7, 2)])
        match rng.choice("wwwttssc"):
            case "w":
                clauses = [[any_gap() for _ in range(rng.choice([1, 1, 2, 3]))] for _ in range(rng.randint(1, 2))]
                return Windows(tuple(map(tuple, clauses)), id=name, weight=weight)
            case "t":
                price = rng.choice([0, 0, 2])
                rounds = tuple(walk(price) for _ in range(rng.randint(1, 3)))
                least = sum((sum(g.lower for g in w.gaps) - sum(g.lower for g in w.against)) / w.size for w in rounds)
                most = None if price and rng.random() < 0.5 else int(least) + rng.randint(0, 4)
                return Total(rounds, most, price, rng.choice([None, None, any_gap()]), id=name, weight=weight)
            case "s":
                tails = rng.choices(whole, k=rng.randint(1, 4))
                stays = tuple(Gap(tail, rng.randrange(count), rng.choice([0, 0, 1]), None, repeats()) for tail in tails)
                pairs = itertools.combinations(range(len(stays)), 2)
                shared = tuple((*pair, any_gap()) for pair in pairs if rng.random() < 0.15)
                return Tracks(stays, rng.randint(1, 3), rng.choice([1, 1, 2]), shared, id=name)
        return Charge((any_gap(), any_gap()), rng.choice([1, Fraction(1, 2)]), rng.random() < 0.5, id=name)

    activities = []
    for _ in range(rng.randint(1, 4)):
        lower, span = rng.randrange(period), rng.choice([0, 1, 2, period - 1, period - 1])
        activities.append(Activity(*rng.sample(range(count), 2), lower, lower + span, rng.randrange(4)))
    constraints = tuple(constraint(f"c{number}") for number in range(rng.randint(1, 3)))
    return Instance(period, tuple(events), tuple(activities), constraints=constraints)


def all_reports(instance, objective):
    ranges = [range(1 if event.type == "clock" else event.period or instance.period) for event in instance.events]
    for times in itertools.product(*ranges):
        yield times, evaluate(instance, dict(enumerate(times)), objective)


def optimum(instance, objective="slack"):
    """None if there is no timetable."""
    any_holds = "violations" in objective
    return min((r.value for _, r in all_reports(instance, objective) if r.feasible or any_holds), default=None)
