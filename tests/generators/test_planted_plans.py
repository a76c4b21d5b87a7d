from collections import Counter

import pytest

from pespsat import InputError, check, read
from pespsat.benchmark.problems import Problem, find_instances, identify
from pespsat.planning.loading import read_line_plan, read_timetable

from generators.planted_plans import write_planted_plan

SMALL = {"lines": 8, "stations": 36, "connections": 4}


@pytest.mark.parametrize("seed", range(3))
def test_the_planted_timetable_keeps_all_rules_but_the_clashing_one(tmp_path, seed):
    write_planted_plan(tmp_path / "plan", times := tmp_path / "times.csv", tmp_path / "clash", seed=seed, **SMALL)
    plan = read_line_plan(tmp_path / "plan")
    sections = plan.infrastructure.sections
    single = {leg.section: sections[leg.section].single for line in plan.lines for leg in line.routes[0].legs}
    assert (len(plan.lines), len(plan.stations), sum(single.values())) == (8, 36, round(len(single) / 3))
    assert Counter(rule.kind for rule in plan.rules) == {"connection": 4, "symmetry": 1, "vehicles": 1}
    assert sum(station.tracks is not None for station in plan.stations.values()) > 24
    instance = read(tmp_path / "plan")
    report = check(instance, read_timetable(times, instance))
    assert (report.feasible, report.vehicles) == (True, plan.rules[-1].most)

    instance = read(tmp_path / "clash")
    added = [item.id for item in instance.constraints if item.type == "connection"][-1]
    assert check(instance, read_timetable(times, instance)).violated == [added]


@pytest.mark.parametrize(
    ("size", "message"),
    [({"stations": 5}, "too few"), ({"lines": 1}, "do not reach"), ({"connections": 999}, "ask for fewer")],
)
def test_impossible_sizes_are_refused(tmp_path, size, message):
    with pytest.raises(InputError, match=message):
        write_planted_plan(tmp_path / "plan", tmp_path / "times.csv", tmp_path / "clash", **SMALL | size)


def test_a_campaign_tells_plans_apart_by_their_rules_and_not_by_their_place(tmp_path):
    for place in (tmp_path / "one", tmp_path / "other"):
        write_planted_plan(place / "plan", tmp_path / "times.csv", place / "clash", **SMALL)
    clash, plan, same_clash, same_plan = (identify(Problem(path)) for path in find_instances(tmp_path))
    assert clash == same_clash != plan == same_plan
