import random
from collections import defaultdict
from dataclasses import replace

import pytest

from pespsat import Event, Instance
from pespsat.planning.loading import read
from pespsat.railway.trains import trains_of
from pespsat.structure.lines import with_recovered_lines
from pespsat.structure.paths import turn_arcs

from support import data, planted_instance

# Lines and stations in Table 1 of Masing, Lindner and Ebert.
PUBLISHED = {
    "R1L1": (55, 522), "R1L2": (54, 520), "R1L3": (65, 605), "R1L4": (71, 646),
    "R2L1": (66, 596), "R2L2": (66, 592), "R2L3": (80, 750), "R2L4": (116, 1112),
    "R3L1": (73, 614), "R3L2": (70, 598), "R3L3": (95, 755), "R3L4": (120, 1122),
    "R4L1": (86, 602), "R4L2": (89, 609), "R4L3": (115, 734), "R4L4": (133, 1019),
}  # fmt: skip


def railway(routes):
    """Only bounds tell the structure, but each event's id is (line, direction, stop, type)."""
    activities, events = [], []
    for line, (stops, minutes) in enumerate(routes):
        for direction, step in ((">", 1), ("<", -1)):
            path = [(line, direction, stop, kind) for stop in stops[::step] for kind in ("arrival", "departure")][1:-1]
            bounds = [pair for drive in minutes[::step] for pair in ((drive, drive + 1), (1, 5))][:-1]
            activities += [(*ends, *pair) for *ends, pair in zip(path, path[1:], bounds, strict=False)]
            events += path
    for tail in events:
        for head in events:
            if (tail[3], head[3]) == ("arrival", "departure") and tail[2] == head[2] and tail[0] != head[0]:
                activities.append((tail, head, 3, 62))
    return Instance.from_activities(activities, 60)


def shuffled(instance, seed):
    rng = random.Random(seed)
    events, activities = (rng.sample(items, len(items)) for items in (instance.events, instance.activities))
    return replace(instance, events=events, activities=activities)


def classes(events, key):
    found = defaultdict(set)
    for event in events:
        found[key(event)].add(event.id)
    return set(map(frozenset, found.values()))


@pytest.mark.parametrize("seed", range(10))
def test_tells_apart_lines_with_equal_times(seed):
    routes = [("ABC", [4, 7]), ("DEF", [4, 7]), ("GBEH", [5, 9, 6]), ("ADI", [3, 3])]
    events = with_recovered_lines(shuffled(railway(routes), seed)).events
    assert classes(events, lambda event: event.line) == classes(events, lambda event: event.id[0])
    assert classes(events, lambda event: event.stop) == classes(events, lambda event: event.id[2])
    assert all(event.type == event.id[3] for event in events)


def test_turn_arcs_join_the_two_directions():
    instance = with_recovered_lines(railway([("ABC", [4, 7])]))
    turns = {(instance.events[tail].id, instance.events[head].id) for tail, head in turn_arcs(instance)}
    assert turns == {
        ((0, ">", "C", "arrival"), (0, "<", "C", "departure")),
        ((0, "<", "A", "arrival"), (0, ">", "A", "departure")),
    }


@pytest.mark.parametrize(
    "instance",
    [
        planted_instance(1),
        Instance.from_activities([], 60),
        Instance.from_activities([(event, event + 1, 4, 5) for event in range(0, 2000, 2)], 60),
        Instance.from_activities([(1, 2, 4, 5), (3, 4, 6, 7)], 60),
        Instance.from_activities([(1, 2, 4, 5), (2, 1, 4, 5)], 60),
        Instance.from_activities([(1, 2, 4, 5), (3, 4, 4, 5), (1, 3, 3, 62)], 60),
    ],
)
def test_other_networks_stay_as_they_are(instance):
    assert with_recovered_lines(instance) is instance


def test_a_ring_is_one_train_even_without_activity_types():
    events = [Event((stop, kind), kind, stop, "ring") for stop in "ABC" for kind in ("arrival", "departure")]
    steps = [(tail.id, head.id, 1, 2) for tail, head in zip(events, events[1:] + events[:1], strict=True)]
    (train,) = trains_of(with_recovered_lines(Instance.from_activities(steps, 60, events)))
    assert train.is_ring
    assert train.events == events[1:] + events[:1]


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_lines_and_stations_in_any_numbering(name):
    events = with_recovered_lines(shuffled(read(data("pesplib", f"{name}.txt"), 60), 1)).events
    assert (len({event.line for event in events}), len({event.stop for event in events})) == PUBLISHED[name]


def test_turns_are_those_of_the_file_that_has_them():
    instance = with_recovered_lines(read(data("pesplib", "R4L4.txt"), 60))
    ours = {(instance.events[tail].id, instance.events[head].id) for tail, head in turn_arcs(instance)}
    assert ours == {
        item[:2] for item in read(data("pesplib", "R4L4v.txt")).activities if item.lower == 10 < item.upper - 50
    }
