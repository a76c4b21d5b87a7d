"""The docs' examples run, and their links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from case_support import command, write

from support import COMMAND, ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("[a-z]*/*.md")])
FILE = re.compile(r"^```(?:csv|text) (\S+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
GOES_ON_FROM = {"rules.md": ROOT / "docs/line-plans.md"}
SECONDS = 3
STEPS = 5
TIMED_COMMANDS = ("solve", "bound", "maxsat", "analyze", "dispatch")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


@pytest.fixture
def checkout(tmp_path):
    for folder in ("instances", "encodings"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    return tmp_path


@pytest.mark.parametrize("page", pages_with("sh"))
def test_the_commands_run(page, checkout):
    for source in filter(None, (GOES_ON_FROM.get(page.name), page)):
        write({checkout / name: text for name, text in FILE.findall(source.read_text("utf-8"))})
    for line in "".join(blocks(page, "sh")).splitlines():
        call, _, output = line.partition(" > ")
        program, *words = shlex.split(call, comments=True)
        assert program == "pespsat"
        if words[0] == "solve" and "--method" not in words:
            words += ["--work-limit", str(STEPS), "--time-limit", "60"]
        elif words[0] == "maxsat" and "--method" not in words:
            words += ["--time-limit", "inf"]
        elif words[0] in TIMED_COMMANDS or "--time-limit" in words:
            words += ["--time-limit", str(SECONDS)]
        ended = subprocess.run([*COMMAND, *words], cwd=checkout, capture_output=True, text=True)
        # On a busy machine, a run of a few seconds may end without an answer.
        in_time = (10, 30, 0) if words[0] == "maxsat" else (0, 3) if words[-1] == str(SECONDS) else (0,)
        assert ended.returncode in in_time, f"{line}\n{ended.stderr}"
        if output:
            (checkout / output).write_text(ended.stdout)


@pytest.mark.parametrize("page", pages_with("python"))
def test_the_python_runs(page, checkout):
    code = re.sub(r"(solve\(.*)time_limit=\d+", rf"\1work_limit={STEPS}", "".join(blocks(page, "python")))
    ended = subprocess.run([sys.executable, "-c", code], cwd=checkout, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr


def output_of(line):
    program, _, words = line.partition(" ")
    if program == "cat":
        return Path(words).read_text("utf-8-sig")
    if words.startswith("dispatch"):
        return command(f"{words} --workers 1 --time-limit inf --work-limit {STEPS}").out
    return command(f"{words} --workers 1 --time-limit inf" if words.startswith(("solve", "explain")) else words).out


@pytest.mark.usefixtures("in_tmp_path")
@pytest.mark.parametrize("page", pages_with("console"))
def test_the_output_is_as_shown(page):
    for kind, name, text in re.findall(r"^```(csv|console) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M):
        if kind == "csv" and name:
            write({name: text})
        for line, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
            pattern = "(?:.*\n)*".join(map(re.escape, re.split(r"^\.\.\.\n", shown, flags=re.M)))
            assert re.fullmatch(pattern, printed := output_of(line)), f"{line}\n{printed}"
    if page.name == "tutorial.md":
        assert "turns at Brayford in 4 min, :28 to :32" in Path("report.html").read_text("utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_index_lists_every_page():
    listed = re.findall(r"^\| \[.+?\]\(([\w-]+\.md)\) \|", (ROOT / "docs/index.md").read_text("utf-8"), re.MULTILINE)
    pages = [page.name for page in ROOT.glob("docs/*.md") if page.name != "index.md"]
    assert sorted(listed) == sorted(pages), "each page needs one row in docs/index.md, which is the site's navigation"
