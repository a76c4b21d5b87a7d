"""Commands on a copy of a folder of `tests/cases`, or on files that a test writes."""

import contextlib
import io
import json
import shutil
from pathlib import Path
from typing import NamedTuple

import openpyxl

from pespsat.cli.main import main

CASES = Path(__file__).parent / "cases"


class Ended(NamedTuple):
    code: int
    out: str
    notices: str
    """Standard error, without the lines of progress."""

    def __getitem__(self, key):
        return json.loads(self.out)[key]


def copy_case(name):
    shutil.copytree(CASES / name, Path.cwd(), dirs_exist_ok=True)


def command(line):
    """In this process. `solve` gets a work limit in place of a time limit, unless the line has one."""
    words = line.split()
    if words[0] == "solve" and "-limit" not in line:
        words += ["--work-limit", "60", "--workers", "1", "--time-limit", "inf"]
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        code = main(words)
    return Ended(code, out.getvalue(), "".join(row for row in err.getvalue().splitlines(True) if row[0] != "["))


def solved(line):
    """Status, value and notices."""
    ended = command(f"solve {line} --json")
    assert ended.code in (0, 1), ended.notices
    return ended["status"], ended["value"], ended.notices


def refusal(line):
    ended = command(line)
    assert ended.code == 2, ended
    return ended.notices


def write(files):
    """Text or bytes by path; or for a workbook, rows by sheet."""
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(name)
        else:
            Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
