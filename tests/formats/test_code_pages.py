# ruff: noqa: RUF001
"""The names in a file that is not Unicode are read rightly, or the file is refused."""

from pathlib import Path

import pytest
from case_support import copy_case, solved, write

import pespsat

pytestmark = pytest.mark.usefixtures("in_tmp_path")

RUSSIAN = "Москва, Химки, Крюково, Клин, Тверь"
GREEK = "Αθήνα, Οινόη, Θήβα, Λάρισα, Θεσσαλονίκη"
CZECH = "Plzeň, Přerov, České Budějovice, Děčín, Břeclav"
POLISH = "Łódź, Gdańsk, Wrocław, Częstochowa, Poznań"
TURKISH = "İstanbul, Eskişehir, Elazığ, Balıkesir, Muş"
GERMAN = "Zürich, Köln, Gießen, Schwäbisch Gmünd, Görlitz"
FRENCH = "Genève, Besançon, Orléans, Nîmes, Châlons"
JAPANESE = "東京, 品川, 新横浜, 小田原, 熱海"
READ = {
    "cp1250": [CZECH, POLISH],
    "cp1251": [RUSSIAN, "Київ, Львів, Харків, Одеса"],
    "cp1253": [GREEK],
    "cp1254": [TURKISH],
    "cp1255": ["ירושלים, חיפה, נתניה, אשדוד, באר שבע"],
    "cp1256": ["القاهرة, الإسكندرية, طنطا, أسوان"],
    "cp874": ["กรุงเทพ, อยุธยา, ลพบุรี, พิษณุโลก, เชียงใหม่"],
    "cp866": [RUSSIAN],
    "koi8-r": [RUSSIAN],
    "cp950": ["臺北, 板橋, 桃園, 新竹, 臺中, 高雄"],
    "cp1252": [GERMAN, FRENCH, "Genève, København, Málaga, Malmö, São Bento", "Reykjavík, Þingvellir, Hafnarfjörður"],
}
READ_OR_REFUSED = {
    "cp1250": ["Győr, Pécs, Gödöllő", "Korčula, Metković, Đakovo", "Iaşi, Braşov, Piteşti", "Gdańsk, Sopot"],
    "cp1254": ["Eskişehir, Ankara", "Elazığ, Malatya"],
    "cp1257": ["Šiauliai, Panevėžys, Klaipėda", "Rīga, Liepāja, Cēsis"],
    **{page: [GERMAN, FRENCH, "Köln, Bonn"] for page in ("cp850", "cp437", "mac-roman")},
    **{page: [CZECH, POLISH] for page in ("cp852", "iso8859-2", "mac-latin2")},
    **{page: [RUSSIAN] for page in ("cp855", "iso8859-5", "mac-cyrillic")},
    **{page: [GREEK] for page in ("cp737", "cp869", "iso8859-7", "mac-greek")},
    **{page: [TURKISH] for page in ("cp857", "mac-turkish")},
    "euc_jp": [JAPANESE],
    "johab": ["서울, 광명, 대전, 동대구"],
}
WESTERN = (
    "L'Haÿ-les-Roses, Œuilly, Sant Cugat del Vallès, Paral·lel, Nº 5, 1ª Avenida, „Zürich“, Île-de-France, ÖBB, "
    "GIEßEN, Platja d´Aro, St. Gallen – Haggen, King’s Cross, Ærøskøbing, Forlì, Cefalù, A Coruña, Guimarães, "
    "Camões, Noël, Jyväskylä, Hämeenlinna, Liège, Sète, Tromsø, Bodø, Växjö, Åre, Aix-en-Provence é, Moëlan, Café 2"
    " × 3, Ñuñoa, Dún Laoghaire, Mâcon, Béziers, Höxter, SBB Zürich, Évora, Créteil, Saint-Raphaël, Mjölby, "
    "Næstved, Køge, München"
)


def pairs(table):
    return [(page, names.split(", ")) for page, lists in table.items() for names in lists]


def read_back(names, page):
    rows = "".join(f"S;{name};{index or ''}\n" for index, name in enumerate(names))
    write({"plan.csv": f"line;station;run\n{rows}".encode(page)})
    return list(pespsat.read("plan.csv").stop_names.values())


def test_thai():
    copy_case("code-page-thai-as-koi8")
    assert "read as cp874" in solved("plan.csv -o timetable.csv")[2]
    assert "เชียงใหม่" in Path("timetable.csv").read_text("utf-8-sig")


@pytest.mark.parametrize(("page", "names"), pairs(READ))
def test_usual_files_are_read(page, names):
    assert read_back(names, page) == names


@pytest.mark.parametrize("name", WESTERN.split(", "))
def test_one_western_name_is_enough(name):
    assert read_back([name, "B"], "cp1252") == [name, "B"]


@pytest.mark.parametrize(("page", "names"), pairs(READ_OR_REFUSED))
def test_no_file_is_misread(page, names):
    try:
        outcome = read_back(names, page)
    except pespsat.InputError as error:
        outcome = str(error)
    assert outcome == names or "unknown code page" in outcome
