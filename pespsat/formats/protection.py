"""Keeps outputs from replacing inputs: readers note their files here, and writers note theirs.

Whichever comes second is refused. So an output that is noted before the reading is refused before the long work.
"""

import contextlib
import os
import stat
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from os import PathLike

from pespsat.errors import InputError

_Path = str | PathLike[str]
_Identity = tuple[int, int]
"""Device and inode, which are the same for all links to a file and all spellings of its name."""


@dataclass
class _Files:
    inputs: set[_Identity] = field(default_factory=set)
    outputs: dict[_Identity, _Path] = field(default_factory=dict)
    written: set[str] = field(default_factory=set)
    """The real paths of outputs that are in place, which may be read back."""


_files: ContextVar[_Files | None] = ContextVar("files", default=None)


@contextlib.contextmanager
def protecting_inputs() -> Iterator[None]:
    """Within the block, no file that is read can be replaced."""
    token = _files.set(_files.get() or _Files())
    try:
        yield
    finally:
        _files.reset(token)


def note_input(path: _Path | int) -> None:
    """`path` may be a file descriptor, since standard input may come from a file."""
    files = _files.get()
    if files is None or (not isinstance(path, int) and os.path.realpath(path) in files.written):
        return
    if identity := _identity(path):
        files.inputs.add(identity)
        if identity in files.outputs:
            raise _would_be_lost(files.outputs[identity])


def note_output(path: _Path) -> None:
    if (files := _files.get()) and (identity := _identity(path)):
        if identity in files.inputs:
            raise _would_be_lost(path)
        files.outputs[identity] = path


def note_replacing(path: _Path) -> None:
    """Just before the old file goes, whose inode the system may then give to any other."""
    if files := _files.get():
        files.written.add(os.path.realpath(path))
        if identity := _identity(path):
            files.outputs.pop(identity, None)


def require_other_than(path: _Path, source: _Path) -> None:
    """For a source that has been read elsewhere, or that is a folder."""
    if os.path.realpath(path) == os.path.realpath(source):
        raise _would_be_lost(path)


def _identity(path: _Path | int) -> _Identity | None:
    """None for what has no content to lose, such as a pipe or a missing file."""
    try:
        status = os.stat(path)  # noqa: PTH116 (Path takes no file descriptor)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) and status.st_ino else None


def _would_be_lost(path: _Path) -> InputError:
    return InputError.at(path, None, "is the input, which would be lost; name another place")
