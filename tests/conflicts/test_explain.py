import itertools
import json
import random
from dataclasses import replace

import pytest

from pespsat import Activity, Event, InputError, Instance, check, read, solve, write
from pespsat.cli.main import main
from pespsat.conflicts import explain
from pespsat.conflicts.wording import describe
from pespsat.runtime.budget import OutOfTimeError

from generators.recipes import plant_clash, tighten_transfers
from support import brute_force, data, planted_instance, tiny_instance


def by_brute_force(instance):
    return brute_force(instance, "feasibility") is not None


def by_sat(instance):
    return {"optimal": True, "infeasible": False}[solve(instance, objective="feasibility", method="sat").status]


def total_widening(explanation):
    return sum(upper - lower - (item.upper - item.lower) for item, lower, upper in explanation.widenings)


def confirm(instance, explanation, is_feasible):
    members = explanation.activities
    assert (explanation.status, explanation.minimal) == ("infeasible", True)
    assert set(members) <= set(instance.activities)
    assert not is_feasible(replace(instance, activities=members))
    for fewer in itertools.combinations(members, len(members) - 1):
        assert is_feasible(replace(instance, activities=fewer))
    if repaired := explanation.repaired:
        assert is_feasible(repaired)
        assert check(repaired, explanation.timetable, "feasibility").feasible
        changed = [
            (old, new.lower, new.upper)
            for old, new in zip(instance.activities, repaired.activities, strict=True)
            if old != new
        ]
        assert changed == list(explanation.widenings)
        assert all(min(0, old.lower) <= lower <= old.lower and old.upper <= upper for old, lower, upper in changed)


def tight_instance(seed):
    """Wide activities only, so that no single cycle clashes."""
    rng = random.Random(seed)
    pairs = [pair for pair in itertools.combinations(range(5), 2) for _ in range(rng.randint(1, 2))]
    return Instance.from_activities([(*ends, low := rng.randrange(6), low + 3) for ends in pairs], 6)


def test_conflicts_are_minimal_and_repairs_work_on_tiny_instances():
    kinds = []
    for seed, instance in enumerate([*map(tiny_instance, range(120)), *map(tight_instance, range(25))]):
        hard = [activity.id for activity in instance.activities[: seed % 4]]
        explanation = explain(instance, hard=hard, workers=1)
        if by_brute_force(instance):
            assert (explanation.status, explanation.conflict) == ("feasible", [])
            assert check(instance, explanation.timetable).feasible
            continue
        confirm(instance, explanation, by_brute_force)
        assert (explanation.repaired is None) == (brute_force(instance, "violations", hard) is None)
        assert {item.activity.id for item in explanation.widenings}.isdisjoint(hard)
        if cycle := explanation.cycle:
            pairs = list(zip(cycle.signs, explanation.activities, strict=True))
            assert cycle.lower == sum(item.lower if sign > 0 else -item.upper for sign, item in pairs)
            assert cycle.upper == sum(item.upper if sign > 0 else -item.lower for sign, item in pairs)
            assert all(total % cycle.modulus for total in range(cycle.lower, cycle.upper + 1))
            walk = [item[:2][::sign] for sign, item in pairs]
            assert [head for _, head in walk] == [tail for tail, _ in walk[1:] + walk[:1]]
        kinds.append(cycle is None)
    assert 5 <= sum(kinds) <= len(kinds) - 5


@pytest.fixture
def shuttle():
    events = [Event(1, "departure", "A", 7, ">"), Event(2, "arrival", "B", 7, ">"), Event(3, "departure", "B", 7, "<")]
    activities = [
        Activity(1, 2, 28, 30, 9, 11, "drive"),
        Activity(2, 3, 6, 8, 1, 12, "turn"),
        Activity(3, 1, 28, 30, 9, 13, "drive"),
    ]
    instance = Instance.from_activities(activities, 60, events)
    return replace(instance, stop_names={"A": "Ashlock", "B": "Millby"}, line_names={7: "RE 7"})


def test_a_cycle_is_told_in_the_planners_terms(shuttle):
    text = describe(shuttle, explain(shuttle))
    assert "these durations add up to 62..68, and no multiple of 60 lies between" in text
    assert "drive  28..30  RE 7 towards Millby, Ashlock to Millby" in text
    assert "turn  6..8 to 4..8  RE 7 towards Millby, reaches Millby -> RE 7 towards" in text


def test_the_command_writes_a_repair_that_solves(shuttle, tmp_path, capsys):
    broken, repaired = str(tmp_path / "broken"), str(tmp_path / "repaired")
    write(shuttle, broken)
    assert main(["explain", broken, "--hard", "turn", "-o", repaired, "--json"]) == 1
    fields = json.loads(capsys.readouterr().out)
    assert (fields["status"], sorted(fields["conflict"]), fields["minimal"]) == ("infeasible", [11, 12, 13], True)
    assert fields["repair"] == [{"id": 13, "lower": 26, "upper": 30}]
    assert by_sat(read(repaired))
    assert main(["explain", repaired]) == 0
    assert main(["explain", broken, "--time-limit", "0"]) == 3
    assert main(["explain", broken, "-o", broken]) == 2


def test_one_activity_in_many_conflicts_is_the_one_widened():
    paths = [row for via in range(2, 8) for row in [(0, via, 5, 6), (via, 1, 5, 5 + via)]]
    explanation = explain(Instance.from_activities([(0, 1, 25, 26, 9), *paths], 60), time_limit=None)
    assert [(item.id, lower, upper) for item, lower, upper in explanation.widenings] == [(1, 13, 26)]


def test_many_conflicts_are_repaired_too():
    instance = tighten_transfers(planted_instance(0, 40, 120))
    explanation = explain(instance, time_limit=None)
    confirm(instance, explanation, by_sat)
    assert len(explanation.widenings) > 10


def test_an_overloaded_track_needs_all_its_headways():
    instance = Instance.from_activities([(*ends, 2, 8) for ends in itertools.combinations(range(6), 2)], 10)
    explanation = explain(instance, time_limit=None)
    confirm(instance, explanation, by_sat)
    assert (len(explanation.conflict), explanation.cycle, total_widening(explanation)) == (15, None, 2)


def test_out_of_time_the_conflict_is_valid_but_not_minimal(monkeypatch):
    def too_slow(*_):
        raise OutOfTimeError

    monkeypatch.setattr("pespsat.conflicts.minimal.decide", too_slow)
    instance = Instance.from_activities([(1, 2, 0, 5), (1, 2, 1, 4), (1, 2, 10, 12)], 60)
    explanation = explain(instance)
    assert (explanation.status, explanation.conflict, explanation.minimal) == ("infeasible", [1, 2, 3], False)
    assert "not minimal" in describe(instance, explanation)


@pytest.mark.parametrize("options", [{"hard": ["ferry"]}, {"time_limit": -1}, {"workers": 0}])
def test_bad_options_are_refused(options, shuttle):
    with pytest.raises(InputError):
        explain(shuttle, **options)


@pytest.mark.parametrize("parts", [("pesplib", "R4L4.txt"), ("timpasslib", "Schweiz_Fernverkehr")])
def test_a_clash_planted_in_a_public_instance(parts):
    instance = plant_clash(read(data(*parts)), length=6)
    explanation = explain(instance)
    confirm(instance, explanation, by_sat)
    assert instance.activities[-1] in explanation.activities
    assert total_widening(explanation) == 1
