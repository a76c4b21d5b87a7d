import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from slot_support import all_slots, best_by_enumeration, detailed_traffic, fixed_train, is_free, line, tiny_traffic

import pespsat
from pespsat._native import slots as native
from pespsat.runtime.budget import Budget
from pespsat.slots.assigning import assign
from pespsat.slots.bound import WeightBound
from pespsat.slots.choosing import choose
from pespsat.slots.problem import SlotProblem
from pespsat.slots.views import service_of
from pespsat.traffic import Request, Station, Timing, Track

from generators.planted_freight import plant_freight
from support import data


def times(slot):
    return [(call.arrival, call.departure) for call in slot.calls]


def run(railway, *requests, **options):
    return assign(service_of(railway), requests, Budget(), **options)


@pytest.mark.parametrize("traffic", [tiny_traffic, detailed_traffic])
@pytest.mark.parametrize("seed", [*range(80), 1333])
def test_tiny_days_agree_with_enumeration(seed, traffic):
    railway, requests = traffic(seed)
    weight, travel_time = best_by_enumeration(railway, requests)
    found = run(railway, *requests, seed=seed)
    assert (found.weight, found.travel_time) == (weight, travel_time)
    assert found.upper_bound >= weight
    assert sorted(answer.request for answer in found.slots + found.rejected) == sorted(requests)
    for request, cause, _, _ in found.rejected:
        assert (cause == "slots") == any(is_free(railway, slot) for slot in all_slots(railway, request))
    assert all(rejection.in_the_way or rejection.cause == "request" for rejection in found.rejected)


@pytest.mark.parametrize("seed", range(100, 190))
def test_the_bound_holds_when_it_is_pushed_and_its_grid_is_coarse(seed):
    railway, requests = tiny_traffic(seed) if seed < 160 else detailed_traffic(seed)
    problem = SlotProblem(
        service_of(replace(railway, units_per_minute=random.Random(seed).choice([1, 4, 6]))), requests
    )
    bound = WeightBound(problem, np.arange(len(requests)))
    bound.improve(300, 0, Budget())
    assert bound.value * problem.unit >= best_by_enumeration(railway, requests)[0]


@pytest.mark.parametrize("latest, fitting", [(3, 1), (4, 2)])
def test_a_train_fits_once_it_may_leave_a_headway_after_the_other(latest, fitting):
    found = run(line(10), Request("A", "A", "B", 0, latest), Request("B", "A", "B", 1, 1))
    assert len(found.slots) == fitting <= found.upper_bound


def test_three_slots_in_mutual_conflict_have_the_bound_of_their_clique():
    found = run(line(10), *(Request(str(time), "A", "B", time, time) for time in range(3)))
    assert (len(found.slots), found.upper_bound, found.status) == (1, 1, "optimal")


def test_five_slots_in_a_ring_of_conflicts_leave_two():
    tracks = tuple(Track(number, (number + 1) % 5) for number in range(5))
    ring = replace(line(1, 1, 1, 1), tracks=tracks, timings={"freight": ((Timing(1, 3),) * 2,) * 5})
    found = run(ring, *(Request(name, name, "CDEAB"[at], 0, 0, 2) for at, name in enumerate("ABCDE")))
    assert (len(found.slots), found.upper_bound) == (2, 2)  # The linear program has 2.5.


def test_opposite_trains_on_single_track_are_bounded_by_its_cliques():
    found = run(line(10, single=True), Request("up", "A", "B", 0, 2), Request("down", "B", "A", 0, 2, weight=2))
    assert (found.weight, found.upper_bound) == (2, 2)
    (rejection,) = found.rejected
    assert (rejection.cause, rejection.in_the_way) == ("slots", ("down",))
    assert "down on the single track from A to B at 0:00" in rejection.reason


def test_a_train_follows_a_slower_one_and_never_overtakes():
    railway = line(10, trains=(fixed_train("slow", (0, 0, 0), (1, 16, 16)),))
    assert times(run(railway, Request("G", "A", "B", 0, 5)).slots[0]) == [(5, 5), (19, 19)]
    assert times(run(railway, Request("G", "A", "B", 0, 600)).slots[0]) == [(9, 9), (19, 19)]


