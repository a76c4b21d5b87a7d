"""Files from older editors and from other programs are read as the editor reads them."""

import itertools
import json
from pathlib import Path

import pytest
from case_support import CASES, command, copy_case, write

import pespsat

pytestmark = pytest.mark.usefixtures("in_tmp_path")


def document(name):
    return json.loads(next(CASES.glob(f"netzgrafik-*/{name}")).read_text("utf-8"))


def read(content):
    write({"plan.json": json.dumps(content)})
    return pespsat.read("plan.json")


def lower_bounds(instance, kind):
    return {item.lower for item in instance.activities if item.type == kind}


@pytest.mark.parametrize("name", ["flipped.json", "one-node.json"])
def test_a_trainrun_without_ports_stays_one_line(name):
    copy_case("netzgrafik-no-ports-split")
    ended = command(f"solve {name} --json")
    assert (ended["vehicles"], ended.notices, len(pespsat.read(name).line_names)) == (2, "", 1)


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_sections_without_ports_may_come_in_any_order(order):
    content = document("flipped.json")
    content["nodes"].append(content["nodes"][2] | {"id": 3, "fullName": "Dale", "positionX": 600})
    sections = content["trainrunSections"]
    sections.append(sections[0] | {"id": 2, "sourceNodeId": 2, "targetNodeId": 3})
    content["trainrunSections"] = [sections[index] for index in order]
    instance = read(content)
    assert (len(instance.line_names), len(instance.events)) == (1, 12)


def test_a_node_with_ports_and_no_list_of_transitions_joins_its_sections():
    content = document("one-node.json")
    content["nodes"][1]["ports"] = [{"id": 1, "trainrunSectionId": 0}, {"id": 2, "trainrunSectionId": 1}]
    assert len(read(content).line_names) == 1
    content["nodes"][1]["transitions"] = []
    assert len(read(content).line_names) == 2


def test_old_categories_get_the_editors_times():
    copy_case("netzgrafik-old-categories")
    assert command("solve old.json --json")["vehicles"] == 4
    checked = command("check old.json old.json")
    assert (checked.code, "headway" in checked.out, checked.notices) == (1, True, "")
    content = document("old.json")
    for name, headway in (("R", 2), ("GEX", 3)):
        content["metadata"]["trainrunCategories"] = [category := {"id": 0, "shortName": name}]
        old = read(content)
        category |= {"sectionHeadway": headway, "minimalTurnaroundTime": 8}
        assert old == read(content)


def test_nodes_without_times_get_the_editors():
    content = document("old.json")
    stated = read(content)
    for node in content["nodes"]:
        del node["connectionTime"]
    assert (read(content), lower_bounds(stated, "change")) == (stated, {3})
    content = document("flipped.json")
    content["nodes"][1]["trainrunCategoryHaltezeiten"] = None
    assert {item.upper for item in read(content).activities if item.type == "wait"} == {2 + 3}


def test_a_section_from_a_node_to_itself_is_left_out(caplog):
    content = document("flipped.json")
    expected = read(content)
    content["trainrunSections"].insert(1, content["trainrunSections"][0] | {"id": 7, "sourceNodeId": 1})
    assert read(content) == expected
    assert "trainrunSections[1] leads from a node to itself" in caplog.text
    assert command("solve plan.json -o solved.json").code == 0
    assert len(json.loads(Path("solved.json").read_text("utf-8"))["trainrunSections"]) == 3


def test_frequencies_without_an_offset(caplog):
    content = document("flipped.json")
    content["trainruns"][0]["frequencyId"] = 5
    content["metadata"]["trainrunFrequencies"] = [{"id": 5, "frequency": 120}]
    assert (pespsat.read_timetable("plan.json", read(content))[1], caplog.text) == (65, "")
    content["metadata"]["trainrunFrequencies"][0]["frequency"] = 30
    read(content)
    assert "the editor would show every 120 minutes where the file has 30" in caplog.text


def test_categories_that_the_editor_would_replace_get_a_notice(caplog):
    content = document("flipped.json")
    del content["metadata"]["trainrunTimeCategories"][0]["linePatternRef"]
    read(content)
    assert "the editor would replace the categories" in caplog.text
