"""The railway commands give what e92eda2 gave. A stored output may change only where its result was wrong."""

from pathlib import Path

import pytest
from release import outputs

RELEASE = Path(__file__).parent / "e92eda2"
COMMANDS = outputs.commands(RELEASE)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_gives_what_it_gave(name, tmp_path):
    stored = (RELEASE / "outputs" / f"{name}.txt").read_text(encoding="utf-8").splitlines()
    today = outputs.transcript(RELEASE, COMMANDS[name], tmp_path)
    assert "\n".join(outputs.as_stored(today, stored)) == "\n".join(stored)
