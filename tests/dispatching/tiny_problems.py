"""Seeded tiny DISPLIB problems, and their optima by enumeration. Nothing here comes from pespsat."""

import functools
import math
import random


def tiny_problem(seed):
    """A document with a few trains. In one of three, most durations are 0, so that the order at equal times counts."""
    rng = random.Random(seed)
    count = rng.choice((2, 2, 3, 3, 3, 4))
    resources = [f"r{number}" for number in range(rng.randint(2, 5))]
    durations = rng.choice(((0, 0, 0, 2), (0, 1, 2, 3, 5), (1, 2, 4, 7)))
    releases = rng.choice(((0,), (0, 0, 1, 3), (0, 2, 9)))
    trains = [_train(rng, rng.randint(2, 8 - count), resources, durations, releases) for _ in range(count)]
    if rng.random() < 0.1:
        trains.append(_train(rng, 0, resources, durations, releases))
    objective = []
    for number, train in enumerate(trains):
        charged = [len(train) - 1] if rng.random() < 0.85 else []
        charged += rng.choices(range(len(train)), k=rng.choice((0, 0, 1, 2)))
        objective += [_term(rng, number, operation) for operation in charged]
    return {"trains": trains, "objective": objective}


def _train(rng, last, resources, durations, releases):
    """It goes along the resources in either direction, so that trains meet head on, and strays now and then."""
    successors = [set() for _ in range(last + 1)]
    for number in range(1, last + 1):
        successors[rng.randint(max(0, number - 2), number - 1)].add(number)
    for number in range(last):
        if not successors[number] or rng.random() < 0.15:
            successors[number].add(rng.randint(number + 1, min(last, number + 2)))
    line = resources[:: rng.choice((1, -1))]
    train = []
    for number in range(last + 1):
        operation = {"successors": sorted(successors[number]), "min_duration": rng.choice(durations)}
        if rng.random() < (0.06 if number == last else 0.35 if number == 0 else 0.9):
            names = [line[number % len(line)] if rng.random() < 0.75 else rng.choice(line)]
            names += rng.choices(line, k=rng.choice((0, 0, 0, 1, 2)))
            operation["resources"] = [{"resource": name, "release_time": rng.choice(releases)} for name in names]
        if rng.random() < 0.25:
            operation["start_lb"] = rng.randint(0, 8)
        if number == 0 and rng.random() < 0.6:
            operation["start_ub"] = operation.get("start_lb", 0)
        elif rng.random() < 0.12:
            operation["start_ub"] = rng.randint(2, 16)
        train.append(operation)
    return train


def _term(rng, train, operation):
    prices = rng.choice(({"coeff": 1}, {"coeff": 1}, {"coeff": 3}, {"increment": 5}, {"coeff": 2, "increment": 3}))
    return {"type": "op_delay", "train": train, "operation": operation, "threshold": rng.randint(0, 9), **prices}


def enumerate_best(document):
    """The least value and the `(time, train, operation)` of a solution with it, or None and None.

    Tries every order of events on every route. Given the order, no rule and no cost is helped by starting later than
    need be, so each event takes its earliest time.
    """
    trains = document["trains"]

    def uses(train, number):
        listed = trains[train][number].get("resources", ()) if number >= 0 else ()
        return [(use["resource"], use.get("release_time", 0)) for use in listed]

    def price(train, number, time):
        return sum(
            term.get("increment", 0) + term.get("coeff", 0) * (time - term.get("threshold", 0))
            for term in document["objective"]
            if (term["train"], term["operation"]) == (train, number) and time >= term.get("threshold", 0)
        )

    @functools.cache
    def finish(now, places, ready, releases):
        """Each train is in an operation or at -1, and may go on when it is `ready`. A release is still running."""
        if all(place == len(train) - 1 for place, train in zip(places, trains, strict=True)):
            return 0, ()
        best = math.inf, ()
        for train, place in enumerate(places):
            held = {name for other, at in enumerate(places) if other != train for name, _ in uses(other, at)}
            for number in trains[train][place]["successors"] if place >= 0 else (0,):
                operation, wanted = trains[train][number], {name for name, _ in uses(train, number)}
                waits = [end for name, other, end in releases if other != train and name in wanted]
                time = max(ready[train], operation.get("start_lb", 0), now, *waits)
                if wanted & held or time > operation.get("start_ub", math.inf):
                    continue
                running = releases | {(name, train, time + release) for name, release in uses(train, place)}
                then_ready = [max(time, other) for other in ready]
                then_ready[train] = time + operation.get("min_duration", 0)
                value, events = finish(
                    time,
                    (*places[:train], number, *places[train + 1 :]),
                    tuple(then_ready),
                    frozenset(release for release in running if release[2] > time),
                )
                best = min(best, (value + price(train, number, time), ((time, train, number), *events)))
        return best

    value, events = finish(0, (-1,) * len(trains), (0,) * len(trains), frozenset())
    return (None, None) if value == math.inf else (value, events)
