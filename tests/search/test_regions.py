"""Large networks, region by region."""

import random

import numpy as np
import pytest

import pespsat
from pespsat import Instance
from pespsat.cost_tables.reduced import reduce_instance
from pespsat.runtime.budget import Budget
from pespsat.search.annealing import Annealer
from pespsat.search.regions import regions_of

from support import planted_instance

EVENTS = 500


def copies(count, transfers):
    """Event e of copy c has the id (c, e), in a random order."""
    rng, one = random.Random(0), planted_instance(5, EVENTS, 2000)
    rows = [((copy, item[0]), (copy, item[1]), *item[2:5]) for copy in range(count) for item in one.activities]
    for number in range(transfers):
        copy = number % (count - 1)
        rows.append(((copy, rng.randrange(EVENTS)), (copy + 1, rng.randrange(EVENTS)), 3, 62, 20))
    rng.shuffle(rows)
    return Instance.from_activities(rows, 60)


def reduced(instance):
    return reduce_instance(instance, "slack", np.full(len(instance.activities), True), Budget())


@pytest.mark.parametrize("transfers", [0, 2, 40])
def test_the_regions_of_loosely_linked_copies_are_the_copies(transfers):
    instance = copies(3, transfers)
    reduction = reduced(instance).reduction
    events = reduction.representatives()
    found = [
        {instance.events[event].id[0] for event in events[nodes]} for nodes in regions_of(Annealer(reduction.network))
    ]
    assert sorted(map(sorted, found)) == [[0], [1], [2]]


def test_a_network_that_hangs_together_is_one_region():
    assert len(regions_of(Annealer(reduced(planted_instance(0, 1500, 6000)).network))) == 1


def test_a_restricted_network_costs_what_the_whole_one_does():
    instance, rng = copies(3, 40), np.random.default_rng(0)
    whole = reduced(instance)
    timetable = pespsat.solve(instance, method="sat").timetable
    times = whole.project(np.array([timetable[event.id] for event in instance.events]))
    for region in regions_of(Annealer(whole.network)):
        part = whole.network.restrict(region, times, np.full(len(whole.network.tails), False), Budget())
        assert part.network.cost(part.project(times)) <= whole.network.cost(times)
        better = Annealer(part.network).cool(part.project(times), 3, 0.2, 0.03, rng, Budget())
        assert part.network.cost(better) == whole.network.cost(part.restore(better)) < whole.network.cost(times)


def test_regions_repeat_under_a_work_limit_and_do_as_well_as_single_copies():
    options = {"method": "search", "workers": 1, "time_limit": None}
    first, second = (pespsat.solve(copies(3, 2), work_limit=300, **options) for _ in range(2))
    assert first.timetable == second.timetable
    assert first.value <= 3.06 * pespsat.solve(planted_instance(5, EVENTS, 2000), work_limit=100, **options).value


@pytest.mark.parametrize("work_limit", [1, 2, 5])
def test_fewer_steps_than_regions_end(work_limit):
    assert pespsat.solve(copies(4, 3), work_limit=work_limit, workers=2, time_limit=None).status == "feasible"
