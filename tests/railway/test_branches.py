"""Rings whose events come in any order, and trains that join or part."""

import random
from itertools import pairwise

import pytest

from pespsat import Activity, Event, Instance
from pespsat.railway.trains import trains_of, with_branches


def instance_of(*ways):
    """An event such as `Ba2` is an arrival at B, and `Bd` a departure."""
    roles = {"a": "arrival", "d": "departure"}
    names = dict.fromkeys(name for way in ways for name in way.split())
    activities = [
        Activity(tail, head, 1, 9, type="wait" if tail[0] == head[0] else "drive")
        for way in ways
        for tail, head in pairwise(way.split())
    ]
    return Instance(60, tuple(Event(name, roles[name[1]], name[0], "S") for name in names), tuple(activities))


def ways_of(trains):
    return [" ".join(event.id for event in train.events) for train in trains]


@pytest.mark.parametrize("seed", range(10))
def test_a_ring_is_one_train_in_any_order_of_its_events(seed):
    instance = instance_of("Ad Ba Bd Ca Cd Aa Ad")
    events = random.Random(seed).sample(instance.events, len(instance.events))
    (train,) = trains_of(Instance(60, tuple(events), instance.activities))
    first = next(event for event in events if event.role == "departure")
    assert (train.is_ring, train.events[0], len(train.events)) == (True, first, 6)
    assert train.stations[0] == train.stations[-1]


@pytest.mark.parametrize(
    "ways",
    [
        ["Ad Ba Bd Ca Cd Aa Ad"],
        ["Ad Ba Bd Ca", "Ba Bd2 Da"],
        ["Ad Ba Bd Ca", "Bd Da Dd Ea"],
        ["Ad Ba Bd Ca", "Dd Ea Ed Ba"],
        ["Ad Ba Bd Ca Cd Da", "Bd Da"],
    ],
)
def test_with_its_branches_each_drive_and_wait_is_on_one_train(ways):
    instance = instance_of(*ways)
    trains = with_branches(instance, trains_of(instance))
    assert ways_of(trains) == ways
    assert sorted(position for train in trains for position in train.activities) == [*range(len(instance.activities))]
