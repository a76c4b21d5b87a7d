import pytest

from pespsat import InputError, Instance

from generators.recipes import excerpt, plant_clash, tighten_transfers
from support import brute_force, planted_instance, tiny_instance

NETWORK = planted_instance(0)


def test_only_unconstrained_activities_are_tightened():
    for old, new in zip(NETWORK.activities, tighten_transfers(NETWORK).activities, strict=True):
        assert new == (old._replace(upper=old.lower + 5) if old.upper - old.lower == 59 else old)
    first, again, other = (tighten_transfers(NETWORK, share=0.5, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_an_excerpt_has_whole_lines_and_all_activities_between_its_events():
    part = excerpt(NETWORK, 30, seed=4)
    ids = {event.id for event in part.events}
    assert (len(ids), len({event // 10 for event in ids})) == (30, 3)
    assert part.activities == tuple(item for item in NETWORK.activities if {item.from_event, item.to_event} <= ids)
    assert part != excerpt(NETWORK, 30, seed=5)


def test_a_planted_clash_leaves_no_timetable():
    for seed, instance in enumerate(map(tiny_instance, range(150))):
        arrays = instance.arrays
        if ((arrays.spans < arrays.moduli - 1) & (arrays.tails != arrays.heads)).any():
            clashing = plant_clash(instance, length=3, seed=seed)
            assert clashing.activities[:-1] == instance.activities
            assert brute_force(clashing, "feasibility") is None
    with pytest.raises(InputError):
        plant_clash(Instance.from_activities([(1, 2, 0, 59)], 60))
