"""The tutorial's tables give the output that it shows."""

import re
from pathlib import Path

import pytest
from case_support import command, write

from support import ROOT

BLOCKS = re.findall(r"^```(csv|console) ?(\S*)\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.S | re.M)


def output_of(line):
    program, _, words = line.partition(" ")
    if program == "cat":
        return Path(words).read_text("utf-8-sig")
    return command(f"{words} --workers 1 --time-limit inf" if words.startswith(("solve", "explain")) else words).out


@pytest.mark.usefixtures("in_tmp_path")
def test_a_planner_gets_from_the_first_plan_to_the_report():
    for kind, name, text in BLOCKS:
        if kind == "csv":
            write({name: text})
        for line, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
            pattern = "(?:.*\n)*".join(map(re.escape, re.split(r"^\.\.\.\n", shown, flags=re.M)))
            assert re.fullmatch(pattern, printed := output_of(line)), f"{line}\n{printed}"
    assert "turns at Brayford in 4 min, :28 to :32" in Path("report.html").read_text("utf-8")
