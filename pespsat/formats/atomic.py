"""Writing files so that a reader, or a crash, never meets half of one."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from pespsat.errors import InputError
from pespsat.formats.protection import note_output, note_replacing


def require_writable(path: str | PathLike[str]) -> None:
    """Refuse now a path that `replacing` would fail on later."""
    note_output(path)
    with _explained(path):
        if not _is_device(path):
            scratch = _scratch_beside(_target(path))
            scratch.touch(exist_ok=False)
            scratch.unlink()


def require_creatable(path: Path) -> None:
    """As `require_writable`, for a path whose missing folders will be made."""
    require_writable(next(part for part in (path, *path.parents) if os.path.lexists(part.parent)))


@contextlib.contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block has ended without an error."""
    note_output(path)
    with _explained(path):
        if _is_device(path):
            with Path(path).open("wb") as device:
                yield device
            return
        target = _target(path)
        scratch = _scratch_beside(target)
        try:
            with scratch.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            note_replacing(target)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def _is_device(path: str | PathLike[str]) -> bool:
    """Renaming over /dev/null or a pipe would destroy it."""
    return Path(path).is_char_device() or Path(path).is_fifo()


def _target(path: str | PathLike[str]) -> Path:
    target = Path(path).resolve()
    if target.is_dir():
        raise InputError.at(path, None, "is a folder; name a file to write")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError.at(path, None, "is read-only; name another file")
    return target


def _scratch_beside(target: Path) -> Path:
    return target.with_name(f".pespsat-{secrets.token_hex(6)}.tmp")


@contextlib.contextmanager
def _explained(path: str | PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"cannot be written ({error.strerror}); choose a folder that exists, is writable and has room"
        raise InputError.at(path, None, cause) from error
