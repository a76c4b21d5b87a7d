import json

import pytest

import pespsat
from pespsat.cli.main import main

LINES = """line;every;station;run;run_max;dwell;dwell_max
<b>Vale</b>;60;Ash;;;5;
<b>Vale</b>;;Birch;11;14;1;4
<b>Vale</b>;;Cedar;9;12;5;
"""


@pytest.fixture
def plan(in_tmp_path, tmp_path):
    (tmp_path / "plan").mkdir()
    (tmp_path / "plan/Lines.csv").write_text(LINES)
    instance = pespsat.read("plan")
    pespsat.write_timetable("old.csv", instance, pespsat.solve(instance, workers=1).timetable, source="plan")
    return instance


def command(*words):
    return main(["robust", "plan", "old.csv", "--disturbance", "0.1", "--work-limit", "4", "--workers", "1", *words])


def test_each_budget_gets_a_timetable_and_a_point_of_the_curve(plan, capsys, tmp_path):
    assert command("--budget", "0.05,10%", "--budget", "0,2", "-o", "new.csv", "-o", "new.html", "--json") == 0
    found = json.loads(capsys.readouterr().out)
    assert [point["budget"] for point in found["curve"]] == [0.05, 0.1, 0.2]
    assert found["value_before"] == 2 * 21 * 10
    for point, name in zip([*found["curve"], found], ["new-0.05", "new-0.1", "new-0.2", "new"], strict=True):
        timetable = pespsat.read_timetable(f"{name}.csv", plan)
        assert point["mean_delay"] == pytest.approx(pespsat.simulate(plan, timetable, disturbance=0.1).mean_delay)
        assert point["mean_delay"] < found["mean_delay_before"]
        assert pespsat.check(plan, timetable).value + 420 == point["value"] <= (1 + point["budget"]) * 420
    page = (tmp_path / "new.html").read_text("utf-8")
    assert f"20%: {found['mean_delay']:.2f}" in page
    assert "Ash to Birch" in page
    assert "<b>Vale" not in page


def test_people_read_before_and_after(plan, capsys):
    assert command("--budget", "0.1", "--method", "light") == 0
    printed = capsys.readouterr().out
    assert "weighted duration: 460 (before: 420)" in printed
    assert "9.52% of a budget of 10%" in printed


@pytest.mark.parametrize("output", ["missing/new.csv", "new.pdf"])
def test_an_output_that_cannot_be_written_is_refused_first(plan, capsys, output):
    assert command("-o", output) == 2
    assert "mean delay" not in capsys.readouterr().err
