import pytest
from constraint_support import constrained_instance, optimum

import pespsat


@pytest.mark.parametrize(
    ("method", "objective"), [("auto", "slack"), ("rc2", "slack"), ("auto", "violations"), ("sat", "feasibility")]
)
def test_methods_prove_what_enumeration_finds(method, objective):
    for seed in range(100, 108 if objective == "violations" else 130):
        instance = constrained_instance(seed)
        result = pespsat.solve(instance, objective=objective, method=method, workers=1)
        value = optimum(instance, objective)
        assert (result.status, result.value) == ("infeasible" if value is None else "optimal", value), seed


def test_the_search_alone_finds_the_optimum(seeds=range(130, 160)):
    for seed in seeds:
        instance = constrained_instance(seed)
        assert pespsat.solve(instance, method="search", workers=1, work_limit=40).value == optimum(instance), seed


def test_bounds_hold(seeds=range(160, 180)):
    for seed in seeds:
        instance = constrained_instance(seed)
        assert pespsat.bound(instance, workers=1).lower_bound == optimum(instance), seed


@pytest.mark.parametrize("method", ["mip", "dp"])
def test_a_method_that_cannot_keep_a_constraint_refuses_it(method):
    with pytest.raises(pespsat.InputError, match=f"method {method} knows only activities, and cannot keep constraint"):
        pespsat.solve(constrained_instance(0), method=method)
