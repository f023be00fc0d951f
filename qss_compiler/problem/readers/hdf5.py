"""HamLib's HDF5 files, which hold one OpenFermion string under each key."""

from __future__ import annotations

import numbers
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qss_compiler.errors import QssError, import_extra, option
from qss_compiler.limits import MAX_FILE_BYTES
from qss_compiler.problem.readers.messages import printable, quoted, suggestion
from qss_compiler.problem.readers.text import decoded

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LISTED_KEYS = 300


def is_hdf5(path: Path) -> bool:
    """Whether the file starts as HDF5. A pipe is left unread."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return False


def check_no_key(key: str | None) -> None:
    """Refuse a key for a source that is not HDF5."""
    if key is not None:
        raise QssError(f"Only an HDF5 file has keys to choose from. Leave out {option('key')}.")


def hdf5_text(path: Path, key: str | None) -> tuple[str, str, int | None]:
    """The chosen key, its string, and its attribute ``nqubits``. A lone key needs no choosing."""
    h5py = import_extra("h5py", extra="hdf5", purpose="Reading HDF5")
    try:
        with h5py.File(path, "r", locking=False) as file:
            key = _chosen(list(_keys(file, h5py)), key)
            dataset = file[key]
            if not h5py.check_string_dtype(dataset.dtype) or dataset.size != 1:
                raise QssError(f"The key {quoted(key)} is not one string. Choose another.")
            if dataset.external or dataset.is_virtual:
                raise QssError(f"The key {quoted(key)} points to another file. Give that file.")
            data = None
            if dataset.nbytes <= MAX_FILE_BYTES:
                data = bytes(dataset[(0,) * dataset.ndim])
            size = dataset.attrs.get("nqubits")
    except QssError:
        raise
    except (OSError, RuntimeError, LookupError, ValueError, TypeError) as error:
        raise QssError(f"The HDF5 file is damaged ({error}). Fetch or write it again.") from None
    if data is None or len(data) > MAX_FILE_BYTES:
        raise QssError(f"The key {quoted(key)} is over {MAX_FILE_BYTES:,} bytes, the limit.")
    return key, decoded(data), int(size) if isinstance(size, numbers.Integral) else None


def _keys(file: Any, h5py: Any) -> Iterator[str]:
    # This walk follows no link to another file.
    names: list[str] = []
    file.visit(names.append)
    return (name for name in names if file.get(name, getclass=True) is h5py.Dataset)


def _chosen(keys: list[str], key: str | None) -> str:
    if not keys:
        raise QssError("The HDF5 file has no keys. It should hold one OpenFermion string a key.")
    if key is None and len(keys) == 1:
        return keys[0]
    if key is not None and key.strip("/") in keys:
        return key.strip("/")
    listing = ", ".join(printable(str(name)[:200]) for name in keys[:_LISTED_KEYS])
    if len(keys) > _LISTED_KEYS:
        listing += f" and {len(keys) - _LISTED_KEYS:,} more"
    cause = f"There is no key {quoted(key)}.{suggestion(key, keys)} " if key is not None else ""
    raise QssError(
        f"{cause}Choose one of the file's {len(keys):,} keys with {option('key')}: {listing}"
    )
