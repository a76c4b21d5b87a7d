import itertools
import random

import pytest
from slot_support import all_slots, clash, detailed_traffic, is_free, line, tiny_traffic, uses

from pespsat.checking.slots import slot_faults
from pespsat.traffic import Call, Request, Slot


@pytest.mark.parametrize("seed", range(120))
def test_meetings_are_those_that_comparing_all_pairs_finds(seed):
    railway, requests = tiny_traffic(seed) if seed < 60 else detailed_traffic(seed)
    offers, rng = [own for request in requests if (own := list(all_slots(railway, request)))], random.Random(seed)
    for _ in range(30):
        slots = [rng.choice(own) for own in offers if rng.random() < 0.6]
        pairs = itertools.combinations([uses(railway, slot) for slot in slots], 2)
        meet = any(clash(railway, *pair) for both in pairs for pair in itertools.product(*both))
        assert bool(slot_faults(railway, slots)) == (meet or not all(is_free(railway, slot) for slot in slots))


@pytest.mark.parametrize(
    "calls, tracks, via, fault",
    [
        ([(0, 0, 0), (1, 10, 10, 1)], [0], (), "does not run from A to C"),
        ([(0, 0, 0), (1, 10, 10, 1), (2, 20, 20)], [0, 1], ("D",), "does not run by D"),
        ([(0, 6, 6), (1, 16, 16, 1), (2, 26, 26)], [0, 1], (), "leaves at 0:06, outside its window"),
        ([(0, 0, 0), (1, 10, 10, 1), (2, 31, 31)], [0, 1], (), "arrives only at 0:31"),
        ([(0, 0, 0), (1, 11, 10, 1), (2, 20, 20)], [0, 1], (), "leaves B before it arrives"),
        ([(0, 0, 0), (1, 10, 10, 3), (2, 20, 20)], [0, 1], (), "has none of the tracks of B"),
        ([(0, 0, 0), (1, 10, 10), (2, 20, 20)], [0, 1], (), "has none of the tracks of B"),
        ([(0, 0, 0), (2, 20, 20)], [0], (), "takes no track from A to C"),
        ([(0, 0, 0), (1, 10, 10, 1), (2, 19, 19)], [0, 1], (), "is too fast from B to C"),
    ],
)
def test_each_fault_of_one_slot_is_named(calls, tracks, via, fault):
    slot = Slot(Request("G", "A", "C", 0, 5, 30, via=via), tuple(Call(*call) for call in calls), tuple(tracks))
    assert slot_faults(line(10, 10, 10, counts={"B": 2}), [slot]) == [f"G {fault}"]
