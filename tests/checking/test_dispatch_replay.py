import csv
import itertools
import math
import random

import pytest

from pespsat.checking.dispatch import replay_dispatch
from pespsat.dispatching.displib import read_problem, read_solution

from dispatching.tiny_problems import enumerate_best, tiny_problem
from support import data


def train_over(*resources, release=0):
    steps = [
        {"min_duration": 5, "resources": [{"resource": name, "release_time": release}], "successors": [number + 2]}
        for number, name in enumerate(resources)
    ]
    return [{"start_ub": 3, "successors": [1]}, *steps, {"start_lb": 12, "successors": []}]


MEETING = {
    "trains": [train_over("a", "b"), train_over("b", "a", release=2)],
    "objective": [
        {"type": "op_delay", "train": 1, "operation": 3, "threshold": 20, "coeff": 3},
        {"type": "op_delay", "train": 1, "operation": 3, "threshold": 22, "increment": 100},
        {"type": "op_delay", "train": 0, "operation": 3, "threshold": 13, "increment": 1000},
    ],
}
ENTRIES = [(0, 0, 0), (0, 1, 0)]
IN_TURN = [*ENTRIES, (0, 0, 1), (5, 0, 2), (12, 0, 3), (12, 1, 1), (17, 1, 2), (22, 1, 3)]


def test_terms_add_up_and_an_increment_counts_from_its_threshold():
    assert replay_dispatch(MEETING, IN_TURN) == (106, None)


@pytest.mark.parametrize(
    ("events", "fault"),
    [
        ([(0, 2, 0)], "no such train"),
        ([(0, -1, 0)], "no such train"),
        ([(0, 0, 4)], "its operations are 0 to 3"),
        ([(0, 0, -1)], "its operations are 0 to 3"),
        ([(1, 0, 0), (0, 1, 0)], "listed by time"),
        ([(0, 0, 1)], "has not started its first operation"),
        ([(-1, 0, 0)], "not start before 0"),
        ([(4, 0, 0)], "not start after 3"),
        ([*IN_TURN[:4], (11, 0, 3)], "not start before 12"),
        ([*IN_TURN[:3], (4, 0, 2)], "began at 0 and lasts at least 5"),
        ([*ENTRIES, (0, 0, 2)], "no successor of its operation 0"),
        ([*IN_TURN, IN_TURN[-1]], "no successor of its operation 3"),
        (
            [*IN_TURN[:4], (12, 1, 1), (12, 0, 3)],
            "events[4]: train 1 starts operation 1 at 12, but train 0 still holds",
        ),
        ([*ENTRIES, (0, 0, 1), (0, 1, 1), (5, 0, 2), (5, 1, 2)], "train 1 still holds 'b'"),
        ([*ENTRIES, (0, 1, 1), (5, 1, 2), (12, 1, 3), (13, 0, 1)], "train 1 does not release 'a' until 14"),
        (IN_TURN[:-1], "train 1 ends at operation 2"),
        ([event for event in IN_TURN if event[1] == 0], "train 1 has no events"),
    ],
)
def test_each_kind_of_damage_is_named(events, fault):
    replay = replay_dispatch(MEETING, events)
    assert replay.value is None
    assert fault in replay.fault


def keeps_the_rules(document, events):
    """By the definition: each train on its own, and then every pair of operations."""
    spans = []
    for number, train in enumerate(document["trains"]):
        path = [(index, time, operation) for index, (time, owner, operation) in enumerate(events) if owner == number]
        if not path or (path[0][2], path[-1][2]) != (0, len(train) - 1):
            return False
        for (index, time, at), (end_index, end, following) in itertools.pairwise([*path, (math.inf, math.inf, None)]):
            operation = train[at]
            if not operation.get("start_lb", 0) <= time <= operation.get("start_ub", math.inf):
                return False
            if end - time < operation["min_duration"] or following not in (None, *operation["successors"]):
                return False
            for use in operation.get("resources", ()):
                spans.append((use["resource"], number, index, time, end_index, end + use["release_time"]))
    return all(one[0] <= other[0] for one, other in itertools.pairwise(events)) and all(
        end_index < index and free_at <= time
        for (name, train, first, _, end_index, free_at), (same, other, index, time, *_) in itertools.product(
            spans, spans
        )
        if name == same and train != other and first < index
    )


def damaged(events, rng):
    events, index = list(events), rng.randrange(len(events))
    time, train, operation = events[index]
    match rng.randrange(4):
        case 0:
            events[index : index + 2] = reversed(events[index : index + 2])
        case 1:
            events[index] = time, train, rng.randint(0, operation)
        case 2:
            events[index] = time + rng.randint(-3, 3), train, operation
            events.sort(key=lambda event: event[0])
        case 3:
            shift = rng.randint(-3, 3)
            moved = [(at + shift if owner == train and at >= time else at, owner, step) for at, owner, step in events]
            events = sorted(moved, key=lambda event: event[0])
    return events


def test_the_replay_agrees_with_enumeration_and_with_the_definition():
    verdicts, rng = [], random.Random(0)
    for seed in range(120):
        value, events = enumerate_best(document := tiny_problem(seed))
        if events:
            assert replay_dispatch(document, events) == (value, None), seed
            for other in (damaged(events, rng) for _ in range(40)):
                replay = replay_dispatch(document, other)
                verdicts.append(replay.fault is None)
                assert verdicts[-1] == keeps_the_rules(document, other), (seed, other)
                assert replay.fault or replay.value >= value
    assert 0.2 < sum(verdicts) / len(verdicts) < 0.8


def test_official_solutions_have_their_listed_values_and_damaged_ones_are_refused():
    with data("displib", "best-known.csv").open() as file:
        listed = {row["instance"]: int(row["official_2025"]) for row in csv.DictReader(file)}
    paths = sorted(data("displib", "solutions").iterdir())
    assert paths
    for path in paths:
        _, document = read_problem(data("displib", "problems", path.name))
        events = read_solution(path).events
        assert replay_dispatch(document, events) == (listed[path.name.split(".")[0]], None), path.name
        hurried = [event._replace(time=event.time // 2) for event in events]
        for other in (events[1:], events[:-1], events[::-1], hurried):
            assert replay_dispatch(document, other).fault, path.name
