"""Constraints at long periods: tiny instances on forced grids against enumeration, and plans after real railways."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from case_support import CASES, command
from constraint_support import all_reports, constrained_instance, optimum

import pespsat
from pespsat import Activity, Gap, Instance, Tracks
from pespsat._native.search import Network
from pespsat.cost_tables.levels import CoarseInstance, Coarsening
from pespsat.exact.grid import on_grid
from pespsat.methods import first_timetable, grids
from pespsat.runtime.budget import Budget

from generators.planted_plans import write_planted_plan
from support import ROOT

PLANS = ROOT / "instances" / "plans"
COUNTED = {"workers": 1, "time_limit": None}


@pytest.mark.parametrize("objective", ["slack", "weighted-violations"])
def test_an_outer_level_never_costs_more_than_the_original(objective):
    num_positive = 0
    for seed in range(150):
        instance = constrained_instance(seed)
        levels, best = Coarsening(instance, objective), optimum(instance, objective)
        zeros = np.random.default_rng(seed).integers(instance.arrays.periods)
        for steps in range(levels.fewest_steps, 5, levels.fewest_steps) if best is not None else ():
            level = CoarseInstance(levels, steps, "outer", zeros if seed % 2 else 0 * zeros)
            bound = level.lift_bound(optimum(level.instance, objective))
            assert bound <= best, (seed, steps)
            num_positive += bound > 0
    assert num_positive > 10


def test_a_level_of_all_steps_is_the_original():
    for seed in range(60):
        instance = constrained_instance(seed)
        level = CoarseInstance(Coarsening(instance, "slack"), instance.period, "nearest")
        for (_, report), (_, same) in zip(
            *(all_reports(one, "slack") for one in (instance, level.instance)), strict=True
        ):
            assert (report.value, report.violated) == (same.value, same.violated), seed


@pytest.mark.parametrize("objective", ["slack", "violations"])
def test_the_search_on_grids_comes_near_what_enumeration_finds(objective, monkeypatch):
    monkeypatch.setattr(grids, "needs_grid", lambda instance: True)
    monkeypatch.setattr(Coarsening, "search_steps", lambda levels: max(2, levels.fewest_steps))
    outcomes = []
    for seed in range(60):
        instance, best = constrained_instance(seed), optimum(constrained_instance(seed), objective)
        result = pespsat.solve(instance, objective=objective, work_limit=100, **COUNTED)
        if best is None:
            assert result.status == "infeasible", seed
        else:
            assert result.lower_bound <= best <= result.value, seed
            outcomes.append(result.value == best)
    assert sum(outcomes) > 0.8 * len(outcomes)


def test_folded_tables_lie_below_every_repeat():
    rng, count = np.random.default_rng(0), 1200
    tables = np.tile(rng.integers(1000, 2000, (count, 10)), 2) + rng.integers(3, size=(count, 20))
    tails, heads = np.int32([np.arange(count), np.arange(count) + 1])
    network = Network.from_tables(count + 1, 20, False, tails, heads, 0 * tails, np.float64(tables).ravel())
    grid = on_grid(network, Budget(), may_fold=True)
    assert grid.tables.shape == (count, 10)
    assert (np.tile(grid.tables, 2) <= (tables - tables.min(axis=1)[:, None]) * float(grid.scale)).all()


@pytest.mark.parametrize("method", ["auto", "rc2"])
@pytest.mark.parametrize("order", [1, -1])
def test_any_of_a_pairs_gaps_lets_two_stays_share_a_track(method, order):
    guards = ((0, 1, Gap(1, 2, 0, 0)), (0, 1, Gap(1, 2, 3, 3)))[::order]
    station = Tracks((Gap(1, 1, 0), Gap(2, 2, 0)), 1, 2, guards, id="station")
    instance = replace(Instance.from_activities([Activity(1, 2, 0, 0)], 6), constraints=(station,))
    assert pespsat.solve(instance, method=method, workers=1).status == "optimal"


@pytest.mark.parametrize("plan", ["stuttgart/second", "stuttgart/tenth-headway-2.5", "a2-corridor/second"])
def test_a_real_plan_gets_a_timetable(plan):
    result = pespsat.solve(PLANS / plan, objective="feasibility", **COUNTED)
    assert pespsat.check(PLANS / plan, result).feasible


def test_a_run_in_seconds_repeats_and_comes_near_the_best_known_value():
    first, second = (pespsat.solve(PLANS / "a2-corridor/second", work_limit=20, **COUNTED) for _ in range(2))
    assert first.timetable == second.timetable
    assert 10_000 < first.lower_bound < first.value < 26_500  # The first timetable has about 30,000.


def test_travel_time_in_seconds(tmp_path):
    shutil.copytree(PLANS / "a2-corridor/second", tmp_path / "plan")
    shutil.copy(PLANS / "a2-corridor/Demand-optional.csv", tmp_path / "plan/Demand.csv")
    result = pespsat.solve(tmp_path / "plan", work_limit=8, **COUNTED)
    assert (result.objective, result.gap < 0.08) == ("travel-time", True)


def test_one_cell_in_seconds_is_solved_as_minutes():
    case = CASES / "one-cell-in-seconds"
    assert Coarsening(pespsat.read(case / "plan"), "slack").nearly_exact_steps(240) == 60
    known = pespsat.check(case / "plan", case / "known.csv").value
    assert pespsat.solve(case / "plan", work_limit=500, **COUNTED).value <= known == 1500


@pytest.mark.parametrize("unit", [60, 1])
def test_annealing_finds_what_the_solver_alone_has_not(unit, tmp_path, monkeypatch):
    monkeypatch.setattr(first_timetable, "solve_by_sat", lambda *_: None)
    monkeypatch.setattr(first_timetable, "_OUTLINE_SWEEPS", 1)
    paths = (tmp_path / name for name in ("plan", "planted.csv", "clash"))
    write_planted_plan(*paths, lines=12, stations=50, connections=10, unit=unit)
    assert pespsat.check(tmp_path / "plan", tmp_path / "planted.csv").feasible
    assert pespsat.solve(tmp_path / "plan", objective="feasibility", **COUNTED).found_by == "search"


OVERFULL = "Utrecht C to Vaartsche Rijn has 21 trains an hour and room for 20"


def test_an_overfull_track_is_named():
    plan = PLANS / "a2-corridor-all-stations/second"
    ended = command(f"solve {plan} --json")
    assert (ended["status"], OVERFULL in ended.notices) == ("infeasible", True)
    assert command(f"explain {plan} --time-limit 3").out.startswith(f"No timetable exists, since {OVERFULL}.")


def test_an_overfull_station_is_named(tmp_path):
    rows = "".join(f"L{line};20;A{line};;;\nL{line};;Hub;5:01;9;10\nL{line};;B{line};5;;\n" for line in range(3))
    (tmp_path / "Lines.csv").write_text(f"line;every;station;run;dwell;dwell_max\n{rows}")
    (tmp_path / "Stations.csv").write_text("station;tracks\nHub;2\n")
    explanation = pespsat.explain(tmp_path, workers=1)
    assert explanation.overload.startswith("Stations.csv, line 2: Hub has 2 tracks, but its ")
    assert explanation.changes[0].proposal == "allow 1 more track"


def test_a_clash_of_rules_in_seconds_is_explained(tmp_path):
    paths = (tmp_path / name for name in ("plan", "planted.csv", "clash"))
    write_planted_plan(*paths, lines=12, stations=50, connections=10, unit=1)
    explanation = pespsat.explain(tmp_path / "clash", workers=1, time_limit=None)
    assert (explanation.minimal, len(explanation.changes)) == (True, 1)
    assert explanation.instance.binding[-1].id in explanation.conflict
