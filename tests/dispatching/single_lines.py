"""Seeded DISPLIB problems on a single line with passing loops, too large to enumerate."""

import random


def single_line(seed, num_trains=6, num_stations=5):
    """Some trains start on the line, some must be in by a deadline, and some pay for taking a loop."""
    rng = random.Random(seed)
    release = rng.choice((0, 0, 3))
    tracks = [rng.choice((1, 2, 2, 3)) for _ in range(num_stations)]
    trains, objective = [], []
    for number in range(num_trains):
        first, last = rng.sample(range(num_stations), 2)
        step = 1 if first < last else -1
        train, time = [{"start_ub": 0}], rng.randint(0, 50)
        if rng.random() < 0.15:
            train[0]["resources"] = [{"resource": f"station {first} track 0"}]
        ends = [0]
        for station in range(first, last + step, step):
            stop = rng.choice((0, 0, 2))
            stays = [_use([f"station {station} track {n}"], stop + n, release, time) for n in range(tracks[station])]
            ends = _append(train, ends, stays)
            if len(ends) > 1 and rng.random() < 0.2:
                objective.append(_term(number, ends[-1], threshold=0, increment=4))
            if station != last:
                run, names = rng.randint(4, 12), [f"section {min(station, station + step)}"]
                if rng.random() < 0.3:
                    ends = _append(train, ends, [_use([f"switch {station}", *names], 1, 2 * release, time)])
                ends = _append(train, ends, [_use(names, run, release, time + stop)])
                time += stop + run + rng.choice((0, 0, 0, 15))
        _append(train, ends, [{"successors": [], **({"start_ub": time + 40} if rng.random() < 0.2 else {})}])
        objective.append(_term(number, len(train) - 1, threshold=time + rng.randint(0, 6), coeff=rng.choice((1, 1, 3))))
        trains.append(train)
    return {"trains": trains, "objective": objective}


def crowded_line(seed=0):
    """It has a solution, since no train starts on the line or has a deadline. That is far too hard to prove."""
    document = single_line(seed, num_trains=30, num_stations=10)
    for train in document["trains"]:
        train[0].pop("resources", None)
        train[-1].pop("start_ub", None)
    return document


def _use(names, duration, release, earliest):
    resources = [{"resource": name, "release_time": release} for name in names]
    return {"start_lb": earliest, "min_duration": duration, "resources": resources}


def _append(train, ends, alternatives):
    numbers = list(range(len(train), len(train) + len(alternatives)))
    for end in ends:
        train[end]["successors"] = numbers
    train += alternatives
    return numbers


def _term(train, operation, **prices):
    return {"type": "op_delay", "train": train, "operation": operation, **prices}
