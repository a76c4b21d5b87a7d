from dataclasses import replace

import numpy as np
import pytest
from passenger_support import passenger_instance, reference_travel_time

from pespsat import Activity, Demand, Event, Instance
from pespsat.passengers import routing
from pespsat.passengers.costs import find_services
from pespsat.passengers.routing import PassengerNetwork, with_routed_weights
from pespsat.planning.loading import read

from support import data


@pytest.mark.parametrize("instruction_set", ["portable", "avx2", "avx512"])
def test_routes_are_shortest_and_loads_add_up(instruction_set, monkeypatch):
    monkeypatch.setattr(routing, "instruction_set", lambda: instruction_set)
    for seed in range(12):
        instance = passenger_instance(seed, stops=4 + 3 * seed, lines=4 + seed)
        network = PassengerNetwork(instance)
        slacks = np.random.default_rng(seed).integers(3, size=len(instance.activities))
        durations = instance.arrays.lower + slacks
        found = network.route(slacks[network.activities])
        assert found.travel_time == reference_travel_time(instance, durations.tolist()) * network.scale
        lengths = durations[network.activities] + float(instance.change_penalty) * network.changes
        assert found.loads @ lengths == found.travel_time


def test_a_cycle_of_length_zero_ends():
    events = (
        Event(1, "departure", "A"),
        Event(2, "arrival", "B"),
        Event(3, "departure", "B"),
        Event(4, "arrival", "A"),
    )
    ring = tuple(Activity(event, event % 4 + 1, 0, 0, type="drive" if event % 2 else "wait") for event in range(1, 5))
    instance = Instance(5, events, ring, demand=(Demand("A", "B", 3), Demand("B", "A", 4)))
    assert [activity.weight for activity in with_routed_weights(instance).activities] == [3, 0, 4, 0]


def test_weights_are_exact_loads_at_the_lower_bounds(caplog):
    for seed in range(10):
        instance = passenger_instance(seed)
        weighted = with_routed_weights(instance).activities
        total = sum(item.weight * (item.lower + instance.change_penalty * (item.type == "change")) for item in weighted)
        assert total == reference_travel_time(instance, [item.lower for item in weighted])
    assert "pairs have no route, such as" in caplog.text


def test_ties_go_to_the_route_without_a_change():
    events = (
        Event(1, "departure", "A"),
        Event(2, "arrival", "B"),
        Event(3, "departure", "B"),
        Event(4, "arrival", "C"),
    )
    legs = (Activity(1, 2, 3, 3, type="drive"), Activity(3, 4, 3, 3, type="drive"))
    choices = (Activity(2, 3, 1, 9, type="change"), Activity(2, 3, 1, 2, type="wait"))
    for order in (choices, choices[::-1]):
        instance = with_routed_weights(Instance(9, events, legs + order, demand=(Demand("A", "C", 2),)))
        assert {item.type: item.weight for item in instance.activities} == {"drive": 2, "wait": 2, "change": 0}


def test_hamburg_at_its_lower_bounds_gives_the_published_bound():
    network = PassengerNetwork(read(data("timpasslib", "Hamburg")))
    assert network.route(np.zeros(len(network.activities))).travel_time == 139_892_927


def test_services_repeat_only_where_sync_spaces_them_evenly():
    instance = passenger_instance(3, lines=8)
    counts = {
        event.line: max(e.repetition for e in instance.events if e.line == event.line) for event in instance.events
    }
    assert set(counts.values()) == {1, 2, 3}
    assert find_services(instance).intervals.tolist() == [12 // counts[event.line] for event in instance.events]
    uneven = tuple(item._replace(lower=5, upper=5) if item.type == "sync" else item for item in instance.activities)
    assert set(find_services(replace(instance, activities=uneven)).intervals) == {12}
