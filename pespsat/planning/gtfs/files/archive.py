"""The files of a feed, in a zip or a folder. Nothing is ever unpacked to disk."""

import contextlib
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from pespsat.errors import InputError, TooLargeError
from pespsat.formats.atomic import replacing
from pespsat.formats.compression import FilePath
from pespsat.formats.folders import entries_of, is_folder
from pespsat.formats.protection import note_input

MOST_BYTES = 24 << 30
MOST_FILES = 10_000
MOST_EXPANSION = 200  # Real feeds expand 4 to 30 times.
_HARMLESS_BYTES = 64 << 20
_MARKS = ("stop_times.txt", "trips.txt")
_FEED_SUFFIXES = (".txt", ".geojson")
_LEAVES_FOLDER = re.compile(r"^/|^[A-Za-z]:|(^|/)\.\.(/|$)")
_MAC_LITTER = re.compile(r"(^|/)(__MACOSX/|\._|\.DS_Store$)")
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, UnicodeDecodeError)


def is_feed(path: FilePath) -> bool:
    """Whether it is meant as one: any zip, or a folder with a feed's files in it or in its only folder."""
    return _feed_folder(Path(path)) is not None if is_folder(path) else Path(path).suffix.lower() == ".zip"


def _feed_folder(folder: Path) -> Path | None:
    entries = [entry for entry in entries_of(folder) if not _MAC_LITTER.search(entry.name + "/" * is_folder(entry))]
    if len(entries) == 1 and is_folder(entries[0]):
        folder, entries = entries[0], entries_of(entries[0])
    return folder if any(entry.name in _MARKS for entry in entries) else None


class Archive:
    """`sizes` has the files in their order, named from the feed's own folder. Refuses at once what is past a limit."""

    def __init__(self, path: FilePath) -> None:
        self.path = Path(path)
        self._members: dict[str, zipfile.ZipInfo] = {}
        self._folder = (_feed_folder(self.path) or self.path) if is_folder(path) else None
        with _explained(self.path):
            self._stamp = self._last_change()
            if self._folder:
                files = [file for file in entries_of(self._folder) if file.is_file() and file.name[0] != "."]
                files = [file for file in files if not is_feed(file)]  # Such as an earlier result.
                self.sizes = {file.name: file.stat().st_size for file in files}
                self._require_within_limits(len(files), sum(self.sizes.values()))
                for file in files:
                    if file.suffix in _FEED_SUFFIXES:  # Others, such as an earlier timetable, are only copied along.
                        note_input(file)
            else:
                note_input(self.path)
                self._members = self._zip_members()
                self.sizes = {name: member.file_size for name, member in self._members.items()}

    def place(self, name: str) -> Path:
        """For messages."""
        return (self._folder or self.path) / name

    @contextlib.contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        """A zip's file yields no more than its stated size, so the limits hold even if that is false."""
        with _explained(self.place(name)):
            if self._last_change() != self._stamp:
                raise InputError.at(self.path, None, "has changed while it was in use; run the command again")
            if self._folder:
                with (self._folder / name).open("rb") as file:
                    yield file
            else:
                with zipfile.ZipFile(self.path) as archive, archive.open(self._members[name]) as member:
                    yield member

    def _last_change(self) -> list[tuple[int, int]]:
        files = [self._folder / name for name in _MARKS] if self._folder else [self.path]
        return [(status.st_mtime_ns, status.st_size) for status in map(os.stat, filter(os.path.exists, files))]

    def _zip_members(self) -> dict[str, zipfile.ZipInfo]:
        with zipfile.ZipFile(self.path) as archive:
            listed = archive.infolist()
        expanded = sum(member.file_size for member in listed)
        self._require_within_limits(len(listed), expanded)
        if expanded > max(_HARMLESS_BYTES, MOST_EXPANSION * self.path.stat().st_size):
            cause = f"expands to more than the limit of {MOST_EXPANSION} times its size, as no real feed does"
            raise TooLargeError(f"{self.path}: {cause}; if you trust it, unpack it and name the folder")
        members: dict[str, zipfile.ZipInfo] = {}
        for member in listed:
            name = member.filename.replace("\\", "/")
            if _LEAVES_FOLDER.search(name):
                cause = f"has the name {name[:80]!r}, which leaves its folder; zip the feed's own files again"
                raise InputError.at(self.path, None, cause)
            if member.flag_bits & 1:
                raise InputError.at(self.path, None, "is locked with a password; zip the feed without one")
            if name in members:
                raise InputError.at(self.path, None, f"has {name[:80]!r} twice; keep one of them")
            if name and not name.endswith("/") and not _MAC_LITTER.search(name):
                members[name] = member
        folders = {name.removesuffix(mark) for name in members for mark in _MARKS if name.split("/")[-1] == mark}
        if len(folders) > 1 and "" not in folders:
            cause = f"has several feeds, such as {' and '.join(sorted(folders)[:2])}; unpack it and name one of them"
            raise InputError.at(self.path, None, cause)
        folder = min(folders, default="")
        return {name.removeprefix(folder): member for name, member in members.items() if name.startswith(folder)}

    def _require_within_limits(self, files: int, size: int) -> None:
        if files > MOST_FILES:
            raise TooLargeError(f"{self.path}: has more than the limit of {MOST_FILES:,} files; keep only the feed's")
        if size > MOST_BYTES:
            cause = f"{'is' if self._folder else 'expands to'} more than the limit of {MOST_BYTES >> 30} GiB"
            raise TooLargeError(f"{self.path}: {cause}; cut the feed down to a region or an agency")


@contextlib.contextmanager
def _explained(place: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError.at(place, None, "no such file; check the name and the folder") from None
    except NotImplementedError as error:
        raise InputError.at(place, None, f"cannot be unpacked ({error}); unpack it and name the folder") from None
    except (OSError, *_DAMAGE) as error:
        if isinstance(error, OSError) and error.errno:
            raise InputError.at(place, None, f"cannot be read ({error.strerror}); check the path and rights") from None
        raise InputError.at(place, None, f"is damaged or cut off ({error}); download or zip it again") from None


class NewArchive:
    """The same content gives the same bytes."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def add(self, name: str, pieces: Iterator[bytes], large: bool = False) -> None:
        """`large` allows more than 2 GiB, in a form that some old programs cannot read."""
        with self._archive.open(name, "w", force_zip64=large) as file:
            for piece in pieces:
                file.write(piece)
        self._archive.getinfo(name).external_attr = 0o644 << 16


@contextlib.contextmanager
def new_archive(path: FilePath) -> Iterator[NewArchive]:
    """A zip that takes the place of `path` once the block has ended without an error."""
    with replacing(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        yield NewArchive(archive)
