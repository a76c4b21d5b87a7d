import json
import math

import pytest
from exact_support import dense_instance, recheck

from pespsat import Instance
from pespsat.cli.main import main
from pespsat.formats.instance_writer import write

from support import brute_force

INSTANCE = dense_instance(1)


@pytest.fixture
def run(tmp_path, capsys):
    def run(instance, *words):
        write(instance, tmp_path / "instance.txt")
        code = main(["bound", str(tmp_path / "instance.txt"), "--json", "--quiet", *map(str, words)])
        return code, json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize("method", ["auto", "dp", "mip"])
def test_exact_methods_reach_the_optimum(run, method):
    code, fields = run(INSTANCE, "--method", method)
    assert (code, fields["status"], fields["lower_bound"]) == (0, "optimal", brute_force(INSTANCE, "slack"))


def test_certificate(run, tmp_path):
    code, fields = run(INSTANCE, "--certificate", tmp_path / "proof.npz")
    assert code == 0
    assert 0 < fields["lower_bound"] == math.ceil(recheck(INSTANCE, tmp_path / "proof.npz"))


def test_infeasible(run):
    code, fields = run(Instance.from_activities([(1, 2, 1, 1), (2, 1, 1, 1)], 5))
    assert (code, fields["status"], fields["lower_bound"]) == (1, "infeasible", None)


def test_no_time_gives_the_trivial_bound(run):
    code, fields = run(INSTANCE, "--time-limit", 0)
    assert (code, fields["status"], fields["lower_bound"]) == (0, "unknown", 0)


def test_certificates_that_cannot_be_had_are_refused(run, tmp_path):
    for instance, words, message in [
        (INSTANCE, ["--method", "mip", "--certificate", tmp_path / "proof.npz"], "gives no certificate"),
        (INSTANCE, ["--certificate", tmp_path / "instance.txt"], "name a .npz file"),
        (dense_instance(1, 4, 600), ["--certificate", tmp_path / "proof.npz"], "period of at most 128"),
    ]:
        code, fields = run(instance, *words)
        assert code == 2
        assert message in fields["error"]
