import copy
import json

import numpy as np
import pytest

from pespsat import InputError, PespsatError, TooLargeError
from pespsat.dispatching import displib
from pespsat.dispatching.problem import Operation, Penalty, Start, Use

from dispatching.tiny_problems import tiny_problem

GOOD = {
    "trains": [
        [
            {"start_ub": 0, "successors": [1, 2]},
            {
                "start_lb": 4,
                "min_duration": 5,
                "resources": [{"resource": "a", "release_time": 3}, {"resource": "b"}, {"resource": "a"}],
                "successors": [2],
            },
            {"successors": []},
        ]
    ],
    "objective": [{"type": "op_delay", "train": 0, "operation": 2, "threshold": 7, "coeff": 2}],
}
GONE = object()


def changed(*path, to):
    document = part = copy.deepcopy(GOOD)
    for key in path[:-1]:
        part = part[key]
    if to is GONE:
        del part[path[-1]]
    else:
        part[path[-1]] = to
    return document


def test_defaults_and_a_resource_listed_twice():
    problem = displib.to_problem(GOOD)
    assert problem.trains == [
        [Operation((1, 2), start_ub=0), Operation((2,), 5, 4, None, (Use("a", 3), Use("b"))), Operation(())]
    ]
    assert problem.objective == [Penalty(0, 2, 7, 2, 0)]


@pytest.mark.parametrize(
    ("key", "value"),
    [("min_duration", 5.0), ("min_duration", np.int32(5)), ("start_ub", None)],
)
def test_numbers_as_other_programs_write_them(key, value):
    assert displib.to_problem(changed("trains", 0, 1, key, to=value)).trains == displib.to_problem(GOOD).trains


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ([], "the document is []; it must be a DISPLIB problem"),
        ({"events": []}, "is a DISPLIB solution"),
        (changed("objective", to=GONE), "the document has no 'objective'"),
        (changed("name", to="x"), "unknown key 'name'; a DISPLIB problem has only objective, trains"),
        (changed("trains", to={}), "trains is {}; it must be a list"),
        (changed("trains", 0, to=[]), "trains[0] has no operations"),
        (changed("trains", 0, 1, to=7), "trains[0][1] is 7; it must be an operation"),
        (
            changed("trains", 0, 1, "duration", to=1),
            "trains[0][1] has the unknown key 'duration'; write 'min_duration'",
        ),
        (changed("trains", 0, 1, "successors", to=GONE), "trains[0][1] has no 'successors'"),
        (changed("trains", 0, 1, "successors", to=[]), "two exits"),
        (changed("trains", 0, 1, "successors", to=[1]), "has 1, which is no later operation"),
        (changed("trains", 0, 1, "successors", to=[3]), "operations are 0 to 2"),
        (changed("trains", 0, 0, "successors", to=[2]), "trains[0][1] is the successor of no operation"),
        (changed("trains", 0, 1, "start_lb", to=-1), "trains[0][1].start_lb is -1; it must be 0 or more"),
        (changed("trains", 0, 1, "start_lb", to=1.5), "a whole number"),
        (changed("trains", 0, 1, "start_lb", to=float("nan")), "a whole number"),
        (changed("trains", 0, 1, "start_lb", to=True), "a whole number"),
        (changed("trains", 0, 1, "start_lb", to="4"), "without quotes"),
        (changed("trains", 0, 1, "start_lb", to=2**31 + 1), "the limit is 2,147,483,648"),
        (changed("trains", 0, 1, "resources", 0, to="a"), 'trains[0][1].resources[0] is "a"; it must be the use'),
        (changed("trains", 0, 1, "resources", 0, "resource", to=1), "a name in quotes"),
        (changed("trains", 0, 1, "resources", 1, "release", to=1), "write 'release_time'"),
        (changed("objective", 0, "type", to="delay"), 'objective[0].type is "delay"; it must be "op_delay"'),
        (changed("objective", 0, "train", to=1), "one of the 1 trains"),
        (changed("objective", 0, "operation", to=-1), "0 to 2"),
        (changed("objective", 0, "coeff", to=2**21), "objective[0].coeff is 2,097,152, and the limit is 1,048,576"),
    ],
)
def test_a_malformed_problem_is_refused_with_its_place(tmp_path, document, message):
    (path := tmp_path / "p.json").write_text(json.dumps(document))
    with pytest.raises(PespsatError) as raised:
        displib.read_problem(path)
    assert str(raised.value).startswith(f"{path}: ")
    assert message in str(raised.value)


def test_too_many_operations_are_refused(monkeypatch):
    monkeypatch.setattr(displib, "MAX_OPERATIONS", 2)
    with pytest.raises(TooLargeError, match="has 3 operations"):
        displib.to_problem(GOOD)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (GOOD, "is a DISPLIB problem"),
        ({"objective_value": 1}, "has no 'events'"),
        ({"events": [[0, 0, 0]]}, r"events\[0\] is \[0, 0, 0\]; it must be an event"),
        ({"events": [{"time": 0, "train": 0}]}, "has no 'operation'"),
        ({"events": [{"time": 0.5, "train": 0, "operation": 0}]}, r"events\[0\].time is 0.5"),
        ({"events": [{"time": 2**63, "train": 0, "operation": 0}]}, "it must be below 2"),
    ],
)
def test_a_malformed_solution_is_refused(document, message):
    with pytest.raises(InputError, match=message):
        displib.to_solution(document)


@pytest.mark.parametrize("name", ["file.json", "file.json.xz", "file.json.gz"])
def test_what_is_written_is_read_back(tmp_path, name):
    for seed in range(10):
        problem = displib.to_problem(tiny_problem(seed))
        displib.write_problem(tmp_path / name, problem)
        again, document = displib.read_problem(tmp_path / name)
        assert (again.trains, again.objective) == (problem.trains, problem.objective)
        assert document == displib.problem_document(problem)
    for events in ((), (Start(0, 1, 0), Start(7, 1, 2))):
        displib.write_solution(tmp_path / name, events, 12)
        assert displib.read_solution(tmp_path / name) == (events, 12)
