"""Every command as a function, used as in a notebook."""

import pytest
from case_support import command, copy_case
from matplotlib.figure import Figure

import pespsat
from pespsat.methods import run

from support import ROOT, planted_instance

LARKVALE = ROOT / "instances/larkvale"


def test_from_a_plan_to_figure_and_report(tmp_path):
    instance = pespsat.build(LARKVALE)
    assert instance == pespsat.read(LARKVALE)
    result = pespsat.solve(instance, work_limit=1, workers=1)
    figure = pespsat.plot(instance, result.timetable, tmp_path / "d.svg", corridor="Westhallow, Port Averil")
    assert isinstance(figure, Figure)
    assert "Westhallow" in {text.get_text() for text in figure.axes[0].texts}
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert "Westhallow" in (tmp_path / "d.svg").read_text("utf-8")
    pespsat.write_report(tmp_path / "r.html", instance, result)
    assert f"{result.value:,}" in (tmp_path / "r.html").read_text("utf-8")
    pespsat.write_timetable(tmp_path / "t.csv", instance, result.timetable, source=LARKVALE)
    assert (tmp_path / "t.csv").read_text("utf-8-sig").startswith("line;towards")


def test_results_are_typed_and_brief():
    ring = pespsat.read(ROOT / "tests/release/f803efe/ring.txt")
    assert repr(pespsat.bound(ring)).startswith("<Bound: slack at least 47, optimal")
    assert repr(pespsat.solve(ring)).startswith("<Result: optimal, slack 47, ")
    assert (pespsat.analyze(ring).cyclomatic_number, pespsat.analyze(ring).treewidth) == (1, (2, 2))
    assert len(repr(pespsat.check(planted_instance(0), dict.fromkeys(range(200), 0)))) < 60


@pytest.mark.parametrize("function", [pespsat.bound, pespsat.analyze])
def test_a_path_is_taken_for_an_instance(function):
    path = ROOT / "tests/release/f803efe/ring.txt"
    assert function(path).status == function(pespsat.read(path)).status != "unknown"


def test_a_run_reduces_its_network_once(monkeypatch):
    calls, reduce = [], run.reduce_instance
    monkeypatch.setattr(run, "reduce_instance", lambda *arguments: calls.append(1) or reduce(*arguments))
    assert pespsat.solve(planted_instance(0), work_limit=40, workers=1).lower_bound > 0
    assert len(calls) == 1


@pytest.mark.usefixtures("in_tmp_path")
def test_a_period_of_3600_is_drawn_as_an_hour():
    copy_case("seconds-plot")
    ended = command("plot long long.tim -o b.svg --json")
    assert (ended["stations"], len(ended["panels"]), "time_units_per_minute" in ended.notices) == (18, 1, True)
    instance = pespsat.read("network")
    figure = pespsat.plot(instance, pespsat.read_timetable("times.tim", instance))
    assert {"period 60 min", "60"} <= {text.get_text() for text in figure.axes[0].texts}
