"""The SMT-LIB files, as z3 reads and solves them."""

from pathlib import Path

import pytest
import z3
from case_support import command, refusal
from constraint_support import constrained_instance, optimum

import pespsat

from support import ROOT

pytestmark = pytest.mark.usefixtures("in_tmp_path")
EXAMPLE = ROOT / "encodings/example/instance.txt"


def answer_of_z3(text):
    """What its command would print. After `unsat`, that includes an error about the values."""
    context = z3.Context()
    try:
        return z3.Z3_eval_smtlib2_string(context.ref(), text)
    except z3.Z3Exception as error:
        return error.value.decode()


@pytest.mark.parametrize("objective", ["feasibility", "violations", "weighted-violations"])
def test_z3_finds_what_enumeration_finds(objective):
    logics = set()
    for seed in range(60):
        instance = constrained_instance(seed)
        encoded = pespsat.encode(instance, encoding="difference", objective=objective)
        answer, best = answer_of_z3(encoded.smt_lib()), optimum(instance, objective)
        assert answer.split()[0] == ("unsat" if best is None else "sat"), seed
        if best is not None:
            assert pespsat.check(instance, encoded.decode(answer), objective).value == best, seed
        logics.add(encoded.to_dict()["logic"])
    assert logics == {"QF_IDL", "QF_LIA"}


def test_from_encode_to_decode():
    plan = f"{ROOT / 'instances/larkvale'} --encoding difference"
    assert command(f"encode {plan} -o f.smt2 --json")["objective"] == "feasibility"
    for request in ("(get-value", "(get-model) ;"):
        Path("answer.txt").write_text(answer_of_z3(Path("f.smt2").read_text().replace("(get-value", request)))
        assert command(f"decode {plan} answer.txt -o t.csv --json")["feasible"]
    Path("answer.txt").write_text("unsat\n")
    assert command(f"decode {plan} answer.txt").code == 1


def test_the_example_is_what_encode_writes():
    assert pespsat.encode(EXAMPLE, encoding="difference").smt_lib() == EXAMPLE.with_name("difference.smt2").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("encode {} -o f.smt2", "add --encoding difference"),
        ("encode {} --encoding difference -o f.cnf", "name an .smt2 file"),
        ("encode {} --encoding difference --objective slack -o f.smt2", "slack has no difference encoding"),
        ("solve {} --encoding difference --method rc2", "needs plain clauses"),
        ("solve {} --encoding difference --sat-solver cadical195", "a solver of its own"),
        ("decode {} short.txt --encoding difference", "no value for t1"),
        ("decode {} zeros.txt --encoding difference", "violates"),
    ],
)
def test_refusals(line, message):
    Path("short.txt").write_text("sat\n((t0 0))")
    Path("zeros.txt").write_text("sat\n((t0 0) (t1 0) (t2 0) (t3 0))")
    assert message in refusal(line.format(EXAMPLE))
