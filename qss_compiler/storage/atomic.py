"""Writes that leave either the old content or the new, whatever interrupts them."""

from __future__ import annotations

import ctypes
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qss_compiler.errors import QssError
from qss_compiler.storage.destination import check_output

_AT_FDCWD = -100
_EXCHANGE = 2


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yield an unused hidden path beside ``path``, and remove whatever is left there after."""
    scratch = path.parent / f".{path.name[:100]}.{secrets.token_hex(4)}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
    except OSError as error:
        raise QssError(
            f"{path} could not be written: {error.strerror or error}. "
            "Anything there before is unchanged. Free some space or choose another place."
        ) from error
    finally:
        if os.path.isdir(scratch):  # noqa: PTH112 (Path.is_dir raises on an unreadable parent)
            shutil.rmtree(scratch, ignore_errors=True)
        elif os.path.lexists(scratch):
            scratch.unlink()


def write_file(path: Path, content: bytes | str) -> None:
    """Create or replace one file. Text is written as UTF-8."""
    with staged(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)
        flush(scratch)
        scratch.replace(path)


def write_output(path: Path, content: bytes | str) -> None:
    """Write a table or a picture for the user, unless that would destroy an input."""
    check_output(path)
    write_file(path, content)


def flush(path: Path) -> None:
    """Push a file to the disk, so that a rename can't get there before the content does."""
    with path.open("rb+") as stream:
        os.fsync(stream.fileno())


def exchange(new: Path, old: Path) -> None:
    """Swap two folders: in one step where the system can, else by way of a visible backup."""
    if os.name == "posix":
        library = ctypes.CDLL(None)
        first, second = os.fsencode(new), os.fsencode(old)
        if hasattr(library, "renameat2"):
            if library.renameat2(_AT_FDCWD, first, _AT_FDCWD, second, _EXCHANGE) == 0:
                return
        elif hasattr(library, "renamex_np") and library.renamex_np(first, second, _EXCHANGE) == 0:
            return
    backup = backup_name(old)
    old.rename(backup)
    try:
        new.rename(old)
    except BaseException:
        backup.rename(old)
        raise
    backup.rename(new)


def backup_name(path: Path) -> Path:
    """The first of NAME.old1, NAME.old2, ... that is not taken."""
    number = 1
    while (backup := path.with_name(f"{path.name}.old{number}")).exists():
        number += 1
    return backup
