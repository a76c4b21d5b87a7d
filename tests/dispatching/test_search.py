"""The search for dispatching as a whole: its proofs by groups, its promises, and published optima."""

import csv
import itertools
import json

import pytest
from native.test_dispatching import optimum_by_the_complete_search

import pespsat
from pespsat.dispatching.displib import to_problem
from pespsat.dispatching.network import OperationNetwork
from pespsat.dispatching.proofs import Proofs
from pespsat.dispatching.standing import Standing
from pespsat.runtime.budget import Budget

from dispatching.single_lines import crowded_line, single_line
from support import data


@pytest.mark.parametrize("effort", [300, 500_000])
def test_groups_prove_what_one_search_over_all_trains_does(effort, monkeypatch):
    """With little effort, groups are merged and bounded before they are solved."""
    monkeypatch.setattr("pespsat.dispatching.proofs._FIRST_EFFORT", effort)
    for seed in range(40):
        document = single_line(seed, num_trains=7)
        standing = Standing(Budget())
        turns = Proofs(OperationNetwork.of(to_problem(document)), standing, seed).turns()
        assert any(standing.budget.expired for _ in itertools.islice(turns, 100_000)), seed
        optimum = optimum_by_the_complete_search(document)
        assert standing.bound == standing.value == (float("inf") if optimum is None else optimum), seed


def test_the_same_seed_and_work_limit_give_the_same_result():
    first, again, other = (
        pespsat.dispatch(crowded_line(), seed=seed, workers=1, work_limit=1, time_limit=None) for seed in (1, 1, 2)
    )
    assert first == again
    assert first.status == "feasible"
    assert 0 < first.lower_bound < first.value
    assert first.events != other.events


def test_a_start_comes_back_no_worse_without_any_time():
    start = pespsat.dispatch(crowded_line(), workers=1, work_limit=1, time_limit=None)
    assert pespsat.dispatch(crowded_line(), start=start, time_limit=0).value == start.value


def test_long_works_are_put_off_where_many_trains_would_wait_for_them():
    """Each train alone loses less by waiting than the works would by making way."""

    def run(earliest, duration):
        track = {"start_lb": earliest, "min_duration": duration, "resources": [{"resource": "track"}]}
        return [{**track, "successors": [1]}, {"successors": []}]

    runs = [(0, 100_000), *((60_000 + 100 * number, 10) for number in range(200))]
    terms = [
        {"type": "op_delay", "train": number, "operation": 1, "threshold": earliest + duration, "coeff": 1}
        for number, (earliest, duration) in enumerate(runs)
    ]
    problem = {"trains": [run(*times) for times in runs], "objective": terms}
    assert pespsat.dispatch(problem, workers=1, work_limit=1, time_limit=None).value == sum(runs[-1])


@pytest.mark.parametrize(
    ("duration", "coeff", "cause"), [(2**31, 1, "durations and release times"), (2**30, 2**20, "cost of a solution")]
)
def test_what_could_overflow_is_refused(duration, coeff, cause, tmp_path):
    train = [*({"min_duration": duration, "successors": [number + 1]} for number in range(40)), {"successors": []}]
    terms = [{"type": "op_delay", "train": 0, "operation": 40, "coeff": coeff}] * 64
    (tmp_path / "huge.json").write_text(json.dumps({"trains": [train], "objective": terms}))
    with pytest.raises(pespsat.TooLargeError, match=f"huge.json: the {cause}"):
        pespsat.dispatch(tmp_path / "huge.json")


def test_the_largest_times_stay_exact():
    track = {"start_lb": 2**31, "min_duration": 2**31, "resources": [{"resource": "track", "release_time": 2**31 - 1}]}
    terms = [{"type": "op_delay", "train": number, "operation": 1, "coeff": 2**20 - number} for number in range(3)]
    result = pespsat.dispatch({"trains": [[{**track, "successors": [1]}, {"successors": []}]] * 3, "objective": terms})
    expected = sum((2**20 - number) * (2**32 + number * (2**32 - 1)) for number in range(3))
    assert (result.status, result.value) == ("optimal", expected)


@pytest.mark.parametrize("name", ["smi_close_3", "smi_headway_5", "nor1_critical_3", "nor1_full_3", "nor3_4", "swi_1"])
def test_published_optima_are_proved(name):
    with data("displib", "best-known.csv").open() as file:
        optimum = next(int(row["lower_bound"]) for row in csv.DictReader(file) if row["instance"] == name)
    result = pespsat.dispatch(data("displib", "problems", f"{name}.json.xz"), workers=1, time_limit=None)
    assert (result.status, result.value) == ("optimal", optimum)
