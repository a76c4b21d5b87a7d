"""Good input is neither refused nor doubted."""

import pytest
from case_support import command, copy_case, refusal, solved, write

import pespsat

pytestmark = pytest.mark.usefixtures("in_tmp_path")

NAMES = {
    "cp1251": ["Москва", "Химки", "Крюково", "Клин", "Тверь"],
    "gbk": ["北京南", "廊坊", "天津南", "沧州西", "济南西"],
    "cp932": ["東京", "品川", "新横浜", "小田原", "熱海"],
    "cp949": ["서울", "광명", "천안아산", "대전", "동대구"],
}


def plan(names):
    return "line;station;run\n" + "".join(f"S;{name};{index or ''}\n" for index, name in enumerate(names))


def test_a_last_line_needs_no_line_end():
    copy_case("cut-off-notice")
    assert (solved("plan.csv"), solved("counted.txt")) == (("optimal", 0, ""), ("optimal", 14, ""))


def test_a_short_last_line_without_one_is_doubted():
    write({"p.csv": "line;station;run;dwell\nRed;Aden;;\nRed;Brook;1"})
    assert "line 3: the last line has 3 of 4 cells and no line end" in solved("p.csv")[2]


def test_a_plural_heading():
    copy_case("stations-header")
    assert solved("plan.csv") == ("optimal", 0, "")


@pytest.mark.parametrize(
    "header", ["Lines;Stops;Running times;Dwell times;Frequencies", "Route;Stop;Min run;Wait;Frequency"]
)
def test_usual_headings(header):
    rows = "\nRed;Aden;;;2\nRed;Brook;4;2;\nRed;Cole;5;;\n"
    write({"a.csv": header + rows, "b.csv": "line;station;run;dwell;frequency" + rows})
    assert (pespsat.read("a.csv"), solved("a.csv")[2]) == (pespsat.read("b.csv"), "")


def test_a_loose_name_gives_way_to_the_usual_one():
    write({"p.csv": "route;line;station;stops;run\n1;Red;Aden;2;\n1;Red;Brook;2;4\n"})
    assert pespsat.read("p.csv").line_names == {1: "Red"}


@pytest.mark.parametrize("page", NAMES)
def test_code_pages_are_detected(page, caplog):
    names = NAMES[page]
    write({"p/Lines.csv": plan(names).encode(page), "p/Demand.csv": f"{names[0]};{names[1]};5\n".encode(page)})
    assert list(pespsat.read("p").stop_names.values()) == names
    assert "line 2: not UTF-8, so read as" in caplog.text


def test_where_the_detector_is_unsure_the_encoding_can_be_stated():
    write({"p.csv": plan(["Уфа", "B"]).encode("koi8-r")})
    assert "--text-encoding" in refusal("solve p.csv")
    assert solved("p.csv --text-encoding koi8-r -o t.csv") == ("optimal", 0, "")
    assert command("check p.csv t.csv --text-encoding koi8-r").code == 0
    assert pespsat.read("p.csv", text_encoding="koi8-r").stop_names[1] == "Уфа"
    assert "is unknown" in refusal("solve p.csv --text-encoding base64")
    assert "line 2: is not in the stated encoding" in refusal("solve p.csv --text-encoding ascii")
