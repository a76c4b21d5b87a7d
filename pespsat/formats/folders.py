"""Finding the tables of an instance or line plan in a folder."""

import logging
from pathlib import Path

from pespsat.errors import InputError
from pespsat.formats.compression import plain_name, plain_suffix
from pespsat.formats.header import Layout
from pespsat.formats.settings import Config
from pespsat.formats.sheets import read_sheets
from pespsat.formats.table import NO_LINE_END, Table, read_table

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".giv", ".lin", ".cnf")


def find_file(folder: Path, *names: str) -> Path | None:
    """The file for the first name that has one, such as `basis/OD`: in any case, with any suffix of a table."""
    for name in names:
        *parents, stem = name.lower().split("/")
        places = [folder]
        for parent in parents:
            places = [entry for place in places for entry in _entries(place) if entry.name.lower() == parent]
        files = [
            entry
            for place in places
            for entry in _entries(place)
            if plain_name(entry).stem.lower() == stem and plain_suffix(entry) in _TABLE_SUFFIXES
        ]
        if len(files) > 1:
            raise InputError.at(folder, None, f"has both {files[0].name} and {files[1].name}; keep one of them")
        if files:
            return files[0]
    return None


def table_in(folder: Path, layout: Layout, *names: str) -> Table | None:
    path = find_file(folder, *names)
    return None if path is None else read_table(path, layout)


def settings_of(folder: Path) -> Config:
    settings = Config()
    path = find_file(folder, "Config", "basis/Config")
    if path and plain_suffix(path) == ".cnf":
        settings.add_lintim_file(path)
    elif path:
        sheets = read_sheets(path)
        settings.add_sheet(sheets[0])
        if sheets[0].open_ended and sheets[0].rows[-1][-1][-1:].isdigit():
            logging.getLogger(__name__).warning("%s, line %d: %s", path, sheets[0].lines[-1], NO_LINE_END)
    return settings


def required_period(folder: Path, settings: Config, given: int | None) -> int:
    period = settings.period(given)
    if period is None:
        cause = "has no period_length in Config.csv or basis/Config.cnf; add it there, or give --period"
        raise InputError.at(folder, None, cause)
    return period


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir()) if folder.is_dir() else []
    except OSError as error:
        raise InputError.at(folder, None, f"cannot be read ({error.strerror}); check the path and rights") from None
