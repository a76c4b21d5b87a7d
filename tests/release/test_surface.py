"""Each release's `surface.json` still holds. Later releases may add to it, and take nothing away."""

import json
from pathlib import Path

import pytest
from release import surface

RELEASES = {path.parent: json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*/surface.json"))}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_names_and_arguments(release):
    today = surface.names()
    for name, then in RELEASES[release]["names"].items():
        assert set(then["attributes"]) <= set(today[name]["attributes"]), name
        assert today[name].get("fields", [])[: len(then.get("fields", []))] == then.get("fields", []), name
        old, new = then.get("arguments", []), today[name].get("arguments", [])
        by_position = [argument for argument in old if argument[1] != "KEYWORD_ONLY"]
        required = {argument[0] for argument in old if argument[2] is None}
        new = [[word, kind, None if word in required else default] for word, kind, default in new]  # It may gain one.
        assert new[: len(by_position)] == by_position, name
        assert all(argument in new for argument in old), name
        assert all(argument in old or argument[2] is not None for argument in new), name


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_commands_and_flags(release):
    today, then = surface.flags(), RELEASES[release]["flags"]
    for flag, form in then.items():
        assert set(form["choices"]) <= set(today[flag]["choices"]), flag
        assert today[flag]["required"] <= form["required"], flag
        assert today[flag] | {key: form[key] for key in ("choices", "required")} == form, flag
    commands = {flag.split()[0] for flag in then}
    assert not [flag for flag in today.keys() - then if flag.split()[0] in commands and today[flag]["required"]]


@pytest.mark.parametrize(
    ("release", "line"),
    [pytest.param(path, line, id=f"{path.name} {line}") for path in RELEASES for line in RELEASES[path]["runs"]],
)
def test_exit_codes_and_json_keys(release, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    today, then = surface.run(line, release), RELEASES[release]["runs"][line]
    assert today["code"] == then["code"]
    assert set(then["keys"]) <= set(today["keys"])
