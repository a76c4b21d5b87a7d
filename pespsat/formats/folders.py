"""Finding the tables of an instance or line plan in a folder."""

import os
from pathlib import Path

from pespsat.errors import InputError
from pespsat.formats.compression import FilePath, plain_name, plain_suffix

_LINTIM_PARTS = ("basis", "timetabling", "line-planning")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".giv", ".lin", ".cnf")


def find_file(folder: Path, *names: str) -> Path | None:
    """The file for the first name that has one, such as `basis/OD`: in any case, with any suffix of a table."""
    for name in names:
        *parents, stem = name.lower().split("/")
        places = [folder]
        for parent in parents:
            places = [entry for place in places for entry in entries_of(place) if entry.name.lower() == parent]
        files = [
            entry
            for place in places
            for entry in entries_of(place)
            if plain_name(entry).stem.lower() == stem and plain_suffix(entry) in _TABLE_SUFFIXES
        ]
        if len(files) > 1:
            raise InputError.at(folder, None, f"has both {files[0].name} and {files[1].name}; keep one of them")
        if files:
            return files[0]
    return None


def is_folder(path: FilePath) -> bool:
    return os.path.isdir(path)  # noqa: PTH112 (Path.is_dir raises where the path may not be searched)


def dataset_of(folder: Path) -> Path:
    """The LinTim dataset that a folder is a part of, or else the folder itself."""
    whole = folder.resolve()
    if whole.name.lower() in _LINTIM_PARTS and not (whole.name.lower() != "basis" and find_file(folder, "Config")):
        has_parts = [entry for entry in entries_of(whole.parent) if entry.name.lower() in _LINTIM_PARTS]
        return whole.parent if len(has_parts) > 1 or find_file(whole.parent, "Config") else folder
    return folder


def is_dataset(folder: Path) -> bool:
    return any(entry.name.lower() in _LINTIM_PARTS for entry in entries_of(folder))


def entries_of(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir()) if folder.is_dir() else []
    except OSError as error:
        raise InputError.at(folder, None, f"cannot be read ({error.strerror}); check the path and rights") from None