@pytest.mark.parametrize("count, fits", [(1, False), (2, True), (None, True)])
def test_trains_cross_only_where_there_is_a_second_track(count, fits):
    opposite = fixed_train("RE 1", (2, 0, 0), (1, 10, 12, 1), (0, 22, 22))
    found = run(line(10, 10, single=True, counts={"B": count}, trains=(opposite,)), Request("G", "A", "C", 0, 0))
    assert len(found.slots) == found.upper_bound == fits
    if not fits:
        assert (found.rejected[0].cause, found.rejected[0].in_the_way) == ("timetable", ("RE 1",))
        assert "RE 1 in B" in found.rejected[0].reason


def test_starting_and_stopping_cost_time_only_where_a_train_stands():
    railway = replace(line(10, 10), timings={"freight": ((Timing(10, 3, 0, 2, 1),) * 2,) * 2})
    assert times(run(railway, Request("G", "A", "C", 0, 0)).slots[0]) == [(0, 0), (12, 12), (23, 23)]


def test_a_train_turns_back_from_a_station_that_it_must_visit():
    found = run(line(5, 5, single=True, crossing_time=2), Request("G", "A", "B", 0, 0, via=("C",)))
    assert times(found.slots[0]) == [(0, 0), (5, 5), (10, 12), (17, 17)]


def test_requests_that_could_never_run_are_named_and_stop_no_other():
    railway = line(10, 10)
    railway = replace(railway, stations=(*railway.stations, Station("Island")))
    flawed = {
        Request("1", "A", "Islnd", 0, 5): "there is no station 'Islnd'; is it Island?",
        Request("2", "A", "Island", 0, 5): "no route leads from A to Island",
        Request("3", "A", "B", 70, 5): "its window closes at 0:05, before it opens at 1:10",
        Request("4", "A", "C", 0, 5, 19): "even on an empty railway it reaches C at 0:20, and not by 0:19",
        Request("5", "A", "A", 0, 5): "it starts and ends at A",
        Request("6", "A", "B", 0, 5, type="ore"): "there is no train type 'ore'",
        Request("7", "A", "B", 0, 5, weight=0): "it has no weight",
    }
    found = run(railway, *flawed, Request("good", "A", "C", 0, 5))
    assert (len(found.slots), found.upper_bound, found.status) == (1, 1, "optimal")
    assert [(it.request, it.cause) for it in found.rejected] == [(request, "request") for request in flawed]
    assert all(it.reason.startswith(flawed[it.request]) for it in found.rejected)
    assert run(railway).status == run(railway, next(iter(flawed))).status == "optimal"


def test_weights_far_apart_keep_a_true_bound():
    weights = [10**30, Fraction(1, 7), 10**30 + 1]
    found = run(line(10), *(Request(str(at), "A", "B", 2 * at, 2 * at, weight=w) for at, w in enumerate(weights)))
    assert found.weight == 2 * 10**30 + 1 <= found.upper_bound


def test_conflict_resolving_joins_what_two_walks_have_gained():
    requests = [Request(str(time), "A", "B", time, time) for time in (2, 0, 4, 22, 20, 24)]
    problem, filled = SlotProblem(service_of(line(10)), requests), []
    for order in ([0, 3], [1, 2, 3], [0, 4, 5]):
        walk = native.Walk(problem.compiled, np.full(6, 10), 0)
        walk.fill(np.array(order), Budget())
        filled.append(walk.best())
    chosen = choose(problem, filled[0], filled[1:], False, 10_000, 0, Budget())
    assert sorted(chosen.requests()) == [1, 2, 4, 5]


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planted")
    plant_freight(folder, 5, 5, 500, seed=3)
    return folder, folder / "Requests.csv"


def test_all_planted_trains_fit(planted):
    found = pespsat.assign_slots(*planted, time_limit=None, workers=2, work_limit=5)
    assert len(found.slots) == found.upper_bound == 500


def test_the_same_seed_and_work_give_the_same_slots(planted):
    first, again, other = (
        pespsat.assign_slots(*planted, time_limit=None, workers=1, work_limit=2, seed=seed) for seed in (1, 1, 2)
    )
    assert first.slots == again.slots != other.slots


def test_without_time_every_request_still_gets_an_answer(planted):
    found = pespsat.assign_slots(*planted, time_limit=0)
    assert (found.status, found.upper_bound, {it.cause for it in found.rejected}) == ("feasible", 500, {"limit"})


@pytest.mark.parametrize("name, trains", [("region", 700), ("country", 5400)])
def test_the_freight_days(name, trains):
    folder = data("freight", name)
    found = pespsat.assign_slots(folder, folder / "Requests.csv", time_limit=None, workers=1, work_limit=1)
    assert len(found.slots) >= 0.99 * trains
