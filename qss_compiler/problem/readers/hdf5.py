"""HDF5 files: HamLib's, with an OpenFermion string under each key, and OpenFermion's molecules."""

from __future__ import annotations

import numbers
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from qss_compiler.errors import QssError, import_extra, option
from qss_compiler.limits import MAX_FILE_BYTES
from qss_compiler.problem.readers.messages import printable, quoted, suggestion
from qss_compiler.problem.readers.molecular_data import FIELDS, INTEGRALS, read_molecular_data
from qss_compiler.problem.readers.terms import Reading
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


def hdf5_molecule(path: Path, key: str | None) -> Reading | None:
    """The molecule, if the file or the group ``key`` is laid out as OpenFermion's MolecularData."""
    group = f"{key.strip('/')}/".lstrip("/") if key else ""
    with _opened(path) as (file, keys):
        if not any(group + name in keys for name in INTEGRALS):
            return None
        names = [name for name in FIELDS if group + name in keys]
        fields = {name: np.asarray(_dataset(file, group + name)[()]) for name in names}
    return read_molecular_data(fields)


def hdf5_text(path: Path, key: str | None) -> tuple[str, str, int | None]:
    """The chosen key, its string, and its attribute ``nqubits``. A lone key needs no choosing."""
    with _opened(path) as (file, keys):
        key = _chosen(keys, key)
        if not _h5py().check_string_dtype(file[key].dtype) or file[key].size != 1:
            raise QssError(f"The key {quoted(key)} is not one string. Choose another.")
        dataset = _dataset(file, key)
        data, size = bytes(dataset[(0,) * dataset.ndim]), dataset.attrs.get("nqubits")
    _check_bytes(key, len(data))
    return key, decoded(data), int(size) if isinstance(size, numbers.Integral) else None


def _h5py() -> Any:
    return import_extra("h5py", extra="hdf5", purpose="Reading HDF5")


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, list[str]]]:
    """The file, and the keys of its datasets."""
    h5py = _h5py()
    try:
        with h5py.File(path, "r", locking=False) as file:
            # This walk follows no link to another file.
            names: list[str] = []
            file.visit(names.append)
            yield file, [name for name in names if file.get(name, getclass=True) is h5py.Dataset]
    except QssError:
        raise
    except (OSError, RuntimeError, LookupError, ValueError, TypeError) as error:
        raise QssError(f"The HDF5 file is damaged ({error}). Fetch or write it again.") from None


def _dataset(file: Any, key: str) -> Any:
    dataset = file[key]
    if dataset.external or dataset.is_virtual:
        raise QssError(f"The key {quoted(key)} points to another file. Give that file.")
    _check_bytes(key, dataset.nbytes)
    return dataset


def _check_bytes(key: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise QssError(f"The key {quoted(key)} is over {MAX_FILE_BYTES:,} bytes, the limit.")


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
