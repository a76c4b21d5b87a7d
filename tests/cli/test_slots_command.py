import csv
import json
import signal
import subprocess

import pytest

from generators.planted_freight import plant_freight
from support import COMMAND, pespsat_command


@pytest.fixture
def valley(tmp_path):
    (tmp_path / "Tracks.csv").write_text("from;to;track;run;headway\nAsh;Birch;single;10;3\nBirch;Cedar;double;7.5;3\n")
    rows = ["G 1;Ash;Cedar;23:50;23:50;;2", "G 2;Birch;Ash;23:52;23:55;24:10;", "G 3;Ash;Elm;1:00;2:00;;"]
    (tmp_path / "Requests.csv").write_text(
        "\n".join(["train;origin;destination;earliest;latest;arrive_by;weight", *rows])
    )
    return tmp_path, tmp_path / "Requests.csv"


def test_the_table_and_the_json(valley, tmp_path_factory):
    output = tmp_path_factory.mktemp("out") / "slots.csv"
    done = pespsat_command("slots", *valley, "-o", output, "--json", "--quiet")
    found = json.loads(done.stdout)
    assert (done.returncode, done.stderr) == (0, "")
    assert [found[key] for key in ("status", "requested", "assigned", "upper_bound")] == ["optimal", 3, 1, 2]
    assert [(it["train"], it["cause"], it["in_the_way"]) for it in found["rejected"]] == [
        ("G 2", "slots", ["G 1"]),
        ("G 3", "request", []),
    ]
    assert list(csv.reader(output.read_text("utf-8-sig").splitlines(), delimiter=";")) == [
        ["train", "station", "arrival", "departure"],
        ["G 1", "Ash", "", "23:50"],
        ["G 1", "Birch", "24:00", "24:00"],
        ["G 1", "Cedar", "24:07:30", ""],
    ]


def test_people_read_the_reasons(valley):
    printed = pespsat_command("slots", *valley).stdout
    assert "G 3 is rejected: there is no station 'Elm'" in printed
    assert "G 2 is rejected: other slots are in its way: at best it meets G 1 on the single track from Birch" in printed


def test_the_requests_are_never_overwritten(valley):
    done = pespsat_command("slots", *valley, "-o", valley[1])
    assert done.returncode == 2 and "is the input" in done.stderr


def test_a_signal_ends_the_run_with_the_best_so_far(tmp_path):
    plant_freight(tmp_path, 8, 8, 1200)
    words = ["slots", tmp_path, tmp_path / "Requests.csv", "--json", "--time-limit", "inf", "-o", tmp_path / "out.csv"]
    with subprocess.Popen([*COMMAND, *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert "weight" in process.stderr.readline()
        process.send_signal(signal.SIGTERM)
        found = json.loads(process.communicate()[0])
    trains = {row.split(";")[0] for row in (tmp_path / "out.csv").read_text("utf-8-sig").splitlines()[1:]}
    assert found["interrupted"] and len(trains) == found["assigned"] > 0
