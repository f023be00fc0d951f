"""Arrays that took long to work out, kept on disk between commands under a hash of their inputs.

An entry is one file: the SHA-256 of its key and content, and then arrays in NumPy's own format,
never pickled. Whatever goes wrong with the disk or an entry only means that the work is done again.
"""

from __future__ import annotations

import hashlib
import io
import math
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from qss_compiler.errors import QssError
from qss_compiler.storage.atomic import staged

FOLDER_VARIABLE, SIZE_VARIABLE = "QSS_CACHE", "QSS_CACHE_MB"
MEGABYTES = 1_000

MAX_ENTRIES = 2_000
"""Each write looks at every entry, which stays quick with this many."""

_OURS = re.compile(r"[0-9a-f]{64}\.qsscache|\.[0-9a-f]{64}\.qsscache\.[0-9a-f]+\.partial")
"""Entries, and writes that were cut short. No other file is ever removed."""

_CHECKSUM_BYTES = 32


def folder() -> Path | None:
    """Where the cache is, or None if it is turned off or the user has no home."""
    chosen = os.environ.get(FOLDER_VARIABLE, "").strip()
    if chosen.lower() in ("off", "0", "false", "no") or not _limit():
        return None
    try:
        if chosen:
            return Path(chosen).expanduser()
        if sys.platform == "darwin":
            return Path.home() / "Library" / "Caches" / "qss-compiler"
        base = Path(os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME", ""))
        return (base if base.is_absolute() else Path.home() / ".cache") / "qss-compiler"
    except RuntimeError:
        return None


def content_key(*parts: object) -> str:
    """A hash of arrays, of values that their ``repr`` gives in full, and of the algorithms."""
    digest = hashlib.sha256(_algorithms())
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(repr((part.dtype.str, part.shape)).encode())
            digest.update(np.ascontiguousarray(part).data)
        else:
            digest.update(f"{part!r}\n".encode())
    return digest.hexdigest()


def read(key: str) -> list[np.ndarray] | None:
    """The arrays that were written under a key, or None if they are missing or damaged."""
    if (place := folder()) is None:
        return None
    path = place / f"{key}.qsscache"
    try:
        if not path.is_file() or path.stat().st_size > _limit():
            return None
        content = path.read_bytes()
        if content[:_CHECKSUM_BYTES] != _checksum(key, memoryview(content)[_CHECKSUM_BYTES:]):
            return None
        stream, arrays = io.BytesIO(content), []
        stream.seek(_CHECKSUM_BYTES)
        while stream.tell() < len(content):
            arrays.append(np.lib.format.read_array(stream, allow_pickle=False))
    except (OSError, ValueError, MemoryError):
        return None
    with suppress(OSError):
        os.utime(path)
    return arrays


def write(key: str, arrays: Sequence[np.ndarray]) -> None:
    """Keep arrays if the disk allows, in place of those that were used least recently."""
    # One entry must not push out all the others.
    if (place := folder()) is None or sum(array.nbytes for array in arrays) > _limit() / 2:
        return
    with suppress(OSError, QssError, MemoryError):
        stream = io.BytesIO()
        for array in arrays:
            np.lib.format.write_array(stream, array, allow_pickle=False)
        content, path = stream.getbuffer(), place / f"{key}.qsscache"
        with staged(path) as scratch:
            # It is not flushed to the disk, since the checksum shows what a crash leaves.
            with scratch.open("xb") as file:
                file.writelines([_checksum(key, content), content])
            scratch.replace(path)
        _trim(place)


def _trim(place: Path) -> None:
    entries = []
    for path in place.iterdir():
        if _OURS.fullmatch(path.name):
            with suppress(OSError):
                status = path.lstat()
                entries.append((status.st_mtime_ns, status.st_size, path))
    room = _limit()
    for count, (_, size, path) in enumerate(sorted(entries, reverse=True)):
        room -= size
        if room < 0 or count >= MAX_ENTRIES:
            with suppress(OSError):
                path.unlink()


def _limit() -> float:
    text = os.environ.get(SIZE_VARIABLE, "").strip()
    with suppress(ValueError):
        if 0 <= (megabytes := float(text or MEGABYTES)) < math.inf:
            return megabytes * 1e6
    raise QssError(
        f"The environment variable {SIZE_VARIABLE} is {text!r}. Give the cache's size as a number "
        f"of megabytes, such as {MEGABYTES}, or unset it."
    )


def _checksum(key: str, content: memoryview) -> bytes:
    digest = hashlib.sha256(key.encode())
    digest.update(content)
    return digest.digest()


@cache
def _algorithms() -> bytes:
    """The code behind the entries stands for its version, so nobody can forget to raise that."""
    here, digest = Path(__file__), hashlib.sha256(np.__version__.encode())
    files = [
        file for part in ("spectra", "engine") for file in (here.parents[1] / part).rglob("*.py")
    ]
    for file in (here, here.parents[1] / "gates.py", *sorted(files)):
        with suppress(OSError):
            digest.update(file.read_bytes())
    return digest.digest()
