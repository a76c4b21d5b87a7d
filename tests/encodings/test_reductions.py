from dataclasses import replace

import numpy as np
import pytest

from pespsat import Instance
from pespsat.encodings.objectives import hard_edges
from pespsat.encodings.reductions import Reduction, activities_in
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.structure.clashing_cycles import clashing_cycles
from pespsat.structure.crowding import overcrowded

from support import brute_force, planted_instance, tiny_instance


def everything(instance):
    return np.arange(len(instance.activities))


def reduce(instance, budget=None):
    return Reduction(hard_edges(instance.arrays, everything(instance)), budget or Budget())


def complete(count, lower, upper, period):
    pairs = [(tail, head) for tail in range(count) for head in range(tail)]
    return Instance.from_activities([(*ends, lower, upper) for ends in pairs], period)


def test_every_reason_given_without_sat_is_infeasible_by_itself():
    found = {"clash": 0, "cycle": 0, "crowd": 0}
    for instance in map(tiny_instance, range(400)):
        clash = reduce(instance).clash
        cores = [
            ("cycle", cycle) for cycle in clashing_cycles(instance.arrays, everything(instance), [0], 99, Budget())
        ]
        crowd = overcrowded(instance.arrays, everything(instance), Budget())
        cores += [("crowd", crowd and crowd.activities)]
        cores += [("clash", None if clash is None else activities_in([clash]))]
        for kind, core in cores:
            if core is not None:
                found[kind] += 1
                part = replace(instance, activities=tuple(instance.activities[position] for position in core))
                assert brute_force(part, "feasibility") is None
    assert min(found.values()) >= 10


@pytest.mark.parametrize(
    ("instance", "edges_left"),
    [
        (complete(20, 2, 58, 60), 0),  # 19 neighbours forbid 3 times each, so one of the 60 is always free.
        (complete(21, 2, 58, 60), 210),
        (complete(8, 0, 0, 60), 0),
        (Instance.from_activities([(event, (event + 1) % 30, 119, 121) for event in range(30)], 3600), 0),
    ],
)
def test_what_the_rules_leave(instance, edges_left):
    reduction = reduce(instance)
    assert (len(reduction.edges), reduction.clash) == (edges_left, None)
    if not edges_left:
        times = reduction.restore(np.zeros(len(instance.events), dtype=np.int64))
        assert (instance.arrays.slacks(times) <= instance.arrays.spans).all()


def test_a_full_track_is_not_overcrowded_but_one_more_train_is():
    full, overfull = complete(20, 3, 57, 60), complete(21, 3, 57, 60)
    assert overcrowded(full.arrays, everything(full), Budget()) is None
    assert overcrowded(overfull.arrays, everything(overfull), Budget()).activities == list(range(210))


def test_reducing_ends_with_the_budget():
    with pytest.raises(OutOfTimeError):
        reduce(planted_instance(0), Budget(0))
