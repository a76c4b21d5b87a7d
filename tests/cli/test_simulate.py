import csv
import json
import signal
import subprocess

import pytest

from pespsat.cli.main import main

from support import COMMAND

LINES = """line;direction;station;run;dwell;departure;track
<b>S;>;A & Co;;5;0;
<b>S;>;=M;10;1;;single
<b>S;>;B;10;5;;
<b>S;<;B;;5;27;
<b>S;<;=M;10;1;;
<b>S;<;A & Co;10;5;;single
"""


@pytest.fixture
def plan(in_tmp_path, tmp_path, capsys):
    (tmp_path / "plan.csv").write_text(LINES)
    assert main(["solve", "plan.csv", "--work-limit", "1", "--workers", "1", "-o", "times.csv", "--quiet"]) == 0
    capsys.readouterr()
    return ["simulate", "plan.csv", "times.csv"]


def test_the_records_give_the_reported_figures(plan, tmp_path, capsys):
    assert main([*plan, "--disturbance", "20%", "--runs", "40", "--periods", "3", "-o", "days.csv", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    rows = list(csv.DictReader((tmp_path / "days.csv").read_text("utf-8-sig").splitlines(), delimiter=";"))

    def minutes(clock):
        return sum(int(part) * unit for part, unit in zip(clock.split(":"), (60, 1, 1 / 60), strict=True))

    late = [minutes(row["actual"]) - minutes(row["planned"]) for row in rows if row["event"] == "arrival"]
    assert len({(row["day"], row["train"], row["station"], row["event"]) for row in rows}) == len(rows) == 40 * 3 * 8
    assert {row["station"] for row in rows} == {"A & Co", "'=M", "B"}
    assert found["mean_delay"] == pytest.approx(sum(late) / len(late), abs=0.002)
    assert found["punctuality"] == pytest.approx(sum(own < 3 for own in late) / len(late), abs=0.005)
    assert (found["cycle_time"], found["missed_transfers"], found["passenger_delay"]) == (52, 0, None)
    assert found["critical_circuit"][0]["text"].startswith("drive: <b>S towards")


def test_a_given_delay_is_followed_by_name(plan, tmp_path, capsys):
    (tmp_path / "delays.csv").write_text("towards;station;period;delay\nB;A & Co;1;4\n")
    assert main([*plan, "--delays", "delays.csv", "-o", "report.html", "-o", "days.xlsx"]) == 0
    printed, page = capsys.readouterr(), (tmp_path / "report.html").read_text()
    assert "3.0 min a day  at B, <b>S towards A & Co waits for <b>S towards B (its vehicle)" in printed.out
    assert not printed.err
    assert "<b>" not in page
    assert all(text in page for text in ("departure at A &amp; Co", "waits for &lt;b&gt;S towards B", "52 min"))


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["-o", "days.pdf"], 2, "cannot be written as .pdf"),
        (["-o", "nowhere/days.csv"], 2, "cannot be written"),
        (["-o", "times.csv"], 2, "is the input"),
        (["--delays", "none.csv"], 2, "no such file"),
        (["--time-limit", "0"], 3, "before the first day"),
    ],
)
def test_failures_have_one_message(plan, capsys, words, code, message):
    assert main([*plan, *words]) == code
    assert message in capsys.readouterr().err


def test_an_instance_without_types_is_refused(tmp_path, capsys):
    (tmp_path / "ring.txt").write_text("1 2 60\n1; 1; 2; 3; 5; 1\n")
    (tmp_path / "ring.tim").write_text("1; 0\n2; 3\n")
    assert main(["simulate", str(tmp_path / "ring.txt"), str(tmp_path / "ring.tim")]) == 2
    assert "have no types, so nothing tells a train's run from a headway" in capsys.readouterr().err


def test_a_signal_keeps_the_days_so_far(plan, tmp_path):
    words = [
        *COMMAND,
        *plan,
        "--runs",
        "1000000000",
        "--workers",
        "1",
        "--time-limit",
        "inf",
        "--json",
        "-o",
        "days.csv",
    ]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert "days" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        found = json.loads(process.communicate()[0])
    assert (process.returncode, found["interrupted"]) == (0, True)
    assert 0 < found["runs"] < 10**9
    assert (tmp_path / "days.csv").exists()
